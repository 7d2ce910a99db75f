"""What the correction does to prices, life expectancy, volatility and the choice of model."""

from typing import Any

import numpy as np

from app.errors import BadInput
from app.schemas.analyses.impact import Impact, ImpactRequest
from app.services.actuarial.annuities import (
    central_annuities,
    cohort_expectancies,
    horizon_needed,
    simulated_annuities,
)
from app.services.actuarial.life_table import life_table
from app.services.actuarial.period import period_schedule
from app.services.actuarial.survival import Closure
from app.services.diagnostics.improvements import improvements
from app.services.lexis import Floats, Grid, Integers, Mask, Notice, Sex, quotient
from app.services.models.fit import Experience, Fit
from app.services.models.projection import Projection
from app.services.models.registry import MODELS
from app.services.spans import Span
from app.workflows.analyses.budget import check_counts, check_fits, check_simulation
from app.workflows.analyses.recipes import recipe_with, recipes_for, resolved, simulation_options
from app.workflows.analyses.windows import analysed, experience_of, life_table_series, window_options
from app.workflows.subject import Subject

_LIKE_VALUES = 0.03


def measure_impact(subject: Subject, request: ImpactRequest) -> Impact:
    check_counts(subject.limits, paths=request.paths)
    [recipe] = recipes_for(request, [request.model])
    windows = _raw_and_corrected(subject, request)
    grid = windows[1].grid
    check_simulation(subject.limits, grid, request.paths, horizon_needed(Closure.of(grid)))
    check_fits(subject.limits, grid, recipe)

    raw, corrected = (recipe.project(window) for window in windows)
    ranking, notices = _ranking(request, windows)
    if np.allclose(windows[0].exposure, windows[1].exposure, rtol=1e-12, atol=0, equal_nan=True):
        message = (
            f"Method {request.method} changes no exposure in this window, so there is no impact to show."
        )
        notices.append(Notice("nothing_corrected", message))
    annuities = _annuities(raw, corrected, subject.sex, request)
    notices += _model_risk(request, corrected, np.array([row["corrected"] for row in annuities]), subject.sex)
    before, after = (improvements(window.rate) for window in windows)
    options = window_options(windows[1]) | resolved(request, recipe) | simulation_options(request)
    options |= {"models": request.models, "interest": request.interest}
    cohort_terms = {
        "cohorts": grid.cohorts.tolist(),
        "raw": raw.fit.terms.gc,
        "corrected": corrected.fit.terms.gc,
    }
    return Impact.model_validate(
        {
            **subject.about(options, [*raw.notices, *corrected.notices, *notices]),
            "model": request.model,
            "converged": raw.fit.converged and corrected.fit.converged,
            "interest": request.interest,
            "valuation_year": grid.year_span.last + 1,
            "ages": grid.ages.tolist(),
            "years": grid.years.tolist(),
            "annuities": annuities,
            "closing": corrected.closure.description,
            "life_expectancy": {
                "age": grid.age_span.first,
                "raw": _period_expectancies(subject, grid, raw=True),
                "corrected": _period_expectancies(subject, grid, raw=False),
            },
            "improvement_volatility": {
                "raw": before.volatility,
                "corrected": after.volatility,
                "mean_raw": before.mean_volatility,
                "mean_corrected": after.mean_volatility,
            },
            "cohort_terms": cohort_terms if recipe.model.cohort_term else None,
            "model_ranking": ranking,
        }
    )


def _raw_and_corrected(subject: Subject, request: ImpactRequest) -> list[Experience]:
    """Both on the cells that have both rates, so that their likelihoods count the same deaths."""
    table = subject.table()
    corrected = analysed(experience_of(table), request.ages, request.years, adults=True)
    raw = experience_of(table, raw=True).window(corrected.grid.age_span, corrected.grid.year_span)
    deaths = np.where(raw.known & corrected.known, corrected.deaths, np.nan)
    return [Experience(corrected.grid, deaths, window.exposure) for window in (raw, corrected)]


def _annuities(
    raw: Projection, corrected: Projection, sex: Sex, request: ImpactRequest
) -> list[dict[str, Any]]:
    grid, random = raw.fit.grid, np.random.default_rng(request.seed)
    before, after = (central_annuities(projection, sex, request.interest) for projection in (raw, corrected))
    ages = grid.ages[grid.single_ages]
    columns = {
        "age": ages.tolist(),
        "cohort": (grid.year_span.last + 1 - ages).tolist(),
        "cohort_projected": _has_projected_term(corrected, ages).tolist(),
        "raw": before,
        "corrected": after,
        "change": quotient(after, before) - 1,
        "sd": simulated_annuities(corrected, sex, request.interest, request.paths, random).std(axis=1),
        "life_expectancy_raw": cohort_expectancies(raw, sex),
        "life_expectancy_corrected": cohort_expectancies(corrected, sex),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _has_projected_term(projection: Projection, ages: Integers) -> Mask:
    grid, terms = projection.fit.grid, projection.fit.terms.gc
    if terms is None:
        return np.zeros(len(ages), dtype=bool)
    return ~np.isin(grid.year_span.last + 1 - ages, grid.cohorts[np.isfinite(terms)])


def _model_risk(request: ImpactRequest, priced: Projection, own: Floats, sex: Sex) -> list[Notice]:
    """Models with a cohort term agree on the correction's effect, but much less on the values."""
    if priced.fit.terms.gc is None:
        return []
    try:
        plain = recipe_with(MODELS["lc"], {"jump_off": request.jump_off}).project(priced.fit.experience)
    except BadInput:
        return []
    other = central_annuities(plain, sex, request.interest)
    gaps = np.nan_to_num(np.abs(quotient(own, other) - 1))
    if gaps.max(initial=0) <= _LIKE_VALUES:
        return []
    worst = int(gaps.argmax())
    message = (
        f"The annuity values depend on the model: at age {priced.fit.grid.ages[worst]}, {request.model} "
        f"gives {own[worst]:.2f} and lc {other[worst]:.2f}. Rely on their change, or backtest the models."
    )
    return [Notice("values_depend_on_model", message)]


def _period_expectancies(subject: Subject, grid: Grid, raw: bool) -> list[float]:
    series = life_table_series(subject, raw)
    schedules = (period_schedule(series, subject.sex, Span(year, year)) for year in grid.years.tolist())
    return [life_table(schedule.from_age(grid.age_span.first))["ex"][0] for schedule in schedules]


def _ranking(request: ImpactRequest, windows: list[Experience]) -> tuple[list[dict[str, Any]], list[Notice]]:
    given = {"link": request.link or "log", "clip": request.clip, "cohort_trend": request.cohort_trend}
    fits: dict[str, list[Fit]] = {}
    notices = []
    for name in request.models:
        recipe = recipe_with(MODELS[name], given)
        if recipe.model.least_squares:
            raise BadInput("bad_option", f"BIC ranks maximum-likelihood fits; take {name} out of models.")
        try:
            fits[name] = [recipe.fit(window) for window in windows]
        except BadInput as error:
            notices.append(Notice("model_left_out", f"{name} is not in the ranking. {error.detail}"))
    if len({pair[1].nobs for pair in fits.values()}) > 1:
        message = (
            "Some years have too few cells for the larger models, so the BICs do not count the same cells."
        )
        notices.append(Notice("ranking_unequal_cells", message))
    if stalled := [name for name, pair in fits.items() if not all(fit.converged for fit in pair)]:
        message = (
            f"In the ranking, {', '.join(stalled)} stopped short of a maximum: the true BIC may be lower."
        )
        notices.append(Notice("not_converged", message))
    on_raw = sorted(fits, key=lambda name: fits[name][0].bic)
    return [
        {
            "model": name,
            "npar": corrected.npar,
            "bic_raw": raw.bic,
            "bic_corrected": corrected.bic,
            "rank_raw": on_raw.index(name) + 1,
            "rank_corrected": rank,
            "converged_raw": raw.converged,
            "converged_corrected": corrected.converged,
        }
        for rank, (name, (raw, corrected)) in enumerate(
            sorted(fits.items(), key=lambda item: item[1][1].bic), 1
        )
    ], notices
