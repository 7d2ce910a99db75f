"""Models fitted to early years and scored on later ones."""

from dataclasses import asdict
from typing import Any

import numpy as np

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.schemas.analyses.backtest import Backtest, BacktestRequest
from app.services.actuarial.survival import OLDEST_AGE, Closure
from app.services.forecasting.checks import check_forecast
from app.services.forecasting.classical.spec import ModelSpec
from app.services.forecasting.scoring import BacktestScore, score_forecast
from app.services.lexis import Notice
from app.services.models.experience import Experience
from app.services.models.registry import AUTO_MODEL
from app.services.models.windows import default_years
from app.services.notices import said_once
from app.services.spans import Span
from app.workflows.analyses.basis import BasisPlan, model_options, refuse_other_options
from app.workflows.analyses.budget import check_counts, check_fits, check_horizon, check_paths
from app.workflows.analyses.ignored import ignored_by_model
from app.workflows.analyses.specs import group_members, modelled, simulation_options, specs_for
from app.workflows.analyses.windows import experience_of
from app.workflows.mortality_data import MortalityData


def backtest_models(mortality: MortalityData, request: BacktestRequest) -> Backtest:
    check_counts(mortality.limits, paths=request.paths)
    whole = experience_of(mortality.table())
    specs = _classical_specs(mortality, request)
    fit_years, test_years = _split(request, whole.window(request.ages, request.years))
    earlier = modelled(whole, request.ages, fit_years, list(specs.values()))
    if AUTO_MODEL in request.models and earlier.grid.is_open and earlier.grid.age_span.length > 1:
        # auto forecasts single ages only.
        earlier = earlier.window(earlier.grid.single_age_span, None)
    grid, horizon = earlier.grid, test_years.last - fit_years.last
    outcome = whole.window(None, test_years).without_years(request.exclude_years or ())
    if not np.isfinite(outcome.window(grid.age_span, None).log_rate).any():
        raise BadInput("too_little_data", f"test_years={test_years} hold no deaths to score a forecast on.")
    check_horizon(mortality.limits, horizon, f"test_years={test_years}")
    simulated_ages = OLDEST_AGE + 1 if AUTO_MODEL in request.models else Closure.of(grid).ages.length
    check_paths(mortality.limits, simulated_ages, request.paths, horizon, len(request.models))
    for spec in specs.values():
        check_fits(mortality.limits, grid, spec)

    scores: list[dict[str, Any]] = []
    notices = []
    for name in request.models:
        stop_if_abandoned()
        basis = BasisPlan(mortality, request, specs.get(name), earlier, fit_years).fitted()
        if not basis.ages.covers(grid.age_span):
            raise BadInput(
                "window_outside_data", f"ages={grid.age_span} reaches outside {name}'s, {basis.ages}."
            )
        notices += [Notice(one.code, f"{name}: {one.message}") for one in check_forecast(basis, horizon)]
        notices += ignored_by_model(request, basis)
        random = np.random.default_rng(request.seed)
        score = score_forecast(basis, outcome, grid.age_span, request.interval, request.paths, random)
        own = {"model": name, "options": model_options(request, basis), "converged": basis.fit.converged}
        scores.append(own | _score_fields(score))

    options = {
        "ages": str(grid.age_span),
        "years": str(request.years or Span(fit_years.first, test_years.last)),
        "fit_years": str(fit_years),
        "test_years": str(test_years),
        "models": request.models,
        "interval": request.interval,
    }
    return Backtest.model_validate(
        {
            **mortality.about(options | simulation_options(request), said_once(notices)),
            "ages": grid.ages.tolist(),
            "fit_years": grid.years.tolist(),
            "test_years": outcome.grid.years.tolist(),
            "models": scores,
            "ranking": [score["model"] for score in sorted(scores, key=lambda score: score["mse"])],
            "closing": _closing(request, Closure.of(grid)),
            "group": next(filter(None, map(group_members, specs.values())), None),
        }
    )


def _classical_specs(mortality: MortalityData, request: BacktestRequest) -> dict[str, ModelSpec]:
    if names := [name for name in request.models if name != AUTO_MODEL]:
        if AUTO_MODEL in request.models:
            request = request.model_copy(update={"year_weights": None})
        return dict(zip(names, specs_for(mortality, request, names), strict=True))
    refuse_other_options(request)
    return {}


def _closing(request: BacktestRequest, closure: Closure) -> str:
    if AUTO_MODEL not in request.models or closure.rule == "truncated":
        return closure.description
    own = f"auto's life expectancies, and those observed beside them, come from tables to age {OLDEST_AGE}."
    return own if len(request.models) == 1 else f"{closure.description} {own}"


def _split(request: BacktestRequest, available: Experience) -> tuple[Span, Span]:
    held, fit, test = available.grid.year_span, request.fit_years, request.test_years
    for name, asked in (("fit_years", fit), ("test_years", test)):
        if asked is not None and not held.covers(asked):
            raise BadInput("window_outside_data", f"{name}={asked} reaches outside the years {held}.")
    usual = request.years or default_years(available)
    if test is None:
        first = fit.last + 1 if fit else usual.last + 1 - max(usual.length // 3, 1)
        test = Span(first, usual.last)
    if fit is None:
        fit = Span(usual.first if usual.first < test.first else held.first, test.first - 1)
    if not fit.first <= fit.last < test.first <= test.last:
        raise BadInput(
            "bad_option", f"fit_years must end before test_years begin, and both lie within the years {held}."
        )
    return fit, test


def _score_fields(score: BacktestScore) -> dict[str, Any]:
    return {
        **asdict(score.log_rate),
        "rate_errors": asdict(score.rate),
        "in_sample": asdict(score.in_sample),
        "error_by_age": score.mean_by_age,
        "error_sd_by_age": score.sd_by_age,
        "mse_by_year": score.mse_by_year,
        "coverage": score.coverage,
        "coverage_with_noise": score.coverage_with_noise,
        "life_expectancy": vars(score.life_expectancy),
    }
