"""A period life table, or a cohort's: observed as far as the data goes, and forecast after."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from app.errors import BadInput
from app.schemas.analyses.life_table import CompletionFields, LifeTable, LifeTableRequest
from app.schemas.analyses.options import TrendFields
from app.services.actuarial.cohort import observed_schedule
from app.services.actuarial.life_table import Schedule, life_table
from app.services.actuarial.period import period_schedule, require_rates
from app.services.forecasting.basis import Basis
from app.services.forecasting.checks import check_forecast
from app.services.forecasting.schedules import (
    cohort_schedule,
    completed_schedule,
    first_forecast_age,
    future_schedule,
)
from app.services.lexis import Notice, Sex, age_of, year_of
from app.services.models.experience import Experience
from app.services.models.registry import AUTO_MODEL
from app.services.models.windows import default_years
from app.services.spans import Span
from app.workflows.analyses.basis import (
    BasisPlan,
    fitted_window,
    model_fields,
    model_options,
    plan_basis,
)
from app.workflows.analyses.budget import check_horizon
from app.workflows.analyses.default_ages import other_default_notices
from app.workflows.analyses.ignored import ignored, ignored_by_model
from app.workflows.analyses.windows import series_of
from app.workflows.mortality_data import MortalityData
from app.workflows.scopes import scope_of_life_table


@dataclass(frozen=True)
class _Rates:
    """`fields` are those of the answer that describe a forecast."""

    schedule: Schedule
    options: dict[str, Any]
    fields: dict[str, Any] = field(default_factory=dict)


def tabulate_lives(mortality: MortalityData, request: LifeTableRequest) -> LifeTable:
    if request.year is not None and request.cohort is not None:
        raise BadInput("bad_option", "Give year for a period table or cohort for a cohort table, not both.")
    series = series_of(mortality)
    rates = _rates(mortality, series, request)
    held = rates.schedule.ages
    ages = request.ages or held
    if not held.covers(ages):
        raise BadInput(
            "window_outside_data", f"ages={ages} reaches outside this table, which covers ages {held}."
        )
    schedule = require_rates(rates.schedule.from_age(ages.first))
    warnings = schedule.warnings
    if "forecast_from" not in rates.fields:
        warnings += ignored(request, TrendFields.model_fields, "every rate of this table was observed")
    options = {"ages": str(ages), **rates.options}
    scope = scope_of_life_table(mortality.table().grid, options)
    return LifeTable.model_validate(
        {
            **mortality.about(options, warnings, scope),
            "kind": "period" if request.cohort is None else "cohort",
            "year": rates.options.get("year"),
            "cohort": request.cohort,
            "ages": ages.values().tolist(),
            "open_age": held.last if schedule.is_open else None,
            **{name: column[: ages.length] for name, column in life_table(schedule).items()},
            "forecast_from": None,
            "converged": None,
            **rates.fields,
            "closing": schedule.closing,
        }
    )


def _rates(mortality: MortalityData, series: Mapping[Sex, Experience], request: LifeTableRequest) -> _Rates:
    whole, year, cohort = series[mortality.sex], request.year, request.cohort
    if cohort is not None:
        if cohort < (oldest := whole.grid.cohort_span.first):
            raise BadInput(
                "window_outside_data", f"cohort={cohort} is older than the data's oldest, {oldest}."
            )
        return _cohort_rates(mortality, series, request, cohort)
    if year is None or year <= (request.years or default_years(whole)).last:
        return _period_rates(series, mortality.sex, request)
    return _future_rates(mortality, request, year)


def _period_rates(series: Mapping[Sex, Experience], sex: Sex, request: LifeTableRequest) -> _Rates:
    if given := request.model_dump(include=set(CompletionFields.model_fields), exclude_defaults=True):
        raise BadInput(
            "option_not_applicable",
            f"Only a cohort or a future year uses a model: give cohort or year, or leave out "
            f"{', '.join(given)}.",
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


def _future_rates(mortality: MortalityData, request: LifeTableRequest, year: int) -> _Rates:
    basis, notices = _fitted_until(year, _plan(mortality, request), f"year={year}")
    return _forecast_rates(request, basis, future_schedule(basis, year), notices)


def _cohort_rates(
    mortality: MortalityData, series: Mapping[Sex, Experience], request: LifeTableRequest, cohort: int
) -> _Rates:
    """Under `auto`, a diagonal of the tables that `/projection` gives.

    A classical model only adds the future to the period tables, and is not fitted if the cohort has none.
    """
    plan, grid = _plan(mortality, request), series[mortality.sex].grid
    last_year, last_observed = year_of(cohort, plan.closure.ages.last), plan.last_observed_year
    if request.model == AUTO_MODEL:
        if last_year < (request.years or grid.year_span).first:
            raise BadInput(
                "window_outside_data", f"cohort={cohort} had died out before years={request.years}."
            )
        basis, notices = _fitted_until(last_year, plan, f"cohort={cohort}")
        return _forecast_rates(request, basis, cohort_schedule(basis, cohort), notices)

    youngest = max(grid.age_span.first, age_of(cohort, grid.year_span.first))
    observed = observed_schedule(series, mortality.sex, cohort, youngest, last_observed)
    if request.ages is not None and observed.ages.covers(request.ages):
        observed = observed.from_age(request.ages.first)
    if year_of(cohort, observed.ages.last) <= last_observed:
        return _Rates(observed, {"cohort": cohort, "years": str(plan.window.grid.year_span)})
    basis, notices = _fitted_until(last_year, plan, f"cohort={cohort}")
    schedule = completed_schedule(observed, basis, cohort)
    notices += other_default_notices(mortality, basis, age_of(cohort, last_observed + 1), "/life-table")
    return _forecast_rates(request, basis, schedule, notices)


def _plan(mortality: MortalityData, request: LifeTableRequest) -> BasisPlan:
    if request.model == AUTO_MODEL and request.fit_ages is not None:
        raise BadInput("option_not_applicable", "model=auto is fitted to all ages, so leave fit_ages out.")
    return plan_basis(mortality, request, request.model, request.fit_ages, request.years)


def _fitted_until(year: int, plan: BasisPlan, cause: str) -> tuple[Basis, tuple[Notice, ...]]:
    """The basis, and the warnings of its forecast up to `year`, which the option `cause` needs."""
    horizon = year - plan.last_observed_year
    check_horizon(plan.mortality.limits, horizon, cause)
    basis = plan.fitted()
    return basis, check_forecast(basis, horizon) + ignored_by_model(plan.request, basis)


def _forecast_rates(
    request: LifeTableRequest, basis: Basis, schedule: Schedule, notices: tuple[Notice, ...]
) -> _Rates:
    if request.cohort is None:
        asked, forecast_from = {"year": request.year}, schedule.ages.first
    else:
        asked, forecast_from = {"cohort": request.cohort}, first_forecast_age(schedule, basis, request.cohort)
    fields = model_fields(basis)
    if forecast_from <= schedule.ages.last:
        fields |= {"forecast_from": forecast_from, "converged": basis.fit.converged}
    return _Rates(
        replace(schedule, warnings=notices),
        asked | fitted_window(basis, "fit_ages") | model_options(request, basis),
        fields,
    )
