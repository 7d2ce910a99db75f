"""A model carried forward, with the uncertainties that the request asks for."""

from collections.abc import Iterator
from itertools import cycle, islice, repeat
from math import ceil
from typing import Any, cast

import numpy as np

from app.errors import BadInput
from app.schemas.analyses.forecast import Forecast, ForecastRequest
from app.schemas.common import with_nulls
from app.services.actuarial.observed import observed_expectancies
from app.services.correction.bayesian import BayesianOptions, draw_exposures
from app.services.lexis import Floats, Grid, Notice
from app.services.models.fit import Experience
from app.services.models.forecast import central_outlook, simulated_outlook
from app.services.models.projection import Projection
from app.services.models.refits import Recipe, refits
from app.workflows.analyses.budget import check_counts, check_fits, check_simulation
from app.workflows.analyses.fit import fit_fields, parameter_fields
from app.workflows.analyses.recipes import modelled, recipes_for, resolved, simulation_options
from app.workflows.analyses.windows import experience_of, window_options
from app.workflows.subject import Subject

_RETIREMENT = 65
# With fewer draws than this beyond a quantile, it is mostly chance.
_LEAST_IN_TAIL, _LEAST_REFITS = 5, 20


def forecast_model(subject: Subject, request: ForecastRequest) -> Forecast:
    counts = request.model_dump(include={"paths", "horizon", "bootstrap", "exposure_draws"})
    check_counts(subject.limits, **counts)
    if request.exposure_draws and request.method != "bayesian":
        raise BadInput("option_not_applicable", "exposure_draws come from a posterior: add method=bayesian.")
    [recipe] = recipes_for(request, [request.model])
    window = modelled(experience_of(subject.table()), request.ages, request.years, [recipe])
    grid, horizon, at = window.grid, request.horizon, _starting_ages(request.at_ages, window.grid)
    refitted = max(request.bootstrap, request.exposure_draws)
    check_simulation(subject.limits, grid, max(request.paths, refitted), horizon)
    check_fits(subject.limits, grid, recipe, refitted)

    base = recipe.project(window)
    for_paths, for_refits = np.random.default_rng(request.seed).spawn(2)
    draws, notices = _refitted(subject, request, recipe, base, for_refits) if refitted else ([base], ())
    paths_each = ceil(request.paths / len(draws))
    central = central_outlook(base, horizon, subject.sex, at)
    bands = simulated_outlook(
        draws, horizon, subject.sex, at, paths_each, np.array(request.levels), for_paths
    )
    observed = observed_expectancies(window, subject.sex, at)

    def by_level(quantiles: Floats) -> dict[str, Floats]:
        return dict(zip(map(str, request.levels), quantiles, strict=True))

    def fan(name: str, row: int) -> dict[str, Any]:
        quantiles = by_level(getattr(bands, name)[:, row])
        return {"age": at[row], "central": getattr(central, name)[row], "quantiles": quantiles}

    options = window_options(window) | resolved(request, recipe) | counts | simulation_options(request)
    options |= {"paths": paths_each * len(draws), "levels": request.levels, "at_ages": at}
    notices += base.notices + _sampling_notices(request, paths_each * len(draws), refitted)
    return Forecast.model_validate(
        {
            **subject.about(options, notices),
            **fit_fields(recipe.model, base.fit),
            "ages": grid.ages.tolist(),
            "years": base.grid(horizon).years.tolist(),
            "rate": central.rate,
            "quantiles": by_level(bands.rate),
            "life_expectancy": [
                fan("life_expectancy", i) | {"observed": observed[i]} for i in range(len(at))
            ],
            "survival": [fan("survival", i) for i in range(len(at))],
            "closing": base.closure.description,
            "uncertainties": _uncertainties(request, base),
            "observed_years": grid.years.tolist(),
            "observed_rate": base.fit.observed,
            "projected": parameter_fields(base.grid(horizon), base.terms(horizon)),
            "time_series": _time_series(base),
        }
    )


def _starting_ages(asked: list[int] | None, grid: Grid) -> tuple[int, ...]:
    ages = grid.age_span
    wanted = sorted(set(asked or (ages.first, _RETIREMENT)))
    inside = tuple(age for age in wanted if ages.first <= age <= ages.last)
    if asked and len(inside) < len(wanted):
        raise BadInput("window_outside_data", f"at_ages must lie within the modelled ages, {ages}.")
    return inside


def _refitted(
    subject: Subject, request: ForecastRequest, recipe: Recipe, base: Projection, random: np.random.Generator
) -> tuple[list[Projection], tuple[Notice, ...]]:
    for_deaths, for_exposures = random.spawn(2)
    exposures = _exposures(subject, base.fit.experience, request.exposure_draws, for_exposures)
    count = max(request.bootstrap, request.exposure_draws)
    return refits(recipe, base, islice(exposures, count), for_deaths if request.bootstrap else None)


def _exposures(
    subject: Subject, window: Experience, count: int, random: np.random.Generator
) -> Iterator[Floats]:
    """Without end: `count` draws from the posterior over and over, or else the corrected exposures."""
    if not count:
        return repeat(window.exposure)
    data, options = subject.dataset, cast(BayesianOptions, subject.method_options)
    drawn = draw_exposures(data, subject.sex, options, random, count)
    return cycle(data.grid.cut(exposure, window.grid).copy() for exposure in drawn)


def _uncertainties(request: ForecastRequest, base: Projection) -> list[str]:
    included = {
        "period": True,
        "cohort": base.cohort is not None,
        "drift": request.drift_uncertainty,
        "parameters": request.bootstrap,
        "exposures": request.exposure_draws,
    }
    return [name for name, present in included.items() if present]


def _sampling_notices(request: ForecastRequest, paths: int, refitted: int) -> tuple[Notice, ...]:
    notices = []
    if paths < (needed := _LEAST_IN_TAIL / max(min(request.levels[0], 1 - request.levels[-1]), 1e-9)) - 1e-6:
        message = f"{paths} paths are too few for the outer quantiles, which need {needed:.0f} or more."
        notices.append(Notice("few_paths", message))
    if 0 < refitted < _LEAST_REFITS:
        message = (
            f"{refitted} refit(s) show little of the uncertainty; use {_LEAST_REFITS} at the very least."
        )
        notices.append(Notice("few_refits", message))
    return tuple(notices)


def _time_series(base: Projection) -> list[dict[str, Any]]:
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
