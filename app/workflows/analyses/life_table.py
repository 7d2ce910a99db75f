"""A period life table, or a cohort's, completed by a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from app.errors import BadInput
from app.schemas.analyses.life_table import CompletionFields, LifeTable, LifeTableRequest
from app.services.actuarial.cohort import completed_schedule, observed_schedule
from app.services.actuarial.life_table import Schedule, life_table
from app.services.actuarial.period import period_schedule, require_rates
from app.services.actuarial.survival import Closure
from app.services.lexis import Sex
from app.services.models.fit import Experience
from app.services.spans import Span
from app.workflows.analyses.budget import check_fits, check_horizon
from app.workflows.analyses.recipes import modelled, recipes_for, resolved
from app.workflows.analyses.windows import default_years, life_table_series
from app.workflows.subject import Subject


@dataclass(frozen=True)
class _Rates:
    schedule: Schedule
    options: dict[str, Any]
    forecast_from: int | None = None
    converged: bool | None = None


def tabulate_lives(subject: Subject, request: LifeTableRequest) -> LifeTable:
    if request.year is not None and request.cohort is not None:
        raise BadInput("bad_option", "Give year for a period table or cohort for a cohort table, not both.")
    series = life_table_series(subject)
    if request.cohort is None:
        rates = _period_rates(series, subject.sex, request)
    else:
        rates = _cohort_rates(subject, series, request, request.cohort)
    held = rates.schedule.ages
    ages = request.ages or held
    if not held.covers(ages):
        raise BadInput(
            "window_outside_data", f"ages={ages} reaches outside this table, which covers ages {held}."
        )
    schedule = require_rates(rates.schedule.from_age(ages.first))
    return LifeTable.model_validate(
        {
            **subject.about({"ages": str(ages), **rates.options}, schedule.warnings),
            "kind": "period" if request.cohort is None else "cohort",
            "year": rates.options.get("year"),
            "cohort": request.cohort,
            "ages": ages.values().tolist(),
            "open_age": held.last if schedule.is_open else None,
            **{name: column[: ages.length] for name, column in life_table(schedule).items()},
            "forecast_from": rates.forecast_from,
            "converged": rates.converged,
            "closing": schedule.closing,
        }
    )


def _period_rates(series: Mapping[Sex, Experience], sex: Sex, request: LifeTableRequest) -> _Rates:
    if given := request.model_dump(include=set(CompletionFields.model_fields), exclude_defaults=True):
        raise BadInput(
            "option_not_applicable",
            f"Only a cohort table uses a model: give cohort, or leave out {', '.join(given)}.",
        )
    held = series[sex].grid.window(None, request.years).year_span
    year = request.year
    if year is None and request.years is None:
        year = default_years(series[sex]).last
    years = held if year is None else Span(year, year)
    if not held.covers(years):
        raise BadInput("window_outside_data", f"year={year} lies outside the years {held}.")
    options = {"year": years.first if years.length == 1 else None, "years": str(years)}
    return _Rates(period_schedule(series, sex, years), options)


def _cohort_rates(
    subject: Subject, series: Mapping[Sex, Experience], request: LifeTableRequest, cohort: int
) -> _Rates:
    [recipe] = recipes_for(request, [request.model])
    whole = series[subject.sex]
    grid = whole.grid
    if cohort < grid.cohort_span.first:
        raise BadInput(
            "window_outside_data",
            f"cohort={cohort} is older than the data's oldest, {grid.cohort_span.first}.",
        )
    window = modelled(whole, request.fit_ages, request.years, [recipe])
    last_year = window.grid.year_span.last
    youngest = max(grid.age_span.first, grid.year_span.first - cohort)
    observed = observed_schedule(series, subject.sex, cohort, youngest, last_year)
    if request.ages is not None and observed.ages.covers(request.ages):
        observed = observed.from_age(request.ages.first)
    options: dict[str, Any] = {"cohort": cohort, "years": str(window.grid.year_span)}
    if cohort + observed.ages.last <= last_year:
        return _Rates(observed, options)
    check_horizon(subject.limits, cohort + Closure.of(window.grid).ages.last - last_year, f"cohort={cohort}")
    check_fits(subject.limits, window.grid, recipe)
    projection = recipe.project(window)
    return _Rates(
        completed_schedule(observed, projection, subject.sex, cohort),
        options | {"fit_ages": str(window.grid.age_span)} | resolved(request, recipe),
        forecast_from=max(observed.ages.first, last_year + 1 - cohort),
        converged=projection.fit.converged,
    )
