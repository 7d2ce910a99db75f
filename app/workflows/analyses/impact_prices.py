"""Annuities on the raw and on the corrected exposures, under a classical model or under `auto`."""

from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.schemas.analyses.impact import ImpactRequest
from app.services.actuarial.annuities import (
    central_annuities,
    cohort_expectancies,
    horizon_needed,
    simulated_annuities,
)
from app.services.actuarial.survival import OLDEST_AGE, Closure
from app.services.forecasting import outlook
from app.services.forecasting.auto.basis import AutoBasis
from app.services.forecasting.checks import RETIREMENT
from app.services.forecasting.classical.basis import projection_notices
from app.services.forecasting.classical.extrapolation import Extrapolation
from app.services.forecasting.classical.refits import refits
from app.services.lexis import Floats, Grid, Integers, Mask, Notice, Sex, quotient
from app.services.models.experience import Experience
from app.services.models.registry import MODELS
from app.services.spans import Span
from app.workflows.analyses.basis import auto_basis, auto_options, refuse_other_options, shocks_in
from app.workflows.analyses.budget import check_fits, check_paths, check_simulation
from app.workflows.analyses.default_ages import other_default_notices
from app.workflows.analyses.draws import drawn_exposures
from app.workflows.analyses.specs import group_members, resolved, spec_with, specs_for
from app.workflows.mortality_data import MortalityData

_LIKE_VALUES = 0.03
_RANKING_OPTIONS = ("link", "clip", "cohort_trend", "group")


@dataclass(frozen=True)
class Prices:
    """`fields` are those of the answer that come from the pricing model."""

    options: dict[str, Any]
    notices: list[Notice]
    fields: dict[str, Any]


def classical_prices(
    mortality: MortalityData, request: ImpactRequest, raw_data: Experience, corrected_data: Experience
) -> Prices:
    grid, sex, interest = corrected_data.grid, mortality.sex, request.interest
    # A group may be named for the ranking alone.
    pricing = request
    if "li-lee" in request.models and "group" not in MODELS[request.model].options:
        pricing = request.model_copy(update={"group": None})
    [raw_spec], [spec] = (specs_for(mortality, pricing, [request.model], raw=raw) for raw in (True, False))
    horizon = horizon_needed(Closure.of(grid))
    check_simulation(mortality.limits, grid, max(request.paths, request.exposure_draws), horizon)
    check_fits(mortality.limits, grid, spec, request.exposure_draws)

    raw, corrected = raw_spec.extrapolate(raw_data), spec.extrapolate(corrected_data)
    shocks = shocks_in(mortality, request, grid.year_span)
    notices = _each_kind_once(
        *(projection_notices(request.model, one, sex, shocks, horizon) for one in (raw, corrected))
    )

    def simulated(draws: list[Extrapolation]) -> Floats:
        paths, random = ceil(request.paths / len(draws)), np.random.default_rng(request.seed)
        return simulated_annuities(draws, sex, interest, paths, random)

    ages = grid.ages[grid.single_ages]
    values = [central_annuities(one, sex, interest) for one in (raw, corrected)]
    expectancies = [cohort_expectancies(one, sex) for one in (raw, corrected)]
    projected = _has_projected_term(corrected, ages)
    fields: dict[str, Any] = {
        "converged": raw.fit.converged and corrected.fit.converged,
        "annuities": _annuities(grid, values, expectancies, simulated([corrected]), projected),
        "closing": corrected.closure.description,
        "cohort_terms": None,
        "group": group_members(spec),
    }
    if spec.model.cohort_term:
        fields["cohort_terms"] = _cohort_terms(grid, raw.fit.terms.gc, corrected.fit.terms.gc)
    if request.exposure_draws:
        exposures = drawn_exposures(mortality, grid, request.exposure_draws, _exposure_random(request))
        draws, failures = refits(spec, corrected, exposures, None)
        central = np.array([central_annuities(draw, sex, interest) for draw in draws]).T
        fields["present_values"] = _present_values(grid, simulated([raw]), simulated(draws), central)
        notices += failures
    notices += _model_risk(request, corrected, values[1], sex)
    notices += other_default_notices(mortality, spec, corrected, RETIREMENT, "/impact")
    return Prices(resolved(pricing, spec), notices, fields)


def auto_prices(mortality: MortalityData, request: ImpactRequest, grid: Grid) -> Prices:
    """`grid` only says which ages and cohorts are shown."""
    refuse_other_options(request, _RANKING_OPTIONS)
    years = request.years or Span(mortality.table().grid.year_span.first, grid.year_span.last)
    raw, corrected = (auto_basis(mortality, request, years, raw=is_raw) for is_raw in (True, False))
    ages = Span(grid.age_span.first, grid.age_span.last - grid.is_open)
    if not (ages.length and Span(corrected.ages.first, OLDEST_AGE - 1).covers(ages)):
        raise BadInput(
            "window_outside_data", f"ages={grid.age_span} must be single ages within {corrected.ages}."
        )
    paths = max(request.paths, request.exposure_draws)
    check_paths(mortality.limits, corrected.ages.length, paths, OLDEST_AGE - ages.first)
    notices = _each_kind_once(raw.notices, corrected.notices)

    def central(basis: AutoBasis) -> Floats:
        coming = (rates[:, None] for rates in basis.central(OLDEST_AGE - ages.first).T)
        return outlook.annuities(basis, coming, ages, request.interest)[:, 0]

    def simulated(basis: AutoBasis) -> Floats:
        coming = basis.simulate(request.paths, np.random.default_rng(request.seed))
        return outlook.annuities(basis, coming, ages, request.interest)

    values, futures = [central(raw), central(corrected)], simulated(corrected)
    expectancies = [outlook.cohort_expectancies(basis, ages) for basis in (raw, corrected)]
    projected = grid.year_span.last + 1 - ages.values() > corrected.grid.cohort_span.last
    fields = {
        "converged": raw.surface.converged and corrected.surface.converged,
        "annuities": _annuities(grid, values, expectancies, futures, projected),
        "closing": corrected.assumptions.closing,
        "cohort_terms": _cohort_terms(grid, *(_fitted_terms(basis, grid) for basis in (raw, corrected))),
        "basis": corrected.assumptions,
    }
    if request.exposure_draws:
        data, drawn = corrected.series[mortality.sex], []
        for exposure in drawn_exposures(
            mortality, data.grid, request.exposure_draws, _exposure_random(request)
        ):
            stop_if_abandoned()
            series = {mortality.sex: replace(data, exposure=exposure)}
            left_out = corrected.assumptions.years_left_out
            drawn.append(central(AutoBasis(series, mortality.sex, (), left_out, request.drift_years)))
        by_draw = np.array(drawn).T
        # The errors of the future are the same whatever the exposures, so each path takes one draw's shift.
        shift = quotient(by_draw, values[1][:, None])[:, np.arange(request.paths) % len(drawn)]
        fields["present_values"] = _present_values(grid, simulated(raw), futures * shift, by_draw)
    return Prices(auto_options(request, corrected), notices, fields)


def _exposure_random(request: ImpactRequest) -> np.random.Generator:
    return np.random.default_rng([request.seed, 1])


def _each_kind_once(raw: tuple[Notice, ...], corrected: tuple[Notice, ...]) -> list[Notice]:
    codes = {notice.code for notice in corrected}
    return [*(notice for notice in raw if notice.code not in codes), *corrected]


def _by_age(grid: Grid, columns: dict[str, Any]) -> list[dict[str, Any]]:
    ages = grid.ages[grid.single_ages]
    columns = {"age": ages.tolist(), "cohort": (grid.year_span.last + 1 - ages).tolist(), **columns}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _annuities(
    grid: Grid, values: list[Floats], expectancies: list[Floats], futures: Floats, projected: Mask
) -> list[dict[str, Any]]:
    """`values` and `expectancies` are raw and then corrected; `futures` are corrected, `[age, path]`."""
    columns = {
        "cohort_projected": projected.tolist(),
        "raw": values[0],
        "corrected": values[1],
        "change": quotient(values[1], values[0]) - 1,
        "sd": futures.std(axis=1),
        "life_expectancy_raw": expectancies[0],
        "life_expectancy_corrected": expectancies[1],
    }
    return _by_age(grid, columns)


def _present_values(grid: Grid, raw: Floats, corrected: Floats, by_draw: Floats) -> list[dict[str, Any]]:
    """`raw` and `corrected` are `[age, path]`, and `by_draw` are central values `[age, draw]`."""
    mean_raw, mean_corrected = (values.mean(axis=1, dtype=np.float64) for values in (raw, corrected))
    columns = {
        "mean_raw": mean_raw,
        "sd_raw": raw.std(axis=1),
        "mean_corrected": mean_corrected,
        "sd_corrected": corrected.std(axis=1),
        "change": quotient(mean_corrected, mean_raw) - 1,
        "sd_exposures": by_draw.std(axis=1),
    }
    return _by_age(grid, columns)


def _cohort_terms(grid: Grid, raw: Floats | None, corrected: Floats | None) -> dict[str, Any]:
    return {"cohorts": grid.cohorts.tolist(), "raw": raw, "corrected": corrected}


def _fitted_terms(basis: AutoBasis, grid: Grid) -> Floats:
    return np.where(np.isin(grid.cohorts, basis.grid.cohorts), basis.cohort_terms(grid.cohorts), np.nan)


def _has_projected_term(projection: Extrapolation, ages: Integers) -> Mask:
    grid, terms = projection.fit.grid, projection.fit.terms.gc
    if terms is None:
        return np.zeros(len(ages), dtype=bool)
    return ~np.isin(grid.year_span.last + 1 - ages, grid.cohorts[np.isfinite(terms)])


def _model_risk(request: ImpactRequest, priced: Extrapolation, own: Floats, sex: Sex) -> list[Notice]:
    """Models with a cohort term agree on the correction's effect, but much less on the values."""
    if priced.fit.terms.gc is None:
        return []
    given = {
        "jump_off": request.jump_off,
        "exclude_years": request.exclude_years or [],
        "drift_years": request.drift_years,
    }
    try:
        plain = spec_with(MODELS["lc"], given).extrapolate(priced.fit.experience)
    except BadInput:
        return []
    other = central_annuities(plain, sex, request.interest)
    gaps = np.nan_to_num(np.abs(quotient(own, other) - 1))
    if gaps.max(initial=0) <= _LIKE_VALUES:
        return []
    worst = int(gaps.argmax())
    message = (
        f"The annuity values depend on the model: at age {priced.fit.grid.ages[worst]}, {request.model} "
        f"gives {own[worst]:.2f} and lc {other[worst]:.2f}. Rely on their change, or use model=auto."
    )
    return [Notice("values_depend_on_model", message)]
