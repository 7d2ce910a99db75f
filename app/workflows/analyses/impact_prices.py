"""Annuities on the raw and on the corrected exposures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.errors import BadInput
from app.schemas.analyses.impact import ImpactRequest
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.checks import RETIREMENT, check_forecast
from app.services.forecasting.classical.basis import ClassicalBasis
from app.services.forecasting.outlook import cohort_expectancies
from app.services.lexis import Floats, Grid, Notice, cohort_of
from app.services.models.experience import Experience
from app.services.models.fit import Fit
from app.services.models.registry import AUTO_MODEL, MODELS
from app.services.pricing.unit_annuities import UnitAnnuities, relative_change, shifted_by_draws
from app.services.spans import Span
from app.workflows.analyses.basis import (
    BasisPlan,
    model_fields,
    model_options,
    refuse_other_options,
)
from app.workflows.analyses.budget import check_paths
from app.workflows.analyses.default_ages import other_default_notices
from app.workflows.analyses.draws import drawn_exposures, with_refits
from app.workflows.analyses.ignored import ignored, ignored_by_model
from app.workflows.analyses.specs import spec_with, specs_for
from app.workflows.mortality_data import MortalityData

_LIKE_VALUES = 0.03
_RANKING_OPTIONS = ("link", "clip", "cohort_trend", "group")


@dataclass(frozen=True)
class Prices:
    """`fields` are those of the answer that come from the pricing model."""

    options: dict[str, Any]
    notices: list[Notice]
    fields: dict[str, Any]


def compare_prices(
    mortality: MortalityData, request: ImpactRequest, raw_data: Experience, corrected_data: Experience
) -> Prices:
    grid = corrected_data.grid
    raw_plan, plan = _plan(mortality, request, raw_data, raw=True), _plan(mortality, request, corrected_data)
    ages = grid.single_age_span
    annuities = UnitAnnuities(ages, request.interest)
    horizon = annuities.years(plan.closure)
    check_paths(
        mortality.limits, plan.closure.ages.length, max(request.paths, request.exposure_draws), horizon
    )
    raw, corrected = raw_plan.fitted(request.exposure_draws), plan.fitted(request.exposure_draws)
    if not (ages.length and Span(corrected.ages.first, corrected.closure.end_age - 1).covers(ages)):
        raise BadInput(
            "window_outside_data", f"ages={grid.age_span} must be single ages within {corrected.ages}."
        )
    notices = _each_kind_once(check_forecast(raw, horizon), check_forecast(corrected, horizon))
    notices += ignored_by_model(request, corrected) + _ignored_by_ranking(request)

    cohorts = cohort_of(grid.year_span.last + 1, ages.values())
    lives = {"age": ages.values().tolist(), "cohort": cohorts.tolist()}
    before, after = annuities.central(raw), annuities.central(corrected)
    futures = annuities.simulated(corrected, request.paths, request.seed)
    columns = {
        "cohort_projected": corrected.fit.awaits_term(cohorts).tolist(),
        "raw": before,
        "corrected": after,
        "change": relative_change(before, after),
        "sd": futures.std(axis=1),
        "life_expectancy_raw": cohort_expectancies(raw, ages),
        "life_expectancy_corrected": cohort_expectancies(corrected, ages),
    }
    fields = model_fields(corrected) | {
        "converged": raw.fit.converged and corrected.fit.converged,
        "annuities": _rows(lives | columns),
        "closing": corrected.assumptions.closing,
        "cohort_terms": _cohort_terms(grid, raw.fit, corrected.fit),
    }
    if request.exposure_draws:
        drawn, by_draw, failures = _over_exposures(mortality, request, corrected, annuities, futures)
        raw_futures = annuities.simulated(raw, request.paths, request.seed)
        fields["present_values"] = _rows(lives | _present_values(raw_futures, drawn, by_draw))
        notices += failures
    if isinstance(corrected, ClassicalBasis):
        notices += _model_risk(request, corrected, annuities, after)
    notices += other_default_notices(mortality, corrected, RETIREMENT, "/impact")
    return Prices(model_options(request, corrected), notices, fields)


def _plan(
    mortality: MortalityData, request: ImpactRequest, window: Experience, raw: bool = False
) -> BasisPlan:
    if request.model == AUTO_MODEL:
        refuse_other_options(request, _RANKING_OPTIONS)
        return BasisPlan(mortality, request, None, window, request.years, raw)
    # A group may be named for the ranking alone.
    if "li-lee" in request.models and "group" not in MODELS[request.model].options:
        request = request.model_copy(update={"group": None})
    [spec] = specs_for(mortality, request, [request.model], raw)
    return BasisPlan(mortality, request, spec, window, request.years, raw)


def _ignored_by_ranking(request: ImpactRequest) -> tuple[Notice, ...]:
    """With `auto`, these options can only serve the ranked models."""
    if request.model != AUTO_MODEL:
        return ()
    taken = {option for name in request.models for option in MODELS[name].options}
    return ignored(request, set(_RANKING_OPTIONS) - taken, "none of the models has such an option")


def _over_exposures(
    mortality: MortalityData,
    request: ImpactRequest,
    basis: AutoBasis | ClassicalBasis,
    annuities: UnitAnnuities,
    futures: Floats,
) -> tuple[Floats, Floats, tuple[Notice, ...]]:
    """With the exposures drawn too: values `[age, path]`, central ones `[age, draw]`, and any failures."""
    count, random = request.exposure_draws, np.random.default_rng([request.seed, 1])
    if isinstance(basis, ClassicalBasis):
        basis, failures = with_refits(mortality, basis, 0, count, None, random)
        by_draw = annuities.central_on_each(basis.each_refit())
        return annuities.simulated(basis, request.paths, request.seed), by_draw, failures
    exposures = drawn_exposures(mortality, basis.series[basis.sex].grid, count, random)
    by_draw = annuities.central_on_each(map(basis.with_exposure, exposures))
    return shifted_by_draws(futures, annuities.central(basis), by_draw), by_draw, ()


def _each_kind_once(raw: tuple[Notice, ...], corrected: tuple[Notice, ...]) -> list[Notice]:
    codes = {notice.code for notice in corrected}
    return [*(notice for notice in raw if notice.code not in codes), *corrected]


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _present_values(raw: Floats, corrected: Floats, by_draw: Floats) -> dict[str, Floats]:
    mean_raw, mean_corrected = raw.mean(axis=1), corrected.mean(axis=1)
    return {
        "mean_raw": mean_raw,
        "sd_raw": raw.std(axis=1),
        "mean_corrected": mean_corrected,
        "sd_corrected": corrected.std(axis=1),
        "change": relative_change(mean_raw, mean_corrected),
        "sd_exposures": by_draw.std(axis=1),
    }


def _cohort_terms(grid: Grid, raw: Fit, corrected: Fit) -> dict[str, Any] | None:
    if corrected.terms.gc is None:
        return None
    cohorts = grid.cohorts
    return {
        "cohorts": cohorts.tolist(),
        "raw": raw.cohort_terms(cohorts),
        "corrected": corrected.cohort_terms(cohorts),
    }


def _model_risk(
    request: ImpactRequest, priced: ClassicalBasis, annuities: UnitAnnuities, own: Floats
) -> list[Notice]:
    """Warns when a model with a cohort term values annuities far from where Lee-Carter does."""
    if priced.fit.terms.gc is None:
        return []
    given = {
        "jump_off": request.jump_off,
        "exclude_years": request.exclude_years or [],
        "drift_years": request.drift_years,
    }
    try:
        plain = ClassicalBasis.of(spec_with(MODELS["lc"], given), priced.fit.experience, priced.sex)
    except BadInput:
        return []
    other = annuities.central(plain)
    gaps = np.nan_to_num(np.abs(relative_change(other, own)))
    if gaps.max(initial=0) <= _LIKE_VALUES:
        return []
    worst = int(gaps.argmax())
    message = (
        f"The annuity values depend on the model: at age {priced.fit.grid.ages[worst]}, {request.model} "
        f"gives {own[worst]:.2f} and lc {other[worst]:.2f}. Rely on their change, or use model=auto."
    )
    return [Notice("values_depend_on_model", message)]
