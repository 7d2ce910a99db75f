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
    """The relative excess of each diagonal's deaths. No cell is surer than its diagonal's `cell_sd`."""
    usable = _in_full_years(usable & (deaths >= 0) & (exposure > 0))
    usable &= np.where(usable, deaths, 0.0).sum(axis=0) > 0
    deaths, exposure = np.where(usable, deaths, 0.0), np.where(usable, exposure, 1.0)

    def residuals(log_rate: Floats) -> tuple[Floats, Floats]:
        expected = exposure * np.exp(np.clip(log_rate, -30, 30))
        return np.minimum(deaths / expected - 1, 50), expected * usable

    start = np.log((_box_sums(deaths, 2, 0) + 0.5) / (_box_sums(exposure * usable, 2, 0) + 0.5))
    found = _backfit(grid, residuals, start, _RATE_KNOT_SPACING, grid.spread(cell_sd))
    return Evidence(np.expm1(found.departure), found.precision, found.weights)


def share_evidence(grid: Grid, lower: Floats, upper: Floats, usable: Mask) -> Evidence:
    """The excess share, among a cohort's deaths of a year, of those that came before the birthday.

    The later a cohort's birthdays, the larger that share. It owes nothing to the population count, or to how
    healthy the cohort is.
    """
    before = np.vstack([np.full((1, grid.size[1]), np.nan), upper[:-1]])
    usable = _in_full_years(usable & (before + lower >= 0))
    before, deaths = np.where(usable, before, 0.0), np.where(usable, before + lower, 0.0)
    share = np.nan_to_num(quotient(before, deaths), nan=0.5)
    found = _backfit(
        grid, lambda fit: (share - fit, 4 * deaths), np.full(grid.size, 0.5), _SHARE_KNOT_SPACING, 0.0
    )
    # The curves take up whatever changes slowly with the year of birth; this puts it back.
    plain = found.weights * np.isin(grid.ages, _PLAIN_AGES.values())[:, None]
    lost = grid.cohort_sums(plain * (share - _PLAIN_SHARE - grid.spread(found.departure)))
    near = 1 / (1 + ((grid.cohorts[:, None] - grid.cohorts) / _LEVEL_YEARS) ** 2) ** 2
    level = near @ lost / (near @ grid.cohort_sums(plain) + _LEVEL_SD**-2)
    return Evidence(found.departure + level, found.precision, found.weights)


def _in_full_years(usable: Mask) -> Mask:
    full: Mask = usable & (usable.sum(axis=0) >= FEWEST_AGES)
    return full


def _backfit(
    grid: Grid, residuals: Residuals, start: Floats, knot_spacing: float, cell_sd: Floats | float
) -> Evidence:
    """Fits in turn each year's curve, an effect of each cohort, and one of each age (heaping, say).

    Where the cells scatter more than counts should, as in wars and epidemics, they lose weight.
    """
    curves = _Curves(grid.size[0], knot_spacing)
    effect, by_age = np.zeros(grid.cohort_span.length), np.zeros((grid.size[0], 1))
    surface, trust = start, np.ones(grid.size)
    residual, weight = residuals(surface)
    years = (weight > 0).sum(axis=1, keepdims=True)
    departure, precision = effect, effect
    if not years.any():
        return Evidence(departure, precision, weight)
    belief = years / (years + _YEARS_FOR_AGE_EFFECT)
    cells_nearby = np.maximum(_box_sums(np.sign(weight), *_NEARBY), 1)
    for _ in range(_PASSES):
        surface = curves.fit(surface + np.clip(residual, -1, 1), weight * trust)
        residual, weight = residuals(surface + by_age + grid.spread(effect))
        precision = grid.cohort_sums(weight * trust)
        departure = effect + np.nan_to_num(quotient(grid.cohort_sums(weight * trust * residual), precision))
        departure = np.clip(departure, -_LARGEST_EFFECT, _LARGEST_EFFECT)
        shrunk = departure * precision / (precision + _EFFECT_SD**-2)
        residual, effect = residual - grid.spread(shrunk - effect), shrunk
        weights = weight * trust
        mean = np.nan_to_num(quotient((weights * residual).sum(axis=1), weights.sum(axis=1)))[:, None]
        moved = np.clip(by_age + mean, -_LARGEST_EFFECT, _LARGEST_EFFECT) * belief
        residual, by_age = residual - (moved - by_age), moved
        scatter = _box_sums(weight * residual**2, *_NEARBY) / cells_nearby
        trust = 1 / (np.maximum(scatter, 1.0) + weight * cell_sd**2)
    return Evidence(departure, precision, weights)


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
        normal += (1e-6 + 1e-12 * weights.sum(axis=0))[:, None, None] * np.eye(len(self._penalty))
        coefficients = np.linalg.solve(normal, ((weights * values).T @ self._basis)[:, :, None])
        fitted: Floats = self._basis @ coefficients[:, :, 0].T
        return fitted


def _box_sums(cells: Floats, ages: int, years: int) -> Floats:
    """Sums over the cells within so many ages and years."""
    rows = np.arange(len(cells))
    by_age: Floats = (np.abs(rows[:, None] - rows) <= ages) @ cells
    sums = by_age.copy()
    for lag in range(1, years + 1):
        sums[:, lag:] += by_age[:, :-lag]
        sums[:, :-lag] += by_age[:, lag:]
    return sums
