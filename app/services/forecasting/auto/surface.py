"""The recent past as a smooth surface: log m = level(x) + trend(x) t + period(t) + cohort(t - x).

It is a Poisson fit with Gaussian penalties, in which older years weigh less. The older ages are fitted
first and alone, and the younger ones joined on to them, so that no death in youth moves a pension.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import cho_factor, cho_solve, toeplitz

from app.services.forecasting.auto.usual import usual_shape
from app.services.forecasting.shocks import OLDER_FROM
from app.services.lexis import Floats, Grid, Integers, Mask, quotient
from app.services.models.experience import Experience

# No cell is known more closely than this, however many its deaths.
_CELL_ERROR = 0.01
# Prior standard deviations. The level's second differences go by age, since childhood bends the most.
_BEND_AGES, _LEVEL_BEND = (1, 2, 5, 20, 30, 50), (3.0, 0.3, 0.08, 0.05, 0.01, 0.004)
_TREND_BEND, _TREND_DEPARTURE = 0.00005, 0.03
_PERIOD, _GENERATION, _ONE_COHORT = 0.1, 0.03, 0.015
COHORT_PERSISTENCE = 0.9
_NEARLY_EXACT = 1e-5
_ROUNDS, _SETTLED = 30, 0.03


def cohort_loading(ages: Integers) -> Floats:
    """What sets a generation apart in youth says little about its old age, and nothing tells at 110."""
    return np.asarray(np.interp(ages, (30, 50, 90, 110), (0.0, 1.0, 1.0, 0.0)))


def bends(count: int) -> Floats:
    """The matrix that takes second differences."""
    return np.diff(np.eye(count), 2, axis=0)


def solved_older_first(older: Floats, whole: Floats, totals: Floats, is_young: Mask) -> Floats:
    """Least squares in which the young ages' data moves only the unknowns that `is_young` marks.

    `older` and `whole` are the normal matrices without and with that data, of which the upper triangle is
    read. `totals` has that data in the young unknowns' rows alone.
    """
    of_older = totals.copy()
    of_older[is_young] = 0
    # The transpose lies in memory as LAPACK wants it.
    factor = cho_factor(older.T, lower=True, check_finite=False)
    solution: Floats = cho_solve(factor, of_older, check_finite=False)
    if is_young.any():
        young = np.flatnonzero(is_young)
        rows = np.where(np.arange(len(whole)) >= young[:, None], whole[young], whole[:, young].T)
        left = totals[young] - rows[:, ~is_young] @ solution[~is_young]
        solution[young] = cho_solve(cho_factor(rows[:, young], check_finite=False), left, check_finite=False)
    return solution


@dataclass(frozen=True, eq=False)
class SurfaceTerms:
    """Each may have one more axis, last. t is 0 in the last year, and `cohort` goes by `grid.cohorts`."""

    level: Floats
    trend: Floats
    period: Floats
    cohort: Floats


@dataclass(frozen=True, eq=False)
class Design:
    """The least-squares problem on a grid. `weights` go by year, from 1 to 0 for one without data."""

    grid: Grid
    weights: Floats
    memory: float
    with_cohorts: bool = True

    @cached_property
    def time(self) -> Floats:
        return (self.grid.years - self.grid.year_span.last).astype(np.float64)

    @cached_property
    def relevance(self) -> Floats:
        """Each year's weight, and less the longer ago it was."""
        return self.weights * np.exp(self.time / self.memory)

    @cached_property
    def is_young(self) -> Mask:
        return self.grid.ages < OLDER_FROM

    @cached_property
    def _loading(self) -> Floats:
        return cohort_loading(self.grid.ages)[:, None] * self.with_cohorts

    @cached_property
    def _parts(self) -> tuple[slice, slice, slice, slice]:
        ages, years = self.grid.size
        periods_end = 2 * ages + years
        cohorts = slice(periods_end, periods_end + self.grid.cohort_span.length)
        return slice(0, ages), slice(ages, 2 * ages), slice(2 * ages, periods_end), cohorts

    def lasting(self, terms: SurfaceTerms) -> Floats:
        """Log rates `[age, year]` without the period terms."""
        cohorts: Floats = self._loading * self.grid.spread(terms.cohort)
        return terms.level[:, None] + terms.trend[:, None] * self.time + cohorts

    def solve(self, precision: Floats, log_rates: Floats) -> SurfaceTerms:
        weights = precision * self.relevance
        cells = weights * log_rates
        older = cells * ~self.is_young[:, None]
        by_cohort = np.bincount(self.grid.cohort_index.ravel(), (older * self._loading).ravel())
        totals = np.concatenate([cells.sum(axis=1), cells @ self.time, older.sum(axis=0), by_cohort])
        return self._solved(weights, np.asarray(totals, dtype=np.float64))

    def influence(self, precision: Floats) -> SurfaceTerms:
        """How each term moves with the last year's log rate at each age, which is the last axis."""
        weights = precision * self.relevance
        level, _, period, cohort = self._parts
        last, rows = weights[:, -1], np.arange(len(weights))
        totals = np.zeros((cohort.stop, len(last)))
        totals[level] = np.diag(last)
        older = last * ~self.is_young
        totals[period.stop - 1] = older
        totals[cohort.start + self.grid.cohort_index[:, -1], rows] = older * self._loading[:, 0]
        return self._solved(weights, totals)

    def effective_parameters(self, precision: Floats) -> float:
        """The trace of the hat matrix, were all ages fitted at once."""
        inverse = cho_solve(cho_factor(self._normal(precision * self.relevance)), self._penalty)
        return float(len(inverse) - inverse.trace())

    def _solved(self, weights: Floats, totals: Floats) -> SurfaceTerms:
        is_young = np.zeros(len(totals), dtype=bool)
        is_young[: 2 * len(weights)] = np.tile(self.is_young, 2)
        older = self._normal(weights * ~self.is_young[:, None])
        solution = solved_older_first(older, self._normal(weights), totals, is_young)
        return SurfaceTerms(*(solution[part] for part in self._parts))

    def _normal(self, weights: Floats) -> Floats:
        """The matrix of the penalised normal equations."""
        level, trend, period, cohort = self._parts
        timed, loaded = weights * self.time, weights * self._loading
        index = self.grid.cohort_index
        rows, columns = np.indices(weights.shape)
        # Only the upper triangle is filled, and only that is read.
        normal = self._penalty.copy()
        by_cohort = np.bincount(index.ravel(), (loaded * self._loading).ravel())
        diagonal = np.einsum("ii->i", normal)
        diagonal += np.concatenate([weights.sum(axis=1), timed @ self.time, weights.sum(axis=0), by_cohort])
        normal[level, trend] = np.diag(timed.sum(axis=1))
        normal[level, period], normal[trend, period] = weights, timed
        normal[level, cohort][rows, index] = loaded
        normal[trend, cohort][rows, index] = loaded * self.time
        normal[period, cohort][columns, index] = loaded
        return normal

    @cached_property
    def _penalty(self) -> Floats:
        level, trend, period, cohort = self._parts
        ages, count = self.grid.ages, self.grid.cohort_span.length
        penalty = np.zeros((cohort.stop, cohort.stop))
        second = bends(len(ages))
        scaled = second / np.exp(np.interp(ages[1:-1], _BEND_AGES, np.log(_LEVEL_BEND)))[:, None]
        penalty[level, level] = scaled.T @ scaled
        # Any multiple of the usual trend is free of cost, so thin data borrows its shape but not its size.
        departure = second.T @ second / _TREND_BEND**2 + np.eye(len(ages)) / _TREND_DEPARTURE**2
        shape = usual_shape(ages)
        along = departure @ shape
        penalty[trend, trend] = departure - np.outer(along, along) / (shape @ along)
        # The period terms have no mean and no slope: those belong to the level and the trend.
        line = np.linalg.qr(np.column_stack([self.relevance, self.relevance * self.time]))[0]
        penalty[period, period] = np.diag(np.where(self.relevance > 0, self.relevance, 1.0)) / _PERIOD**2
        penalty[period, period] += line @ line.T / _NEARLY_EXACT**2
        penalty[cohort, cohort] = _cohort_penalty(count)
        return penalty


@lru_cache(maxsize=4)
def _cohort_penalty(count: int) -> Floats:
    """Neighbouring cohorts are alike, but each may also stand out alone, as a miscounted one does."""
    alike = toeplitz(COHORT_PERSISTENCE ** np.arange(count))
    return np.asarray(np.linalg.inv(_GENERATION**2 * alike + _ONE_COHORT**2 * np.eye(count)), np.float64)


@dataclass(frozen=True, eq=False)
class FittedSurface:
    """`residual` is what `design.lasting(terms)` leaves of the log rates, and `precision` its weight."""

    design: Design
    terms: SurfaceTerms
    residual: Floats
    precision: Floats
    iterations: int

    @property
    def converged(self) -> bool:
        return self.iterations < _ROUNDS

    @property
    def log_rates(self) -> Floats:
        return self.design.lasting(self.terms) + self.terms.period


def cell_precision(expected_deaths: Floats) -> Floats:
    return expected_deaths / (1 + expected_deaths * _CELL_ERROR**2)


def fit_surface(experience: Experience, design: Design) -> FittedSurface:
    deaths, exposure = experience.counted
    # An age without any deaths is lent a tenth of one, which keeps every level finite.
    lent = 0.1 * quotient(exposure, exposure.sum(axis=1, keepdims=True), 0.0)
    deaths = deaths + lent * (deaths.sum(axis=1, keepdims=True) == 0)
    pooled = quotient(deaths.sum(axis=1), exposure.sum(axis=1), 1.0)[:, None]
    log_rates = np.log((deaths + 3) / (exposure + 3 / pooled))
    iterations = 0
    while iterations < _ROUNDS:
        iterations += 1
        expected = exposure * np.exp(log_rates)
        working = log_rates + np.minimum(quotient(deaths - expected, expected, 0.0), 1000)
        precision = cell_precision(expected)
        terms = design.solve(precision, working)
        lasting = design.lasting(terms)
        step = np.clip(lasting + terms.period - log_rates, -1, 1)
        log_rates = log_rates + step
        if np.abs(step[exposure > 0]).max() < _SETTLED:
            break
    return FittedSurface(design, terms, working - lasting, precision, iterations)
