"""Mends a seam: a jump in a few cohorts' counts, where the figures pass from one source to another.

Migration is smooth across ages and years, and brings its deaths with it. So a seam is mended only if the jump
stands out from those around it, and if the death rates say clearly which side of it is wrong.
"""

import numpy as np

from app.services.correction.recount.accounts import Accounts
from app.services.correction.recount.nearby import running_median
from app.services.correction.stripes import SHARED_NOISE, bends
from app.services.lexis import Floats, Grid, Mask, age_of, quotient
from app.services.spans import Span

FIRST_AGE = 30
# Earlier seams touch no price, so the tables of those years stay as they were published.
_YEARS = 50
_AGES = Span(FIRST_AGE + 1, 89)
# The smallest jump worth mending, and how many standard errors from none it must be.
_SMALLEST, _SIGNIFICANT = 0.03, 5.0
# A jump is compared with so many ages, and years, around it. It is mended together with its neighbours'.
_AROUND, _COHORTS_BESIDE = 11, 4
# The fall in chi-squared that makes a case clear: four standard errors.
_CLEAR = 4.0**2 * SHARED_NOISE
# The mean square bend that a mend may leave, where chance gives 1.
_ROUGHEST = 2.0
# The kink that a cohort may have at every age for other reasons, such as birthdays.
_KINK_SD = 0.007
# An error that a seam ends may have built up over two censuses, or have been there all along.
_BUILT_UP_YEARS = (20, np.inf)
# A cohort that has reached this age has shown by its deaths whether its later counts are right.
_PROVEN_BY = 90


def excess_at_seams(accounts: Accounts) -> Floats:
    """The people to take out of each cell of the accounts."""
    grid, excess = accounts.grid, np.zeros(accounts.grid.size)
    recent = grid.years > grid.year_span.last - _YEARS
    share = quotient(accounts.leak, accounts.count)
    bar = np.maximum(_SMALLEST, _SIGNIFICANT * quotient(np.sqrt(np.abs(accounts.noise)), accounts.count))
    seams = (np.abs(share) > bar) & recent & (grid.ages <= _AGES.last)[:, None]
    if not seams.any():
        return excess
    rough = np.nan_to_num(share)
    for axis in (0, 1):
        rough -= running_median(rough, _AROUND, axis)
    seams &= np.abs(rough) > bar
    while seams.any():
        row, column = np.unravel_index(np.abs(rough * seams).argmax(), grid.size)
        beside = np.abs(grid.cell_cohorts - grid.cell_cohorts[row, column]) <= _COHORTS_BESIDE
        # A seam runs along one year or one age, and an exposure spreads a year's jump over two.
        patch = beside & (
            (np.abs(grid.years - grid.years[column]) <= 1) | (grid.ages == grid.ages[row])[:, None]
        )
        jumps = np.nan_to_num(rough * accounts.count) * patch
        excess += _best_mend(accounts, accounts.count - excess, jumps, grid.cell_cohorts[row, column])
        seams &= ~patch
        rough[patch] = 0.0
    return excess


def _best_mend(accounts: Accounts, count: Floats, jumps: Floats, cohort: int) -> Floats:
    grid = accounts.grid
    by_cohort = np.nan_to_num(grid.by_cohort(jumps))
    row = np.arange(len(by_cohort))
    years_before = row[None, :] - row[:, None]
    mends = [-((years_before >= 0) * np.maximum(1 - years_before / years, 0.0)) for years in _BUILT_UP_YEARS]
    if age_of(cohort, grid.year_span.last) < _PROVEN_BY:
        mends.append((years_before < 0).astype(float))
    options = [grid.by_year(spread @ by_cohort) for spread in mends]
    # Taking people out must leave some.
    options = [excess for excess in options if not (np.abs(excess) > np.abs(count) / 2).any()]
    near = np.abs(grid.cell_cohorts - cohort) <= _COHORTS_BESIDE + 1
    as_it_is = _misfit(grid, accounts.deaths, count, near)[0]
    best, least = np.zeros(grid.size), as_it_is - _CLEAR
    for excess in options:
        misfit, cells = _misfit(grid, accounts.deaths, count - excess, near)
        # Where ages are misstated the rates stay rough, and no one jump is the clear cause.
        if misfit < min(least, _ROUGHEST * cells):
            best, least = excess, misfit
    return best


def _misfit(grid: Grid, deaths: Floats, count: Floats, cells: Mask) -> tuple[float, int]:
    """Chi-squared of the rates' bends, less what a lasting kink of each cohort explains, and their number."""
    bend, weight = bends(grid, deaths, count, _AGES)
    weight = weight * cells
    explained = grid.cohort_sums(weight * bend) ** 2 / (grid.cohort_sums(weight) + _KINK_SD**-2)
    return float(np.sum(weight * bend**2) - explained.sum()), int(np.count_nonzero(weight))
