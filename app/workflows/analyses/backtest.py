"""Models fitted to early years and scored on later ones."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.schemas.analyses.backtest import Backtest, BacktestRequest
from app.services.actuarial.survival import OLDEST_AGE, Closure
from app.services.forecasting.classical.basis import projection_notices
from app.services.forecasting.classical.spec import ModelSpec
from app.services.forecasting.scoring import score_auto
from app.services.lexis import Notice
from app.services.models.backtest import BacktestScore, backtest
from app.services.models.experience import Experience
from app.services.models.goodness import known_mean
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span
from app.workflows.analyses.basis import auto_basis, auto_options, refuse_other_options, shocks_in
from app.workflows.analyses.budget import check_counts, check_fits, check_horizon, check_paths
from app.workflows.analyses.specs import group_members, modelled, resolved, simulation_options, specs_for
from app.workflows.analyses.windows import default_years, experience_of
from app.workflows.mortality_data import MortalityData


@dataclass(frozen=True)
class _Tested:
    options: dict[str, Any]
    converged: bool
    score: BacktestScore
    notices: tuple[Notice, ...]


def backtest_models(mortality: MortalityData, request: BacktestRequest) -> Backtest:
    check_counts(mortality.limits, paths=request.paths)
    whole = experience_of(mortality.table())
    specs = _classical_specs(mortality, request)
    fit_years, test_years = _split(request, whole.window(request.ages, request.years))
    earlier = modelled(whole, request.ages, fit_years, specs)
    if AUTO_MODEL in request.models and earlier.grid.is_open and earlier.grid.age_span.length > 1:
        # auto forecasts single ages only.
        earlier = earlier.window(Span(earlier.grid.age_span.first, earlier.grid.age_span.last - 1), None)
    grid, horizon = earlier.grid, test_years.last - fit_years.last
    later = whole.window(grid.age_span, test_years).without_years(request.exclude_years or ())
    if not np.isfinite(later.log_rate).any():
        raise BadInput("too_little_data", f"test_years={test_years} hold no deaths to score a forecast on.")
    check_horizon(mortality.limits, horizon, f"test_years={test_years}")
    simulated_ages = OLDEST_AGE + 1 if AUTO_MODEL in request.models else Closure.of(grid).ages.length
    check_paths(mortality.limits, simulated_ages, request.paths, horizon, len(request.models))
    for spec in specs:
        check_fits(mortality.limits, grid, spec)

    tested = {spec.model.name: _classical(mortality, request, spec, earlier, later) for spec in specs}
    if AUTO_MODEL in request.models:
        tested[AUTO_MODEL] = _auto(mortality, request, fit_years, later)
    scores: list[dict[str, Any]] = []
    notices = []
    for name in request.models:
        own = {"model": name, "options": tested[name].options, "converged": tested[name].converged}
        scores.append(own | _score_fields(tested[name].score, grid.age_span.first))
        notices += [Notice(notice.code, f"{name}: {notice.message}") for notice in tested[name].notices]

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
            **mortality.about(options | simulation_options(request), notices),
            "ages": grid.ages.tolist(),
            "fit_years": grid.years.tolist(),
            "test_years": later.grid.years.tolist(),
            "models": scores,
            "ranking": [score["model"] for score in sorted(scores, key=lambda score: score["mse"])],
            "closing": _closing(request, Closure.of(grid)),
            "group": next(filter(None, map(group_members, specs)), None),
        }
    )


def _classical_specs(mortality: MortalityData, request: BacktestRequest) -> list[ModelSpec]:
    if names := [name for name in request.models if name != AUTO_MODEL]:
        return specs_for(mortality, request, names)
    refuse_other_options(request)
    return []


def _classical(
    mortality: MortalityData,
    request: BacktestRequest,
    spec: ModelSpec,
    earlier: Experience,
    later: Experience,
) -> _Tested:
    stop_if_abandoned()
    projection, fit_years = spec.extrapolate(earlier), earlier.grid.year_span
    shocks, horizon = shocks_in(mortality, request, fit_years), later.grid.year_span.last - fit_years.last
    notices = projection_notices(spec.model.name, projection, mortality.sex, shocks, horizon)
    random = np.random.default_rng(request.seed)
    score = backtest(projection, later, mortality.sex, request.interval, request.paths, random)
    return _Tested(resolved(request, spec), projection.fit.converged, score, notices)


def _auto(mortality: MortalityData, request: BacktestRequest, fit_years: Span, later: Experience) -> _Tested:
    basis = auto_basis(mortality, request, fit_years)
    if not basis.ages.covers(later.grid.age_span):
        raise BadInput(
            "window_outside_data", f"ages={later.grid.age_span} reaches outside auto's, {basis.ages}."
        )
    outcome = experience_of(mortality.table()).window(None, later.grid.year_span)
    outcome = outcome.without_years(request.exclude_years or ())
    score = score_auto(basis, outcome, later.grid.age_span, request.interval, request.paths, request.seed)
    return _Tested(auto_options(request, basis), basis.surface.converged, score, basis.notices)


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


def _score_fields(score: BacktestScore, age: int) -> dict[str, Any]:
    error = score.expectancy_observed - score.expectancy_forecast
    mean = known_mean(error)
    return {
        **asdict(score.log_rate),
        "rate_errors": asdict(score.rate),
        "in_sample": asdict(score.in_sample),
        "error_by_age": score.mean_by_age,
        "error_sd_by_age": score.sd_by_age,
        "mse_by_year": score.mse_by_year,
        "coverage": score.coverage,
        "coverage_with_noise": score.coverage_with_noise,
        "life_expectancy": {
            "age": age,
            "observed": score.expectancy_observed,
            "forecast": score.expectancy_forecast,
            "low": score.expectancy_bounds[0],
            "high": score.expectancy_bounds[1],
            "mean_error": mean,
            "error_variance": known_mean((error - mean) ** 2, spent=1),
            "coverage": score.expectancy_coverage,
        },
    }
