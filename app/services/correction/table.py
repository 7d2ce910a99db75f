"""Runs a method, and lays its exposures out as a table in the shape asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.errors import BadInput
from app.services.actuarial.survival import death_probability, infant_share
from app.services.births import EVEN_MEAN
from app.services.correction.checks.review import review
from app.services.correction.checks.verdict import Checks
from app.services.correction.exposures import (
    even_birthdays,
    hmd_exposures,
    next_year,
    territory_ratio,
)
from app.services.correction.inferred.observe import observe
from app.services.correction.method import Estimate, Method, MethodOptions
from app.services.correction.split import split_notices
from app.services.lexis import Dataset, Floats, Grid, Notice, Sex, Shape, quotient
from app.services.notices import bearing_on
from app.services.spans import Span

CORE_FIELDS = ("deaths", "exposure_raw", "exposure", "rate_raw", "rate", "indicator")
UNCERTAINTY_FIELDS = ("indicator_sd", "indicator_low", "indicator_high")
# Sent only when asked for, each from the rate named.
PROBABILITY_FIELDS = {"q": "rate", "q_raw": "rate_raw"}


@dataclass(frozen=True, eq=False)
class CorrectedTable:
    """Raw and corrected exposures of one sex. The `cohort_*` vectors go by `grid.cohorts`.

    A cohort's indicator is its corrected over its raw exposure, summed over all its single ages in the
    data that the method covers, so no window changes it. It leaves out any recount of the population.
    """

    grid: Grid
    sex: Sex
    method: str
    deaths: Floats
    exposure_raw: Floats
    exposure: Floats
    cohort_indicator: Floats
    cohort_source: NDArray[np.str_]
    cohort_sd: Floats
    cells: Mapping[str, Floats] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    checks: Checks | None = None

    @property
    def rate_raw(self) -> Floats:
        return quotient(self.deaths, self.exposure_raw)

    @property
    def rate(self) -> Floats:
        return quotient(self.deaths, self.exposure)

    @property
    def indicator(self) -> Floats:
        return quotient(np.where(self.exposure > 0, self.exposure, np.nan), self.exposure_raw)

    @property
    def recount(self) -> Floats:
        """The factor by which the population was recounted: 1 where it was not."""
        return self.cells["recount"] if "recount" in self.cells else np.ones(self.grid.size)

    @property
    def is_recounted(self) -> bool:
        return bool((self.recount != 1).any())

    @property
    def fields(self) -> tuple[str, ...]:
        """Those that are sent unless others are asked for."""
        return CORE_FIELDS + tuple(name for name in UNCERTAINTY_FIELDS if name in self.cells)

    @property
    def available_fields(self) -> tuple[str, ...]:
        """A triangle is half a year of life, so it has no probability of dying within a year."""
        if self.grid.shape in ("lower", "upper"):
            return (*self.fields, "recount")
        return (*self.fields, *PROBABILITY_FIELDS, "recount")

    def matrix(self, name: str) -> Floats:
        """One of `available_fields`."""
        if name in PROBABILITY_FIELDS:
            return self._probabilities(self.matrix(PROBABILITY_FIELDS[name]))
        cells: Floats = self.cells[name] if name in self.cells else getattr(self, name)
        return cells

    def _probabilities(self, rate: Floats) -> Floats:
        q = death_probability(rate)
        if self.grid.age_span.first == 0:
            q[0] = death_probability(rate[0], infant_share(rate[0], self.sex))
        if self.grid.is_open:
            # A cohort that is still alive has not reached the open group.
            q[-1] = np.where(np.isfinite(self.exposure[-1]), 1.0, np.nan)
        return q

    def window(self, ages: Span | None, years: Span | None) -> "CorrectedTable":
        grid = self.grid.window(ages, years)
        cohorts = self.grid.cohort_span.slice_of(grid.cohort_span)
        return replace(
            self,
            grid=grid,
            deaths=self.grid.cut(self.deaths, grid),
            exposure_raw=self.grid.cut(self.exposure_raw, grid),
            exposure=self.grid.cut(self.exposure, grid),
            cohort_indicator=self.cohort_indicator[cohorts],
            cohort_source=self.cohort_source[cohorts],
            cohort_sd=self.cohort_sd[cohorts],
            cells={name: self.grid.cut(cells, grid) for name, cells in self.cells.items()},
            warnings=self.warnings if grid == self.grid else tuple(bearing_on(self.warnings, grid.scope)),
        )


def correct(
    data: Dataset, sex: Sex, method: Method, shape: Shape = "period", options: MethodOptions | None = None
) -> CorrectedTable:
    """The whole table of a sex that the data holds."""
    _check_possible(data, method, shape)
    estimate = method.estimate(data, sex, options or method.options())
    grid, deaths, raw, corrected = _lay_out(data, sex, shape, estimate)
    period_raw = raw if shape == "period" else observe(data).raw_exposure(sex)
    checks, findings = review(data, sex, period_raw, estimate)
    warnings = data.warnings + findings + split_notices(data, sex) + estimate.warnings
    warnings += _empty_cell_notices(grid, deaths, raw, corrected)
    raw, corrected = (np.where(cells < 0, np.nan, cells) for cells in (raw, corrected))
    both = np.isfinite(raw) & np.isfinite(corrected)
    if estimate.summarised is not None:
        both &= estimate.summarised
    sources, sd = _cohort_labels(data.grid, grid, estimate)
    cells, as_counted = dict(estimate.cells) if shape == "period" else {}, corrected
    if (recount := _recount_of(data, sex, shape, estimate, corrected)) is not None:
        cells["recount"], as_counted = recount, quotient(corrected, recount)
    return CorrectedTable(
        grid=grid,
        sex=sex,
        method=method.name,
        deaths=deaths,
        exposure_raw=raw,
        exposure=corrected,
        cohort_indicator=quotient(
            grid.cohort_sums(np.where(both, as_counted, 0.0)), grid.cohort_sums(np.where(both, raw, 0.0))
        ),
        cohort_source=sources,
        cohort_sd=sd,
        cells=cells,
        warnings=warnings,
        details=estimate.details,
        checks=checks,
    )


def _check_possible(data: Dataset, method: Method, shape: Shape) -> None:
    if obstacle := method.obstacle(data):
        raise BadInput("method_not_possible", obstacle)
    if shape not in method.shapes:
        raise BadInput(
            "shape_not_possible",
            f"Method {method.name} corrects period tables only. For shape={shape} use auto or v6.",
        )
    if shape != "period" and "population" not in data.holdings:
        raise BadInput(
            "shape_not_possible",
            f"shape={shape} needs population on 1 January; from exposures or mid-year population "
            "only the period table can be computed.",
        )


def _lay_out(
    data: Dataset, sex: Sex, shape: Shape, estimate: Estimate
) -> tuple[Grid, Floats, Floats, Floats]:
    """The grid, deaths, raw exposure and corrected exposure of a shape."""
    period = data.grid
    if shape == "period":
        return period, data.series[sex].deaths, observe(data).raw_exposure(sex), estimate.exposure
    raw, corrected = hmd_exposures(data, sex, even_birthdays(data))[1], estimate.triangles
    assert corrected is not None
    grid = replace(period, shape=shape)
    if shape == "lower":
        return grid, corrected.deaths_lower, raw.exposure_lower, corrected.exposure_lower
    if shape == "upper":
        return grid, corrected.deaths_upper, raw.exposure_upper, corrected.exposure_upper
    deaths = corrected.deaths_lower + next_year(corrected.deaths_upper) * territory_ratio(data, sex)
    return (
        replace(grid, year_span=period.cohort_span),
        period.by_cohort(deaths),
        period.by_cohort(raw.exposure_cohort()),
        period.by_cohort(corrected.exposure_cohort()),
    )


def _recount_of(
    data: Dataset, sex: Sex, shape: Shape, estimate: Estimate, corrected: Floats
) -> Floats | None:
    if estimate.recount is None or shape == "period":
        return estimate.recount
    as_counted = _lay_out(data, sex, shape, replace(estimate, triangles=estimate.triangles_as_counted))[-1]
    return quotient(corrected, as_counted, 1.0)


def _cohort_labels(period: Grid, grid: Grid, estimate: Estimate) -> tuple[NDArray[np.str_], Floats]:
    """Each cohort's source and standard error, in the cohorts of `grid`."""
    sources, born = estimate.sources, estimate.birthdays
    sd = np.full(period.cohort_span.length, np.nan)
    if grid.shape == "period" and estimate.cohort_sd is not None:
        sd = estimate.cohort_sd
    elif grid.shape in ("lower", "upper") and born is not None and born.sd is not None:
        # A triangle's indicator is its cohort's mean birthday, or one minus it, over a half.
        sd = (born.sd[1:] if grid.shape == "lower" else born.sd[:-1]) / EVEN_MEAN
    if grid.shape != "period" and born is not None:
        # Outside the period table a cell holds one year of birth, not two.
        by_birth_year = np.where(born.counted, "births", "none" if born.sd is None else "inferred")
        sources = by_birth_year[:-1] if grid.shape == "upper" else by_birth_year[1:]
    return sources, sd


def _empty_cell_notices(grid: Grid, deaths: Floats, raw: Floats, corrected: Floats) -> tuple[Notice, ...]:
    notices = []
    if (negative := (raw < 0) | (corrected < 0)).any():
        message = (
            f"The exposure formula goes negative in {grid.describe(negative)}: too few people for a rate."
        )
        notices.append(Notice("negative_exposure", message, scope=grid.scope_of(negative)))
    if (orphaned := (corrected == 0) & (deaths > 0)).any():
        message = f"There are deaths but no exposure in {grid.describe(orphaned)}, so no rate."
        notices.append(Notice("deaths_without_exposure", message, scope=grid.scope_of(orphaned)))
    return tuple(notices)
