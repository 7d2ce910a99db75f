"""Models fitted to early years and scored on later ones."""

from dataclasses import asdict
from typing import Any

import numpy as np

from app.errors import BadInput
from app.schemas.analyses.backtest import Backtest, BacktestRequest
from app.services.actuarial.survival import Closure
from app.services.lexis import Notice
from app.services.models.backtest import Score, backtest, known_mean
from app.services.models.fit import Experience
from app.services.spans import Span
from app.workflows.analyses.budget import check_counts, check_fits, check_horizon, check_simulation
from app.workflows.analyses.recipes import modelled, recipes_for, resolved, simulation_options
from app.workflows.analyses.windows import default_years, experience_of
from app.workflows.subject import Subject


def backtest_models(subject: Subject, request: BacktestRequest) -> Backtest:
    check_counts(subject.limits, paths=request.paths)
    recipes = recipes_for(request, request.models)
    whole = experience_of(subject.table())
    fit_years, test_years = _split(request, whole.window(request.ages, request.years))
    earlier = modelled(whole, request.ages, fit_years, recipes)
    grid, horizon = earlier.grid, test_years.last - fit_years.last
    later = whole.window(grid.age_span, test_years)
    if not np.isfinite(later.log_rate).any():
        raise BadInput("too_little_data", f"test_years={test_years} hold no deaths to score a forecast on.")
    check_horizon(subject.limits, horizon, f"test_years={test_years}")
    check_simulation(subject.limits, grid, request.paths, horizon, len(recipes))
    for recipe in recipes:
        check_fits(subject.limits, grid, recipe)

    scores: list[dict[str, Any]] = []
    notices = []
    for recipe in recipes:
        projection, name = recipe.project(earlier), recipe.model.name
        random = np.random.default_rng(request.seed)
        score = backtest(projection, later, subject.sex, request.interval, request.paths, random)
        own = {"model": name, "options": resolved(request, recipe), "converged": projection.fit.converged}
        scores.append(own | _score_fields(score, grid.age_span.first))
        notices += [Notice(notice.code, f"{name}: {notice.message}") for notice in projection.notices]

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
            **subject.about(options | simulation_options(request), notices),
            "ages": grid.ages.tolist(),
            "fit_years": grid.years.tolist(),
            "test_years": later.grid.years.tolist(),
            "models": scores,
            "ranking": [score["model"] for score in sorted(scores, key=lambda score: score["mse"])],
            "closing": Closure.of(grid).description,
        }
    )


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


def _score_fields(score: Score, age: int) -> dict[str, Any]:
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
