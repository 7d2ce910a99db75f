"""A model carried forward, with the uncertainties that the request asks for."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice, repeat
from math import ceil
from typing import Any

import numpy as np

from app.errors import BadInput
from app.schemas.analyses.forecast import Forecast, ForecastRequest
from app.schemas.common import with_nulls
from app.services.actuarial.observed import observed_expectancies
from app.services.forecasting.checks import RETIREMENT, check_quantiles
from app.services.forecasting.classical.basis import projection_notices
from app.services.forecasting.classical.extrapolation import Extrapolation
from app.services.forecasting.classical.refits import refits
from app.services.forecasting.classical.spec import ModelSpec
from app.services.forecasting.outlook import central_fans, quantile_fans
from app.services.lexis import Floats, Grid, Notice
from app.services.models.forecast import Outlook, central_outlook, simulated_outlook
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span
from app.workflows.analyses.auto_terms import auto_fields
from app.workflows.analyses.basis import auto_basis, auto_options, refuse_other_options, shocks_in
from app.workflows.analyses.budget import check_counts, check_fits, check_paths, check_simulation
from app.workflows.analyses.draws import drawn_exposures, refit_count_notices, require_posterior
from app.workflows.analyses.fit import fit_fields, parameter_fields
from app.workflows.analyses.specs import modelled, resolved, simulation_options, specs_for
from app.workflows.analyses.windows import default_years, experience_of, window_options
from app.workflows.mortality_data import MortalityData

# With fewer paths than this beyond a quantile, it is mostly chance.
_LEAST_IN_TAIL = 5
_OLDEST_SHOWN = 100


@dataclass(frozen=True, eq=False)
class _Forecast:
    """`observed` is life expectancy `[at, year]`, and `fields` are those that the kind of model decides."""

    at: tuple[int, ...]
    central: Outlook
    bands: Outlook
    observed: Floats
    paths: int
    options: dict[str, Any]
    notices: tuple[Notice, ...]
    fields: dict[str, Any]


def forecast_model(mortality: MortalityData, request: ForecastRequest) -> Forecast:
    counts = request.model_dump(include={"paths", "horizon", "bootstrap", "exposure_draws"})
    check_counts(mortality.limits, **counts)
    made = _auto(mortality, request) if request.model == AUTO_MODEL else _classical(mortality, request)
    at, central, bands = made.at, made.central, made.bands
    check_quantiles(request.model, at, central.life_expectancy, bands.life_expectancy)

    def by_level(quantiles: Floats) -> dict[str, Floats]:
        return dict(zip(map(str, request.levels), quantiles, strict=True))

    def fan(name: str, row: int) -> dict[str, Any]:
        quantiles = by_level(getattr(bands, name)[:, row])
        return {"age": at[row], "central": getattr(central, name)[row], "quantiles": quantiles}

    options = made.options | counts | simulation_options(request)
    options |= {"paths": made.paths, "levels": request.levels, "at_ages": at}
    return Forecast.model_validate(
        {
            **mortality.about(options, made.notices + _path_count_notices(request, made.paths)),
            **made.fields,
            "rate": central.rate,
            "quantiles": by_level(bands.rate),
            "life_expectancy": [
                fan("life_expectancy", row) | {"observed": made.observed[row]} for row in range(len(at))
            ],
            "survival": [fan("survival", row) for row in range(len(at))],
        }
    )


def _auto(mortality: MortalityData, request: ForecastRequest) -> _Forecast:
    refuse_other_options(request)
    if request.bootstrap or request.exposure_draws:
        raise BadInput(
            "option_not_applicable",
            "The bands of model=auto allow for sampling error already, so it takes neither bootstrap nor "
            "exposure_draws here.",
        )
    basis, horizon = auto_basis(mortality, request, request.years), request.horizon
    ages = request.ages or Span(basis.ages.first, _OLDEST_SHOWN)
    if not basis.ages.covers(ages):
        raise BadInput("window_outside_data", f"ages={ages} reaches outside the forecast's, {basis.ages}.")
    at, rows = _starting_ages(request.at_ages, ages), basis.ages.slice_of(ages)
    check_paths(mortality.limits, basis.ages.length, request.paths, horizon)
    central = central_fans(basis, horizon, at)
    bands = quantile_fans(basis, horizon, at, np.array(request.levels), request.paths, request.seed)

    data = basis.series[mortality.sex]
    shown = Grid(ages, request.years or default_years(data))
    observed_rate = np.full(shown.size, np.nan)
    single_ages = Span(data.grid.age_span.first, data.grid.age_span.last - data.grid.is_open)
    if held := ages.overlap(single_ages):
        observed_rate[ages.slice_of(held)] = data.window(held, shown.year_span).rate
    fields = {
        **auto_fields(basis, horizon),
        "ages": shown.ages.tolist(),
        "years": (basis.last_observed_year + np.arange(1, horizon + 1)).tolist(),
        "closing": basis.assumptions.closing,
        "basis": basis.assumptions,
        "uncertainties": ["period", "drift", "parameters"],
        "observed_years": shown.years.tolist(),
        "observed_rate": observed_rate,
    }
    return _Forecast(
        at,
        Outlook(central.rate[rows], central.life_expectancy, central.survival),
        Outlook(bands.rate[:, rows], bands.life_expectancy, bands.survival),
        basis.expectancies(basis.rates(shown.year_span), at),
        request.paths,
        {"ages": str(ages), **auto_options(request, basis)},
        basis.notices,
        fields,
    )


def _classical(mortality: MortalityData, request: ForecastRequest) -> _Forecast:
    require_posterior(mortality, request.exposure_draws)
    [spec] = specs_for(mortality, request, [request.model])
    window = modelled(experience_of(mortality.table()), request.ages, request.years, [spec])
    grid, horizon, sex = window.grid, request.horizon, mortality.sex
    at = _starting_ages(request.at_ages, grid.age_span)
    refitted = max(request.bootstrap, request.exposure_draws)
    check_simulation(mortality.limits, grid, max(request.paths, refitted), horizon)
    check_fits(mortality.limits, grid, spec, refitted)

    base = spec.extrapolate(window)
    for_paths, for_refits = np.random.default_rng(request.seed).spawn(2)
    draws, notices = _refitted(mortality, request, spec, base, for_refits) if refitted else ([base], ())
    shocks = shocks_in(mortality, request, grid.year_span)
    notices += projection_notices(request.model, base, sex, shocks, horizon, band_of=draws)
    paths_each = ceil(request.paths / len(draws))
    fields = {
        **fit_fields(spec, base.fit, [draw.fit.terms for draw in draws] if refitted else (), request.levels),
        "ages": grid.ages.tolist(),
        "years": base.grid(horizon).years.tolist(),
        "closing": base.closure.description,
        "uncertainties": _uncertainties(request, base),
        "observed_years": grid.years.tolist(),
        "observed_rate": base.fit.observed,
        "projected": parameter_fields(base.grid(horizon), base.terms(horizon)),
        "time_series": _time_series(base),
    }
    return _Forecast(
        at,
        central_outlook(base, horizon, sex, at),
        simulated_outlook(draws, horizon, sex, at, paths_each, np.array(request.levels), for_paths),
        observed_expectancies(window, sex, at),
        paths_each * len(draws),
        window_options(window) | resolved(request, spec),
        notices + refit_count_notices(refitted),
        fields,
    )


def _starting_ages(asked: list[int] | None, ages: Span) -> tuple[int, ...]:
    wanted = sorted(set(asked or (ages.first, RETIREMENT)))
    inside = tuple(age for age in wanted if ages.first <= age <= ages.last)
    if asked and len(inside) < len(wanted):
        raise BadInput("window_outside_data", f"at_ages must lie within the modelled ages, {ages}.")
    return inside


def _refitted(
    mortality: MortalityData,
    request: ForecastRequest,
    spec: ModelSpec,
    base: Extrapolation,
    random: np.random.Generator,
) -> tuple[list[Extrapolation], tuple[Notice, ...]]:
    for_deaths, for_exposures = random.spawn(2)
    exposures: Iterator[Floats] = repeat(base.fit.experience.exposure)
    if request.exposure_draws:
        exposures = cycle(drawn_exposures(mortality, base.fit.grid, request.exposure_draws, for_exposures))
    count = max(request.bootstrap, request.exposure_draws)
    return refits(spec, base, islice(exposures, count), for_deaths if request.bootstrap else None)


def _uncertainties(request: ForecastRequest, base: Extrapolation) -> list[str]:
    included = {
        "period": True,
        "cohort": base.cohort is not None,
        "drift": request.drift_uncertainty,
        "parameters": request.bootstrap,
        "exposures": request.exposure_draws,
    }
    return [name for name, present in included.items() if present]


def _path_count_notices(request: ForecastRequest, paths: int) -> tuple[Notice, ...]:
    needed = _LEAST_IN_TAIL / max(min(request.levels[0], 1 - request.levels[-1]), 1e-9)
    if paths >= needed - 1e-6:
        return ()
    message = f"{paths} paths are too few for the outer quantiles, which need {needed:.0f} or more."
    return (Notice("few_paths", message),)


def _time_series(base: Extrapolation) -> list[dict[str, Any]]:
    several = len(base.period_processes) > 1
    processes = {
        f"kt[{i}]" if several else "kt": process for i, process in enumerate(base.period_processes, 1)
    }
    if base.cohort is not None:
        processes["gc"] = base.cohort
    return [
        {
            "term": term,
            "name": process.name,
            "estimates": {n: with_nulls(v) for n, v in process.estimates.items()},
        }
        for term, process in processes.items()
    ]
