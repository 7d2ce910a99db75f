"""What the sizes of neighbouring cohorts say about when in the year each was born."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

from app.services.lexis import Counts, Floats, Grid, Integers, Mask

_AGES_AVERAGED = 20
_FEWEST_PEOPLE = 20
_DECADE, _HEAP = 10, 0.3
_TREND_YEARS, _ERA_YEARS = 15, 21
# What is assumed of a step in size that the data does not show, and the largest that is believed.
_UNSEEN_STEP, _LARGEST_STEP = 0.05, 1.5
# How much undoing the average of two cohorts may raise a zigzag; smaller is more.
_ZIGZAG_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Sizes:
    """By diagonal: its lower cohort's log size less its upper's, and their mean size when first seen.

    Both are 0 for a diagonal with too few people. `blurred` says that they come from exposures or mid-year
    counts, in which every age mixes two years of birth.
    """

    ratio: Floats
    people: Floats
    blurred: bool

    @property
    def seen(self) -> Mask:
        return self.people > 0

    @cached_property
    def trend(self) -> Floats:
        """The slow part of `ratio`."""
        trend: Floats = np.median(around(self.ratio, _TREND_YEARS), axis=1)
        return trend

    @cached_property
    def heaped(self) -> Mask:
        """By diagonal: a large step in size that recurs ten years away, as rounded ages make."""
        before, own, after = around(self.ratio, 2 * _DECADE + 1)[:, ::_DECADE].T
        heaped: Mask = (np.abs(own) > _HEAP) & (np.maximum(before * own, after * own) > _HEAP * np.abs(own))
        return heaped

    def ratio_from(self, log_births: Floats) -> Floats:
        """What `ratio` would be, had these been the sizes of `grid.birth_years`. NaN where they are."""
        steps = np.diff(log_births)
        if not self.blurred:
            return steps
        known = np.nan_to_num(steps)
        mixed = (known + np.append(0.0, known[:-1])) / 2
        return np.where(np.isnan(steps), np.nan, _sharpen(mixed))


@dataclass(frozen=True, eq=False)
class Steps:
    """By `grid.birth_years`: the real change in log size `into` a year and `out` of it, less its slow trend.

    `typical` is the root mean square of the nearest steps as counted, `real` the part of it that is not put
    down to misstated ages, and `era` the mean of that over two decades. `people` is a cohort's size.
    """

    into: Floats
    out: Floats
    typical: Floats
    real: Floats
    era: Floats
    people: Floats


def cohort_sizes(grid: Grid, counts: Counts, exposure: Floats) -> Sizes:
    if counts.population_start is not None and counts.population_end is not None:
        return Sizes(*_youngest_ratios(grid, counts.population_end, counts.population_start), blurred=False)
    last_year = np.hstack([np.full((len(exposure), 1), np.nan), exposure[:, :-1]])
    mixed, people = _youngest_ratios(grid, exposure, last_year)
    return Sizes(_sharpen(mixed), people, blurred=True)


def size_steps(sizes: Sizes, false_step_sd: Floats | float) -> Steps:
    """`false_step_sd`, by year of birth, is the size of the steps that misstated ages make there."""
    steps = np.where(sizes.seen, sizes.ratio - sizes.trend, 0.0)
    squares = np.pad(np.where(sizes.seen, steps, _UNSEEN_STEP), 2, mode="edge") ** 2
    variance = np.convolve(squares, [0.1, 0.4, 0.4, 0.1], mode="valid") + 1e-12
    people = np.maximum(np.append(sizes.people, 0.0), np.append(0.0, sizes.people))
    people[people == 0] = np.inf
    # Chance and misstated ages make cohorts differ too, and neither says anything of birthdays.
    believed = variance / (variance + false_step_sd**2 + 4 / people)
    real = np.sqrt(variance) * variance / (variance + false_step_sd**2)
    return Steps(
        into=believed * np.append(0.0, steps),
        out=believed * np.append(steps, 0.0),
        typical=np.sqrt(variance),
        real=real,
        era=around(real, _ERA_YEARS).mean(axis=1),
        people=people,
    )


def around(values: Floats, width: int) -> Floats:
    """`[value, width]`: each value amid its neighbours."""
    return values.take(_neighbours(len(values), width))


@lru_cache(maxsize=16)
def _neighbours(count: int, width: int) -> Integers:
    return sliding_window_view(np.pad(np.arange(count), width // 2, mode="symmetric"), width).copy()


def _youngest_ratios(grid: Grid, later: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """By diagonal: the mean log ratio at its youngest ages, and the mean size there; 0 and 0 if unseen."""
    seen = (later >= _FEWEST_PEOPLE) & (earlier >= _FEWEST_PEOPLE)
    seen[grid.single_ages.stop :] = False
    times_seen = seen.astype(np.int16)
    for age, next_age in zip(times_seen[:-1, :-1], times_seen[1:, 1:], strict=True):
        next_age += age
    seen &= times_seen <= _AGES_AVERAGED
    diagonal, diagonals = grid.cohort_index[seen], grid.cohort_span.length
    cells = np.maximum(np.bincount(diagonal, minlength=diagonals), 1)
    later, earlier = later[seen], earlier[seen]
    ratio = np.bincount(diagonal, np.log(later) - np.log(earlier), diagonals) / cells
    people = np.bincount(diagonal, (later + earlier) / 2, diagonals) / cells
    return np.clip(ratio, -_LARGEST_STEP, _LARGEST_STEP), people


def _sharpen(blurred: Floats) -> Floats:
    """An exposure mixes two cohorts, so each of its steps is the mean of two of theirs. Undoes that."""
    band = np.array([np.full(len(blurred) + 1, 0.5), np.full(len(blurred) + 1, 0.25)])
    band[0, [0, -1]] = 0.25
    band[0] += _ZIGZAG_RIDGE
    steps = solveh_banded(band, (np.append(blurred, 0.0) + np.append(0.0, blurred)) / 2, lower=True)
    return np.clip(steps[1:], -_LARGEST_STEP, _LARGEST_STEP)
