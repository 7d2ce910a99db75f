"""What the sizes of neighbouring cohorts say about when in the year each was born."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

from app.services.lexis import Counts, Floats, Grid, Mask

_AGES_AVERAGED = 20
_FEWEST_PEOPLE = 20
_DECADE, _HEAP = 10, 0.3
_TREND_YEARS, _ERA_YEARS = 15, 21
# What is assumed of a step in size that the data does not show, and the largest that is believed.
_UNSEEN_STEP, _LARGEST_STEP = 0.05, 1.5
# How much undoing the average of two cohorts may raise a zigzag; smaller is more.
_ZIGZAG_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Steps:
    """By `grid.birth_years`: the change in log size `into` a year and `out` of it, less its slow trend.

    `unrest` is the root mean square of the nearest steps, and `era` its mean over two decades. `people` is
    a cohort's size when first seen. `ratio` goes by diagonal: its lower cohort's log size less its upper's.
    """

    into: Floats
    out: Floats
    unrest: Floats
    era: Floats
    people: Floats
    ratio: Floats

    @property
    def heaped(self) -> Mask:
        """By diagonal: a large step in size that recurs ten years away, as rounded ages make."""
        before, own, after = _around(self.ratio, 2 * _DECADE + 1)[:, ::_DECADE].T
        heaped: Mask = (np.abs(own) > _HEAP) & (np.maximum(before * own, after * own) > _HEAP * np.abs(own))
        return heaped


def size_steps(grid: Grid, counts: Counts, exposure: Floats) -> Steps:
    if counts.population_start is not None and counts.population_end is not None:
        ratio, size = _youngest_ratios(grid, counts.population_end, counts.population_start)
    else:
        last_year = np.hstack([np.full((len(exposure), 1), np.nan), exposure[:, :-1]])
        blurred, size = _youngest_ratios(grid, exposure, last_year)
        ratio = _sharpen(blurred)
    seen = size > 0
    steps = np.where(seen, ratio - np.median(_around(ratio, _TREND_YEARS), axis=1), 0.0)
    squares = np.pad(np.where(seen, steps, _UNSEEN_STEP), 2, mode="edge") ** 2
    unrest = np.sqrt(np.convolve(squares, [0.1, 0.4, 0.4, 0.1], mode="valid"))
    people = np.maximum(np.append(size, 0.0), np.append(0.0, size))
    people[people == 0] = np.inf
    # Chance alone makes small cohorts differ, and that says nothing of birthdays.
    signal = unrest**2 / (unrest**2 + 4 / people + 1e-12)
    into, out = signal * np.append(0.0, steps), signal * np.append(steps, 0.0)
    return Steps(into, out, unrest, _around(unrest, _ERA_YEARS).mean(axis=1), people, ratio)


def _around(values: Floats, width: int) -> Floats:
    """`[value, width]`: each value amid its neighbours."""
    return sliding_window_view(np.pad(values, width // 2, mode="symmetric"), width)


def _youngest_ratios(grid: Grid, later: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """By diagonal: the mean log ratio at its youngest ages, and the mean size there; 0 and 0 if unseen."""
    seen = (later >= _FEWEST_PEOPLE) & (earlier >= _FEWEST_PEOPLE)
    seen &= grid.by_year(np.nancumsum(grid.by_cohort(seen.astype(float)), axis=0)) <= _AGES_AVERAGED
    cells = np.maximum(grid.cohort_sums(seen.astype(float)), 1)
    logs = np.log(np.where(seen, later, 1.0)) - np.log(np.where(seen, earlier, 1.0))
    people = grid.cohort_sums(np.where(seen, (later + earlier) / 2, 0.0))
    return np.clip(grid.cohort_sums(logs) / cells, -_LARGEST_STEP, _LARGEST_STEP), people / cells


def _sharpen(blurred: Floats) -> Floats:
    """An exposure mixes two cohorts, so each of its steps is the mean of two of theirs. Undoes that."""
    band = np.array([np.full(len(blurred) + 1, 0.5), np.full(len(blurred) + 1, 0.25)])
    band[0, [0, -1]] = 0.25
    band[0] += _ZIGZAG_RIDGE
    steps = solveh_banded(band, (np.append(blurred, 0.0) + np.append(0.0, blurred)) / 2, lower=True)
    return np.clip(steps[1:], -_LARGEST_STEP, _LARGEST_STEP)
