"""`bayesian`: the exact posterior of Cairns et al. (2016), section 4 and appendix A.

log D = log E + phi + Y + noise of variance 1 / D. In each year the log rate Y has small third differences in
age; the exposure error phi is AR(1) along cohorts. All is Gaussian, so no sampler is needed: with Y
integrated out, the precision of phi is block tridiagonal, a block a year.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from pydantic import Field

from app.errors import BadInput
from app.services.correction.auto import AUTO
from app.services.correction.convexity import CONVEXITY
from app.services.correction.coverage import again_notices
from app.services.correction.exposures import raw_exposure
from app.services.correction.method import Estimate, Method, MethodOptions
from app.services.correction.tridiagonal import BlockTridiagonal
from app.services.lexis import Dataset, Floats, Grid, Mask, Notice, Sex, quotient
from app.services.spans import Span

PAPER_AGES = Span(40, 95)
_FEWEST_AGES = 4  # a third difference
_FEWEST_DEATHS = 0.5
_ENOUGH_DEATHS = 10


class BayesianOptions(MethodOptions):
    sigma_y: float = Field(
        0.01, ge=1e-4, le=1, description="Standard deviation of the third differences in age of log rates."
    )
    sigma_phi: float = Field(
        0.02, ge=1e-4, le=0.5, description="Standard deviation of a year's new error in a log exposure."
    )
    theta: float = Field(
        0.9,
        ge=0,
        le=0.999,
        description="The part of a cohort's exposure error that lasts into the next year.",
    )
    bayesian_ages: Span | None = Field(
        None, description="The ages modelled; others are left alone. Default: those of 40-95 in the data."
    )
    after_convexity: bool = Field(
        False, description="Apply the convexity adjustment first (needs mid-year population and births)."
    )
    after_auto: bool = Field(False, description="Start from the exposures that method auto gives.")
    level: float = Field(0.95, ge=0.01, le=0.9999, description="Probability inside the credible interval.")


@dataclass(frozen=True, eq=False)
class _Posterior:
    """`phi` (its mean) and `observed` are `[age, year]` on `window`; `start` is on the whole grid."""

    start: Estimate
    window: Grid
    rows: slice
    observed: Mask
    phi: Floats
    precision: BlockTridiagonal

    def exposure(self, phi: Floats) -> Floats:
        exposure = self.start.exposure.copy()
        exposure[self.rows] *= np.exp(phi)
        return exposure


def draw_exposures(
    data: Dataset, sex: Sex, options: BayesianOptions, random: np.random.Generator, count: int
) -> Iterator[Floats]:
    """Whole-grid exposures from the posterior; ages outside the model are the same in every draw."""
    posterior = _posterior(data, sex, options)
    for _ in range(count):
        error = posterior.precision.colour(random.standard_normal(posterior.phi.T.shape)).T
        yield posterior.exposure(posterior.phi + error)


def _posterior(data: Dataset, sex: Sex, options: BayesianOptions) -> _Posterior:
    start = _starting_point(data, sex, options)
    window = data.grid.window(_modelled_ages(data.grid, options.bayesian_ages), None)
    rows = data.grid.age_span.slice_of(window.age_span)
    deaths = data.series[sex].deaths[rows]
    rate = quotient(deaths, start.exposure[rows])
    observed = (deaths >= _FEWEST_DEATHS) & (rate > 0)
    observed &= observed.sum(axis=0) >= _FEWEST_AGES
    if not observed.any():
        raise BadInput(
            "too_little_data",
            f"Method bayesian needs a year with deaths and exposure at {_FEWEST_AGES} or more of the ages "
            f"{window.age_span}; the data has none.",
        )
    log_rate = np.log(np.where(observed, rate, 1.0))
    try:
        evidence = _roughness_precisions(np.where(observed, deaths, 0.0), options.sigma_y)
        precision = _with_prior(evidence, options)
    except np.linalg.LinAlgError:
        raise BadInput(
            "ill_conditioned",
            "Method bayesian cannot be solved accurately on this data with these options. "
            "Raise sigma_y, or narrow bayesian_ages to ages with deaths.",
        ) from None
    phi = precision.solve(np.einsum("txy,yt->tx", evidence, log_rate)).T
    return _Posterior(start, window, rows, observed, phi, precision)


def _starting_point(data: Dataset, sex: Sex, options: BayesianOptions) -> Estimate:
    if options.after_auto and options.after_convexity:
        raise BadInput(
            "option_not_applicable",
            "Set after_auto or after_convexity, not both: auto already adjusts a mid-year population.",
        )
    if options.after_auto:
        return AUTO.estimate(data, sex, AUTO.options())
    if not options.after_convexity:
        return Estimate(raw_exposure(data, sex), np.full(data.grid.cohort_span.length, "none"))
    if obstacle := CONVEXITY.obstacle(data):
        raise BadInput("method_not_possible", f"after_convexity cannot be used. {obstacle}")
    return CONVEXITY.estimate(data, sex, MethodOptions())


def _modelled_ages(grid: Grid, asked: Span | None) -> Span:
    single = grid.single_age_span
    if asked is not None and not single.covers(asked):
        raise BadInput(
            "window_outside_data",
            f"bayesian_ages={asked} reaches outside the data, whose single ages are {single}.",
        )
    ages = asked or single.overlap(PAPER_AGES)
    if ages is None or ages.length < _FEWEST_AGES:
        raise BadInput(
            "too_little_data",
            f"Method bayesian needs at least {_FEWEST_AGES} single ages in bayesian_ages="
            f"{asked or PAPER_AGES}; the data covers ages {grid.age_span}.",
        )
    return ages


def _roughness_precisions(weights: Floats, sigma_y: float) -> Floats:
    """`[year, age, age]`: the precision of a year's log rates about phi, with the smooth Y integrated out."""
    third = np.diff(np.eye(len(weights)), 3, axis=0)
    penalty = third.T @ third / sigma_y**2
    precisions = np.zeros((weights.shape[1], *penalty.shape))
    for year in np.flatnonzero(weights.any(axis=0)):
        weight = weights[:, year]
        block = weight[:, None] * np.linalg.solve(np.diag(weight) + penalty, penalty)
        precisions[year] = (block + block.T) / 2
    return precisions


def _with_prior(evidence: Floats, options: BayesianOptions) -> BlockTridiagonal:
    years, ages, _ = evidence.shape
    theta, variance = options.theta, options.sigma_phi**2
    ageing = theta * np.eye(ages, k=-1)
    ageing[0, 0] = theta
    stationary = theta ** (2.0 * np.maximum.outer(np.arange(ages), np.arange(ages)))
    np.fill_diagonal(stationary, 1.0)
    first = np.linalg.inv(stationary) * (1 - theta**2) / variance
    arriving, leaving = np.eye(ages) / variance, ageing.T @ ageing / variance
    diagonal = (
        block + (arriving if year else first) + leaving * (year < years - 1)
        for year, block in enumerate(evidence)
    )
    return BlockTridiagonal(diagonal, -ageing / variance)


def _cohort_sd(grid: Grid, posterior: _Posterior, exposure: Floats, raw: Floats) -> Floats:
    """The standard deviation of each diagonal's summed exposure, to first order in phi, over its raw sum."""
    slopes = np.nan_to_num(np.maximum(exposure[posterior.rows], 0.0))
    index = grid.cohort_index[posterior.rows]
    cohorts = np.arange(grid.cohort_span.length)
    sums = (slopes[:, [year]] * (index[:, [year]] == cohorts) for year in range(grid.year_span.length))
    variance = np.zeros(len(cohorts))
    for white in posterior.precision.whiten(sums):
        variance += np.einsum("xc,xc->c", white, white)
    return quotient(np.sqrt(variance), grid.cohort_sums(np.maximum(raw, 0.0)))


def _cell_uncertainty(posterior: _Posterior, indicator: Floats, level: float) -> dict[str, Floats]:
    variance = np.full(indicator.shape, np.nan)
    variance[posterior.rows] = posterior.precision.variances().T
    reach = np.exp(NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variance))
    return {
        "indicator_sd": indicator * np.sqrt(np.expm1(variance) * np.exp(variance)),
        "indicator_low": indicator / reach,
        "indicator_high": indicator * reach,
    }


def _sparse_notices(posterior: _Posterior, deaths: Floats) -> tuple[Notice, ...]:
    sparse = deaths[posterior.rows] < _ENOUGH_DEATHS
    if not sparse.any():
        return ()
    message = (
        f"There are fewer than {_ENOUGH_DEATHS} deaths in {posterior.window.describe(sparse)}. The model's "
        "log-normal deaths are a poor description there; consider a narrower bayesian_ages."
    )
    return (Notice("few_deaths", message),)


def _bayesian(data: Dataset, sex: Sex, options: BayesianOptions) -> Estimate:
    grid, raw = data.grid, raw_exposure(data, sex)
    posterior = _posterior(data, sex, options)
    exposure = posterior.exposure(posterior.phi)
    observed = np.zeros(grid.size)
    observed[posterior.rows] = posterior.observed
    modelled = grid.cohort_sums(observed) > 0
    summarised = ~grid.spread(modelled)
    summarised[posterior.rows] = True
    return Estimate(
        exposure,
        np.where(modelled, "model", posterior.start.sources),
        cohort_sd=np.where(modelled, _cohort_sd(grid, posterior, exposure, raw * summarised), np.nan),
        cells=_cell_uncertainty(posterior, quotient(exposure, raw), options.level),
        warnings=posterior.start.warnings
        + _sparse_notices(posterior, data.series[sex].deaths)
        + (() if options.after_auto else again_notices(data)),
        details={**posterior.start.details, "bayesian_ages": str(posterior.window.age_span)},
        summarised=summarised,
        recount=posterior.start.recount,
    )


BAYESIAN = Method(
    name="bayesian",
    # It can start from either of these, so their numbers are its own.
    version=1 + AUTO.version + CONVEXITY.version,
    summary="Exposure errors by cell that make each year's rates smooth in age, with credible intervals.",
    reference="Cairns, Blake, Dowd and Kessler (2016), section 4 and appendix A",
    estimate=_bayesian,
    options=BayesianOptions,
)
