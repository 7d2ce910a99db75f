"""A period life table, or a cohort's: observed as far as the data goes, and forecast after."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from app.errors import BadInput
from app.schemas.analyses.life_table import CompletionFields, LifeTable, LifeTableRequest
from app.services.actuarial.cohort import completed_schedule, observed_schedule
from app.services.actuarial.life_table import Schedule, life_table, schedule_of
from app.services.actuarial.period import period_schedule, require_rates
from app.services.actuarial.survival import OLDEST_AGE, Closure
from app.services.forecasting.classical.basis import projection_notices
from app.services.forecasting.classical.extrapolation import Extrapolation
from app.services.forecasting.classical.spec import ModelSpec
from app.services.lexis import Sex
from app.services.models.experience import Experience
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span
from app.workflows.analyses.basis import basis_for, shocks_in
from app.workflows.analyses.budget import check_fits, check_horizon
from app.workflows.analyses.default_ages import other_default_notices
from app.workflows.analyses.specs import group_members, modelled, resolved, specs_for
from app.workflows.analyses.windows import default_years, life_table_series
from app.workflows.mortality_data import MortalityData


@dataclass(frozen=True)
class _Rates:
    """`fields` are those of the answer that describe a forecast."""

    schedule: Schedule
    options: dict[str, Any]
    fields: dict[str, Any] = field(default_factory=dict)


def tabulate_lives(mortality: MortalityData, request: LifeTableRequest) -> LifeTable:
    if request.year is not None and request.cohort is not None:
        raise BadInput("bad_option", "Give year for a period table or cohort for a cohort table, not both.")
    series = life_table_series(mortality)
    rates = _rates(mortality, series, request)
    held = rates.schedule.ages
    ages = request.ages or held
    if not held.covers(ages):
        raise BadInput(
            "window_outside_data", f"ages={ages} reaches outside this table, which covers ages {held}."
        )
    schedule = require_rates(rates.schedule.from_age(ages.first))
    return LifeTable.model_validate(
        {
            **mortality.about({"ages": str(ages), **rates.options}, schedule.warnings),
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
        if request.model == AUTO_MODEL:
            return _auto_rates(mortality, request)
        return _cohort_rates(mortality, series, request, cohort)
    if year is None or year <= (request.years or default_years(whole)).last:
        return _period_rates(series, mortality.sex, request)
    if request.model == AUTO_MODEL:
        return _auto_rates(mortality, request)
    return _future_rates(mortality, whole, request, year)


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


def _auto_rates(mortality: MortalityData, request: LifeTableRequest) -> _Rates:
    """A column or a diagonal of the tables that `/projection` gives."""
    if request.fit_ages is not None:
        raise BadInput("option_not_applicable", "model=auto is fitted to all ages, so leave fit_ages out.")
    chosen = basis_for(mortality, request, AUTO_MODEL, None, request.years)
    basis, cohort = chosen.basis, request.cohort
    if cohort is None:
        ages, asked = basis.ages, {"year": request.year}
        years = np.full(ages.length, request.year)
    else:
        youngest = max(basis.ages.first, basis.observed_years.first - cohort)
        if youngest > OLDEST_AGE:
            raise BadInput(
                "window_outside_data", f"cohort={cohort} had died out before years={request.years}."
            )
        ages, asked = Span(youngest, OLDEST_AGE), {"cohort": cohort}
        years = cohort + ages.values()
    [(option, value)] = asked.items()
    check_horizon(mortality.limits, int(years[-1]) - basis.last_observed_year, f"{option}={value}")
    rates = basis.rates(Span(int(years[0]), int(years[-1])))
    m = rates[ages.values() - basis.ages.first, years - years[0]]
    forecast = ages.values()[years > basis.last_observed_year]
    schedule = schedule_of(ages, m, mortality.sex, True, basis.assumptions.closing, chosen.notices)
    fields = {"forecast_from": int(forecast[0]), "converged": True} if len(forecast) else {}
    return _Rates(schedule, asked | chosen.options, fields | {"basis": basis.assumptions})


def _future_rates(
    mortality: MortalityData, whole: Experience, request: LifeTableRequest, year: int
) -> _Rates:
    [spec] = specs_for(mortality, request, [request.model])
    window = modelled(whole, request.fit_ages, request.years, [spec])
    horizon = year - window.grid.year_span.last
    check_horizon(mortality.limits, horizon, f"year={year}")
    check_fits(mortality.limits, window.grid, spec)
    projection = spec.extrapolate(window)
    closure = projection.closure
    m = np.ravel(closure.rows(projection.fit.link.central_rate(projection.central(horizon)[:, -1:])))
    schedule = schedule_of(closure.ages, m, mortality.sex, closure.rule != "truncated", closure.description)
    rates = _Rates(schedule, {"year": year}, {"forecast_from": closure.ages.first})
    return _with_model(mortality, request, spec, projection, rates, horizon)


def _cohort_rates(
    mortality: MortalityData, series: Mapping[Sex, Experience], request: LifeTableRequest, cohort: int
) -> _Rates:
    [spec] = specs_for(mortality, request, [request.model])
    whole = series[mortality.sex]
    window = modelled(whole, request.fit_ages, request.years, [spec])
    last_year = window.grid.year_span.last
    youngest = max(whole.grid.age_span.first, whole.grid.year_span.first - cohort)
    observed = observed_schedule(series, mortality.sex, cohort, youngest, last_year)
    if request.ages is not None and observed.ages.covers(request.ages):
        observed = observed.from_age(request.ages.first)
    if cohort + observed.ages.last <= last_year:
        return _Rates(observed, {"cohort": cohort, "years": str(window.grid.year_span)})
    horizon = cohort + Closure.of(window.grid).ages.last - last_year
    check_horizon(mortality.limits, horizon, f"cohort={cohort}")
    check_fits(mortality.limits, window.grid, spec)
    projection = spec.extrapolate(window)
    schedule = completed_schedule(observed, projection, mortality.sex, cohort)
    differing = other_default_notices(mortality, spec, projection, last_year + 1 - cohort, "/life-table")
    schedule = replace(schedule, warnings=differing)
    forecast_from = max(observed.ages.first, last_year + 1 - cohort)
    rates = _Rates(schedule, {"cohort": cohort}, {"forecast_from": forecast_from})
    return _with_model(mortality, request, spec, projection, rates, horizon)


def _with_model(
    mortality: MortalityData,
    request: LifeTableRequest,
    spec: ModelSpec,
    projection: Extrapolation,
    rates: _Rates,
    horizon: int,
) -> _Rates:
    """Adds the model's options and warnings to rates that it has forecast."""
    grid = projection.fit.grid
    shocks = shocks_in(mortality, request, grid.year_span)
    notices = projection_notices(request.model, projection, mortality.sex, shocks, horizon)
    return _Rates(
        replace(rates.schedule, warnings=notices + rates.schedule.warnings),
        rates.options
        | {"years": str(grid.year_span), "fit_ages": str(grid.age_span)}
        | resolved(request, spec),
        rates.fields | {"converged": projection.fit.converged, "group": group_members(spec)},
    )
