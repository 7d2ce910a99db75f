"""The error in the last count of each cohort that has not died out, which its deaths cannot yet show.

Three things bear on it, and one least-squares fit weighs them. An office repeats its errors, so a cohort is
likely to be out by as much as earlier ones were at the same age. A count at 70 is nearly right. And people
who do not exist are a growing share of a cohort, so they make its death rates drift from its neighbours'.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from app.services.correction.recount.evidence import Evidence
from app.services.lexis import Floats, Grid, quotient
from app.services.spans import Span

FIRST_AGE, _LAST_AGE = 70, 104
_YEARS = 15
_PASSES = 4
_FEWEST_PEOPLE = 5
# The step from one cohort's true death rates to the next's, birthdays' remains included.
_COHORT_STEP_SD = 0.015
# The error of a count at FIRST_AGE or where single ages end, and the least that any count has.
_COUNT_SD, _SMALLEST_SD = 0.02, 0.003
# The part of the variance of the last year's errors that all its ages share, as they do after a census.
_SHARED = 0.5
# Degrees of freedom of the errors: now and then one cohort is far out, as England's of 1919 is.
_TAILS = 2.0


@dataclass(frozen=True, eq=False)
class _Recent:
    """The last years at old ages. `last_count` and `last_variance` go by `grid.cohorts`.

    `last_variance` is finite only for a diagonal that was checked as it entered an open group.
    """

    grid: Grid
    count: Floats
    deaths: Floats
    shown: Floats
    migrated: Floats
    last_count: Floats
    last_variance: Floats

    def people(self, error: Floats) -> Floats:
        """The count, if each diagonal's last count is too high by this share."""
        recounted = self.count - self.shown - self.grid.spread(error * self.last_count)
        people: Floats = np.maximum(recounted, self.deaths / 2 + 0.1)
        return people


def excess_in_last_counts(evidence: Evidence) -> Floats:
    """By cohort of the accounts: how many people too many each diagonal's last count holds."""
    whole, recent = evidence.accounts.grid, _recent(evidence)
    cohorts = recent.grid.cohort_span.length
    rates = _Rates(recent)
    # The unknowns are each diagonal's error, the error that the last year's ages share, and the rates' terms.
    unknowns, covariance = np.concatenate([np.zeros(cohorts + 1), rates.start]), None
    errors = slice(0, cohorts + 1)
    for _ in range(_PASSES):
        precision, pull = rates.normal_equations(unknowns)
        variance = np.zeros(cohorts) if covariance is None else np.diag(covariance)[:-1]
        rows, targets = _expectations(recent, unknowns[:cohorts], variance)
        weights = np.ones(len(rows))
        if covariance is not None:
            misfit = (rows @ unknowns[errors] - targets) ** 2 + np.vecdot(rows @ covariance, rows)
            weights = (_TAILS + 1) / (_TAILS + misfit)
        precision[errors, errors] += (rows.T * weights) @ rows
        pull[errors] += (rows.T * weights) @ targets
        factor = cho_factor(precision)
        unknowns, covariance = (
            cho_solve(factor, pull),
            cho_solve(factor, np.eye(len(pull), cohorts + 1))[errors],
        )
        unknowns[:cohorts] = np.clip(unknowns[:cohorts], -1.0, 0.9)
    excess = np.zeros(whole.cohort_span.length)
    excess[whole.cohort_span.slice_of(recent.grid.cohort_span)] = unknowns[:cohorts] * recent.last_count
    return excess


def _recent(evidence: Evidence) -> _Recent:
    accounts = evidence.accounts
    ages, years = accounts.grid.age_span, accounts.grid.year_span
    grid = accounts.grid.window(
        Span(max(FIRST_AGE, ages.first), ages.last),
        Span(max(years.last - _YEARS + 1, years.first), years.last),
    )
    count, deaths, shown, migrated, noise = (
        accounts.grid.cut(cells, grid)
        for cells in (accounts.count, accounts.deaths, evidence.shown, evidence.migrated, accounts.noise)
    )
    last_count = np.fmax(grid.last_cells(count), 1.0)
    return _Recent(grid, count, deaths, shown, migrated, last_count, grid.last_cells(noise))


def _expectations(recent: _Recent, error: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """What is expected of the errors before the rates are seen, scaled to a standard error of 1."""
    grid, count, last_count = recent.grid, np.nan_to_num(recent.count), recent.last_count
    cohorts = len(error)
    usual, spread = _errors_by_age(recent, error, variance)
    rows, targets = np.eye(cohorts + 1), np.zeros(cohorts + 1)
    checked = np.sqrt(recent.last_variance + 1) / last_count
    sd = np.append(np.where(np.isfinite(checked), checked, max(spread[-1], _COUNT_SD)), 1.0)
    for age, (*earlier, latest) in enumerate(grid.cohort_index):
        people = count[age, :-1].sum() + 1
        rows[latest, earlier] = -last_count[earlier] / people
        targets[latest] = recent.shown[age, :-1].sum() / people
        typical = max(spread[age], spread[max(age - 1, 0) : age + 2].mean())
        rows[latest, -1], sd[latest] = -typical * np.sqrt(_SHARED), typical * np.sqrt(1 - _SHARED)

    years = np.flatnonzero(count[0, :-1] > 0)
    youngest, first_count = grid.cohort_index[0, years], count[0, years]
    first_rows = np.eye(cohorts + 1)[youngest] * (last_count[youngest] / first_count)[:, None]
    migrated = recent.migrated[0, years] / first_count
    first_targets = migrated - recent.shown[0, years] / first_count
    first_sd = np.sqrt(_COUNT_SD**2 + usual[0] ** 2 + spread[0] ** 2 + migrated**2)
    sd = np.append(sd, first_sd)
    return np.vstack([rows, first_rows]) / sd[:, None], np.append(targets, first_targets) / sd


def _errors_by_age(recent: _Recent, error: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of the recent counts' errors, most from those that are surest."""
    count = recent.count
    share = quotient(count - recent.people(error), count, 0.0)
    still_alive = quotient(recent.grid.spread(recent.last_count), count, 1.0)
    weight = np.clip(1 - still_alive, 0.0, 1.0) ** 2 + 1e-9
    weight[-1] = 1.0
    mean = np.average(share, axis=1, weights=weight)
    squares = (share - mean[:, None]) ** 2 + recent.grid.spread(variance) * np.minimum(still_alive, 1.0) ** 2
    return mean, np.sqrt(np.average(squares, axis=1, weights=weight) + _SMALLEST_SD**2)


class _Rates:
    """log m = a term for the age + one for the cohort + a line in age for each year."""

    def __init__(self, recent: _Recent) -> None:
        grid = recent.grid
        (ages, years), cohorts = grid.size, grid.cohort_span.length
        self._recent, self._cohorts = recent, cohorts
        self._cells = (
            (recent.count > _FEWEST_PEOPLE) & (recent.deaths >= 0) & (grid.ages <= _LAST_AGE)[:, None]
        )
        age, year = np.nonzero(self._cells)
        self._cohort = grid.cohort_index[self._cells]
        first_of = cohorts + 1 + np.cumsum([0, cohorts, ages, years, years])
        self._columns = np.column_stack(
            [self._cohort, np.column_stack([self._cohort, age, year, year]) + first_of[:4]]
        )
        self._loadings = np.column_stack([np.ones((len(age), 3)), (age - ages / 2) / 10])
        deaths, people = (
            np.where(self._cells, cells, 0.0).sum(axis=1)
            for cells in (recent.deaths, recent.people(np.zeros(cohorts)))
        )
        self.start = np.concatenate(
            [np.zeros(cohorts), np.log((deaths + 0.5) / (people + 1)), np.zeros(2 * years)]
        )
        # The weak pulls to 0 only settle what the terms can trade between them.
        self._prior = np.diag(
            np.repeat([0.0, 1.0, 1e-6, 1e-2, 1.0], [cohorts + 1, cohorts, ages, years, years])
        )
        steps, of_cohorts = np.diff(np.eye(cohorts), axis=0), slice(first_of[0], first_of[1])
        self._prior[of_cohorts, of_cohorts] += steps.T @ steps / _COHORT_STEP_SD**2

    def normal_equations(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """One step of Poisson scoring from these unknowns."""
        people = self._recent.people(unknowns[: self._cohorts])[self._cells]
        expected = people * np.exp(np.vecdot(unknowns[self._columns[:, 1:]], self._loadings))
        slopes = np.column_stack([-self._recent.last_count[self._cohort] / people, self._loadings])
        design = np.zeros((len(people), len(unknowns)))
        np.put_along_axis(design, self._columns, slopes, axis=1)
        working = np.clip(self._recent.deaths[self._cells] / expected - 1, -1.0, 1.0) + design @ unknowns
        weighted = design.T * expected
        return weighted @ design + self._prior, weighted @ working
