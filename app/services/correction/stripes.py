"""How uneven a table's cohorts are. It needs no births, so it can referee any correction.

A wrong exposure for one year of birth bends the log rates at that cohort in every year. A cohort's kink is
the weighted mean of that bend along its diagonal, and the stripes are the kinks' size beyond chance.
"""

from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, Grid, Integers, Mask, quotient
from app.services.spans import Span

AGES = Span(31, 89)
# A kink with a larger standard error says too little to count.
WIDEST_SD = 0.015
# The kink that sound data shows beyond chance.
USUAL_KINK = 0.003
# Neighbouring kinks share cells, which about doubles the variance of a sum of them.
SHARED_NOISE = 2.0


@dataclass(frozen=True, eq=False)
class Kinks:
    """Each cohort's kink and its standard error, by `grid.cohorts`; NaN where it has no usable cell."""

    cohorts: Integers
    size: Floats
    sd: Floats

    @property
    def precise(self) -> Mask:
        return self.sd < WIDEST_SD

    def stripes(self, cohorts: Span | None = None) -> float | None:
        """The root mean square kink, less what chance explains; None if no cohort has deaths enough."""
        counted = self.precise
        if cohorts is not None:
            counted = counted & (self.cohorts >= cohorts.first) & (self.cohorts <= cohorts.last)
        if not counted.any():
            return None
        excess = float(np.mean(self.size[counted] ** 2 - self.sd[counted] ** 2))
        return float(np.sqrt(max(excess, 0.0)))


def bends(grid: Grid, deaths: Floats, exposure: Floats, ages: Span = AGES) -> tuple[Floats, Floats]:
    """Each cell's log rate less the mean of those a year younger and older, and one over its variance.

    Both are 0 outside `ages`, beside the open group, and where one of the three cells has no rate.
    """
    bend, weight = np.zeros(deaths.shape), np.zeros(deaths.shape)
    with_neighbours = grid.single_age_span.overlap(Span(ages.first - 1, ages.last + 1))
    if with_neighbours is None:
        return bend, weight
    rows = grid.age_span.slice_of(with_neighbours)
    usable = (deaths[rows] > 0) & (exposure[rows] > 0)
    counts = np.where(usable, deaths[rows], 1.0)
    log_rate = np.log(counts / np.where(usable, exposure[rows], 1.0))
    inside = usable[1:-1] & usable[:-2] & usable[2:]
    variance = 1 / counts
    bend[rows][1:-1] = inside * (log_rate[1:-1] - (log_rate[:-2] + log_rate[2:]) / 2)
    weight[rows][1:-1] = inside / (variance[1:-1] + (variance[:-2] + variance[2:]) / 4)
    return bend, weight


def kinks(grid: Grid, deaths: Floats, exposure: Floats, years: Span | None = None) -> Kinks:
    """The kinks of a period table, from all its years or from those in `years`."""
    bend, weight = bends(grid, deaths, exposure)
    if years is not None:
        weight = weight * ((grid.years >= years.first) & (grid.years <= years.last))
    return kinks_of(grid, bend, weight)


def kinks_of(grid: Grid, bend: Floats, weight: Floats) -> Kinks:
    total = grid.cohort_sums(weight)
    size = quotient(grid.cohort_sums(weight * bend), total)
    return Kinks(grid.cohorts, size, np.sqrt(quotient(np.ones_like(total), total)))
