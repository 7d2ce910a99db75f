"""A model carried forward, with the uncertainties that the request asks for."""

from typing import Any

import numpy as np

from app.errors import BadInput
from app.schemas.analyses.forecast import Forecast, ForecastRequest
from app.services.forecasting.basis import Basis
from app.services.forecasting.checks import RETIREMENT, check_forecast, check_quantiles
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.outlook import central_outlook, simulated_outlook
from app.services.forecasting.quantiles import draws_needed
from app.services.lexis import Floats, Notice
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span
from app.workflows.analyses.basis import fitted_window, model_fields, model_options, plan_basis
from app.workflows.analyses.budget import check_counts, check_paths
from app.workflows.analyses.draws import refit_count_notices, require_posterior, with_refits
from app.workflows.analyses.forecast_fields import auto_fields, classical_fields
from app.workflows.analyses.ignored import ignored_by_model
from app.workflows.analyses.specs import simulation_options
from app.workflows.mortality_data import MortalityData

_OLDEST_SHOWN = 100


def forecast_model(mortality: MortalityData, request: ForecastRequest) -> Forecast:
    counts = request.model_dump(include={"paths", "horizon", "bootstrap", "exposure_draws"})
    check_counts(mortality.limits, **counts)
    horizon, paths, refits = request.horizon, request.paths, max(request.bootstrap, request.exposure_draws)
    if refits and request.model == AUTO_MODEL:
        raise BadInput(
            "option_not_applicable",
            "The bands of model=auto allow for sampling error already, so it takes neither bootstrap nor "
            "exposure_draws here.",
        )
    require_posterior(mortality, request.exposure_draws)

    plan = plan_basis(mortality, request, request.model, request.ages, request.years)
    check_paths(mortality.limits, plan.closure.ages.length, max(paths, refits), horizon)
    basis = plan.fitted(refits)
    ages = _shown_ages(request, basis)
    at = _starting_ages(request.at_ages, ages)
    random = np.random.default_rng(request.seed)
    notices: tuple[Notice, ...] = ()
    if isinstance(basis, ClassicalBasis):
        random, for_refits = random.spawn(2)
        if refits:
            basis, notices = with_refits(
                mortality, basis, request.bootstrap, request.exposure_draws, *for_refits.spawn(2)
            )
        paths = basis.path_count(paths)
        fields, observed = classical_fields(basis, request, at)
    else:
        fields, observed = auto_fields(basis, request, ages, at)
    notices += check_forecast(basis, horizon, with_band=True) + ignored_by_model(request, basis)
    notices += refit_count_notices(refits) + _path_count_notices(request, paths)

    central = central_outlook(basis, horizon, at)
    bands = simulated_outlook(basis, horizon, at, np.array(request.levels), paths, random)
    check_quantiles(request.model, at, central.life_expectancy, bands.life_expectancy)

    def by_level(quantiles: Floats) -> dict[str, Floats]:
        return dict(zip(map(str, request.levels), quantiles, strict=True))

    def fan(name: str, row: int) -> dict[str, Any]:
        quantiles = by_level(getattr(bands, name)[:, row])
        return {"age": at[row], "central": getattr(central, name)[row], "quantiles": quantiles}

    options = fitted_window(basis) | {"ages": str(ages)} | model_options(request, basis)
    options |= counts | simulation_options(request)
    options |= {"paths": paths, "levels": request.levels, "at_ages": at}
    shown = basis.ages.slice_of(ages)
    return Forecast.model_validate(
        {
            **mortality.about(options, notices),
            **fields,
            **model_fields(basis),
            "ages": ages.values().tolist(),
            "years": basis.future_years(horizon).values().tolist(),
            "closing": basis.assumptions.closing,
            "rate": central.rate[shown],
            "quantiles": by_level(bands.rate[:, shown]),
            "life_expectancy": [
                fan("life_expectancy", row) | {"observed": observed[row]} for row in range(len(at))
            ],
            "survival": [fan("survival", row) for row in range(len(at))],
        }
    )


def _shown_ages(request: ForecastRequest, basis: Basis) -> Span:
    if request.model != AUTO_MODEL:
        return basis.ages
    ages = request.ages or Span(basis.ages.first, _OLDEST_SHOWN)
    if not basis.ages.covers(ages):
        raise BadInput("window_outside_data", f"ages={ages} reaches outside the forecast's, {basis.ages}.")
    return ages


def _starting_ages(asked: list[int] | None, ages: Span) -> tuple[int, ...]:
    wanted = sorted(set(asked or (ages.first, RETIREMENT)))
    inside = tuple(age for age in wanted if ages.first <= age <= ages.last)
    if asked and len(inside) < len(wanted):
        raise BadInput("window_outside_data", f"at_ages must lie within the modelled ages, {ages}.")
    return inside


def _path_count_notices(request: ForecastRequest, paths: int) -> tuple[Notice, ...]:
    needed = draws_needed(request.levels)
    if paths >= needed - 1e-6:
        return ()
    message = f"{paths} paths are too few for the outer quantiles, which need {needed:.0f} or more."
    return (Notice("few_paths", message),)
