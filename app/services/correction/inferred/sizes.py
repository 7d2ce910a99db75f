"""What the sizes of neighbouring cohorts say about when in the year each was born."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

from app.services.lexis import Counts, Floats, Grid, quotient

_AGES_AVERAGED = 20
_FEWEST_PEOPLE = 20
_TREND_YEARS = 15
_UNSEEN_STEP = 0.05
# How much undoing the average of two cohorts may raise a zigzag; smaller is more.
_ZIGZAG_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Steps:
    """By `grid.birth_years`: the change in log size into a year and out of it, less its slow trend.

    `ratio` goes by `grid.cohorts`: the log of a diagonal's lower cohort's size over its upper one's.
    """

    into: Floats
    out: Floats
    unrest: Floats
    ratio: Floats


def size_steps(grid: Grid, counts: Counts, exposure: Floats) -> Steps:
    if counts.population_start is not None and counts.population_end is not None:
        ratio, noise = _youngest_ratios(grid, counts.population_end, counts.population_start)
    else:
        last_year = np.hstack([np.full((len(exposure), 1), np.nan), exposure[:, :-1]])
        blurred, noise = _youngest_ratios(grid, exposure, last_year)
        ratio = _sharpen(blurred)
    padded = np.pad(ratio, _TREND_YEARS // 2, mode="reflect" if len(ratio) > 1 else "edge")
    steps = np.where(noise > 0, ratio - np.median(sliding_window_view(padded, _TREND_YEARS), axis=1), 0.0)
    around = np.pad(np.where(noise > 0, steps, _UNSEEN_STEP), 2, mode="edge") ** 2
    power = (around[:-3] + 4 * around[1:-2] + 4 * around[2:-1] + around[3:]) / 10
    # Chance alone makes small cohorts differ, and that says nothing of birthdays.
    chance = np.maximum(np.append(noise, 0.0), np.append(0.0, noise))
    signal = np.nan_to_num(quotient(power, power + 2 * chance))
    return Steps(signal * np.append(0.0, steps), signal * np.append(steps, 0.0), np.sqrt(power), ratio)


def _youngest_ratios(grid: Grid, later: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """By diagonal: the mean log ratio at its youngest ages and its variance by chance; 0 and 0 if unseen."""
    seen = (later >= _FEWEST_PEOPLE) & (earlier >= _FEWEST_PEOPLE)
    seen[grid.single_ages.stop :] = False
    rank = grid.by_year(np.nancumsum(grid.by_cohort(seen * 1.0), axis=0))
    seen &= rank <= _AGES_AVERAGED
    cells = grid.cohort_sums(seen * 1.0)
    logs = np.log(np.where(seen, later, 1.0)) - np.log(np.where(seen, earlier, 1.0))
    people = grid.cohort_sums(np.where(seen, (later + earlier) / 2, 0.0))
    return grid.cohort_sums(logs) / np.maximum(cells, 1), 2 * cells / np.maximum(people, 1)


def _sharpen(blurred: Floats) -> Floats:
    """An exposure mixes two cohorts, so each of its steps is the mean of two of theirs. Undoes that."""
    band = np.array([np.full(len(blurred) + 1, 0.25), np.full(len(blurred) + 1, 0.5)])
    band[1, [0, -1]] = 0.25
    band[1] += _ZIGZAG_RIDGE
    steps: Floats = solveh_banded(band, (np.append(blurred, 0.0) + np.append(0.0, blurred)) / 2)
    return steps[1:]
