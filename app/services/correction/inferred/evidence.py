"""What deaths say about each cohort: how far its cells lie from curves that are smooth in age."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, Grid, Mask, quotient
from app.services.spans import Span

_RATE_KNOT_SPACING, _SHARE_KNOT_SPACING = 8, 25
_ROUGHNESS_PENALTY = 10.0
_PASSES = 6
# An age's own effect counts for half when it is seen in this many years.
_YEARS_FOR_AGE_EFFECT = 10
# Scatter is judged within so many ages and years of a cell.
_NEARBY = (7, 1)
FEWEST_AGES = 8
_LARGEST_EFFECT = 0.5
_EFFECT_SD = 0.05
# Makes the mean of no cells 0.
_NO_WEIGHT = 1e-12
# At these ages even birthdays give about this share: people are younger before the birthday than after it,
# though they meet more of the winter.
_PLAIN_AGES, _PLAIN_SHARE = Span(30, 69), 0.492
_LEVEL_YEARS, _LEVEL_SD = 12, 0.01

# From the fitted surface: the cells' residuals on its scale, and their weights.
Residuals = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Evidence:
    """By `grid.cohorts`: a departure, and its precision (0 where there is none). `weights` are the cells'."""

    departure: Floats
    precision: Floats
    weights: Floats

    @property
    def variance(self) -> Floats:
        return quotient(np.ones(1), self.precision)


def rate_evidence(grid: Grid, deaths: Floats, exposure: Floats, usable: Mask, cell_sd: Floats) -> Evidence:
    """The relative excess of each diagonal's deaths.

    `cell_sd`, by diagonal, is the error that the count of the living puts in each cell. Without it the ages
    with most deaths would speak for the whole cohort, census errors and all.
    """
    usable = _in_full_years(usable & (deaths >= 0) & (exposure > 0))
    usable &= np.where(usable, deaths, 0.0).sum(axis=0) > 0
    if not usable.any():
        return no_evidence(grid)
    block = _Block(grid, usable)
    deaths, exposure = block.cut(deaths, 0.0), block.cut(exposure, 1.0)

    def residuals(log_rate: Floats) -> tuple[Floats, Floats]:
        expected = exposure * np.exp(np.clip(log_rate, -30, 30))
        return np.minimum(deaths / expected - 1, 50), expected * block.usable

    five_ages = _Box(len(deaths), ages=2, years=0)
    start = np.log((five_ages.sums(deaths) + 0.5) / (five_ages.sums(exposure * block.usable) + 0.5))
    cell_variance = cell_sd[block.cohort_index] ** 2
    departure, weights = _backfit(block, residuals, start, _RATE_KNOT_SPACING, cell_variance)
    return Evidence(np.expm1(departure), block.cohort_sums(weights), block.paste(weights))


def share_evidence(grid: Grid, lower: Floats, upper: Floats, usable: Mask) -> Evidence:
    """The excess share, among a cohort's deaths of a year, of those that came before the birthday.

    The later a cohort's birthdays, the larger that share. It owes nothing to the population count, or to how
    healthy the cohort is.
    """
    before = np.vstack([np.full((1, grid.size[1]), np.nan), upper[:-1]])
    usable = _in_full_years(usable & (before + lower >= 0))
    if not usable.any():
        return no_evidence(grid)
    block = _Block(grid, usable)
    deaths = block.cut(before + lower, 0.0)
    share, precision = quotient(block.cut(before, 0.0), deaths, 0.5), 4 * deaths
    departure, weights = _backfit(
        block, lambda fit: (share - fit, precision), np.full(share.shape, 0.5), _SHARE_KNOT_SPACING
    )
    # The curves take up whatever changes slowly with the year of birth; this puts it back.
    plain = weights * np.isin(block.ages, _PLAIN_AGES.values())[:, None]
    lost = block.cohort_sums(plain * (share - _PLAIN_SHARE - departure[block.cohort_index]))
    distance = np.arange(1 - len(lost), len(lost))
    kernel = 1 / (1 + (distance / _LEVEL_YEARS) ** 2) ** 2
    nearby_weight = np.convolve(kernel, block.cohort_sums(plain), mode="valid")
    level = np.convolve(kernel, lost, mode="valid") / (nearby_weight + _LEVEL_SD**-2)
    return Evidence(departure + level, block.cohort_sums(weights), block.paste(weights))


def no_evidence(grid: Grid) -> Evidence:
    return Evidence(np.zeros(grid.cohort_span.length), np.zeros(grid.cohort_span.length), np.zeros(grid.size))


def _in_full_years(usable: Mask) -> Mask:
    full: Mask = usable & (usable.sum(axis=0) >= FEWEST_AGES)
    return full


class _Block:
    """The run of ages, and the years, that have usable cells. That is often a small part of the grid."""

    def __init__(self, grid: Grid, usable: Mask) -> None:
        rows = np.flatnonzero(usable.any(axis=1))
        self._grid, self._rows, self._columns = grid, slice(rows[0], rows[-1] + 1), usable.any(axis=0)
        self.ages = grid.ages[self._rows]
        self.usable = usable[self._rows].compress(self._columns, axis=1)
        self.cohort_index = grid.cohort_index[self._rows].compress(self._columns, axis=1)
        self.cohorts = grid.cohort_span.length

    def cut(self, cells: Floats, unusable: float) -> Floats:
        return np.where(self.usable, cells[self._rows].compress(self._columns, axis=1), unusable)

    def paste(self, cells: Floats) -> Floats:
        whole = np.zeros(self._grid.size)
        whole[self._rows, self._columns] = cells
        return whole

    def cohort_sums(self, cells: Floats) -> Floats:
        return np.asarray(np.bincount(self.cohort_index.ravel(), cells.ravel(), self.cohorts), np.float64)


def _backfit(
    block: _Block,
    residuals: Residuals,
    start: Floats,
    knot_spacing: float,
    cell_variance: Floats | float = 0.0,
) -> tuple[Floats, Floats]:
    """Fits in turn each year's curve, an effect of each cohort, and one of each age (heaping, say).

    Returns the cohorts' departures and the cells' weights. Where the cells scatter more than counts should,
    as in wars and epidemics, they lose weight.
    """
    curves, nearby = _Curves(len(start), knot_spacing), _Box(len(start), *_NEARBY)
    surface, effect, by_age = start, np.zeros(block.cohorts), np.zeros((len(start), 1))
    residual, weight = residuals(surface)
    years = (weight > 0).sum(axis=1, keepdims=True)
    belief = years / (years + _YEARS_FOR_AGE_EFFECT)
    cells_nearby = np.maximum(nearby.sums(np.sign(weight)), 1)
    departure, weights, dispersion = effect, weight, np.ones(start.shape)
    for _ in range(_PASSES):
        surface = curves.fit(surface + np.clip(residual, -1, 1), weight / dispersion)
        residual, weight = residuals(surface + by_age + effect.take(block.cohort_index))
        weights = weight / dispersion
        precision = block.cohort_sums(weights)
        departure = effect + block.cohort_sums(weights * residual) / (precision + _NO_WEIGHT)
        departure = np.clip(departure, -_LARGEST_EFFECT, _LARGEST_EFFECT)
        shrunk = departure * precision / (precision + _EFFECT_SD**-2)
        residual, effect = residual - (shrunk - effect).take(block.cohort_index), shrunk
        mean = np.vecdot(weights, residual) / (weights.sum(axis=1) + _NO_WEIGHT)
        moved = np.clip(by_age + mean[:, None], -_LARGEST_EFFECT, _LARGEST_EFFECT) * belief
        residual, by_age = residual - (moved - by_age), moved
        dispersion = (
            np.maximum(nearby.sums(weight * residual**2) / cells_nearby, 1.0) + weight * cell_variance
        )
    return departure, weights


class _Curves:
    """A penalised cubic spline in age for each year."""

    def __init__(self, ages: int, knot_spacing: float) -> None:
        intervals = max(1, round(ages / knot_spacing))
        distance = np.abs(np.linspace(0, intervals, ages)[:, None] - np.arange(-1, intervals + 2))
        self._basis = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
        self._products = (self._basis[:, :, None] * self._basis[:, None, :]).reshape(ages, -1)
        second = np.diff(np.eye(intervals + 3), 2, axis=0)
        self._penalty = _ROUGHNESS_PENALTY * second.T @ second

    def fit(self, values: Floats, weights: Floats) -> Floats:
        normal = (weights.T @ self._products).reshape(-1, *self._penalty.shape) + self._penalty
        # The ridge settles a year that has no weight.
        diagonal = np.einsum("yii->yi", normal)
        diagonal += (1e-6 + 1e-12 * weights.sum(axis=0))[:, None]
        coefficients = np.linalg.solve(normal, ((weights * values).T @ self._basis)[:, :, None])
        fitted: Floats = self._basis @ coefficients[:, :, 0].T
        return fitted


class _Box:
    """The cells within so many ages and years of each."""

    def __init__(self, rows: int, ages: int, years: int) -> None:
        row = np.arange(rows)
        self._near, self._years = (np.abs(row[:, None] - row) <= ages).astype(np.float64), years

    def sums(self, cells: Floats) -> Floats:
        by_age: Floats = self._near @ cells
        sums = by_age.copy()
        for lag in range(1, self._years + 1):
            sums[:, lag:] += by_age[:, :-lag]
            sums[:, :-lag] += by_age[:, lag:]
        return sums
