"""How far a dataset's own counts can be trusted, cohort by cohort.

Uneven birthdays bend the rates of both sexes alike and at every age, and they come with a shock to the
births, which passes. Errors in the counts differ by sex and age, and go on for decades.
"""

from dataclasses import dataclass

import numpy as np

from app.services.correction.inferred.sizes import Sizes, around
from app.services.correction.stripes import Kinks, bends
from app.services.lexis import Counts, Dataset, Floats, Grid, Mask, known_median, quotient
from app.services.spans import Span

# From 80 HMD counts a cohort from its deaths, not from censuses.
_AGES, _STAGES_BEGIN = Span(31, 99), (65, 80)
# No sex or stage of life weighs more than a kink with this standard error.
_SMALLEST_SD = 0.01
# Disagreement is pooled over about so many cohorts, beside a prior of none with this much weight.
_POOLED_YEARS, _PRIOR_WEIGHT = 3, 2 / _SMALLEST_SD**2
# Long enough for the two wars together to be a minority.
_LASTING_YEARS = 31
_WIDEST_SD = 0.03


@dataclass(frozen=True, eq=False)
class CensusErrors:
    """By `grid.cohorts`.

    `kinks` are those of the raw table. `disagreement` is their standard deviation between the sexes and the
    stages of life, beyond chance. `misstatement` is large where both the sizes and the rates of most cohorts
    zigzag for decades on end, as they do when people do not know their year of birth.
    """

    kinks: Kinks
    disagreement: Floats
    misstatement: Floats


def census_errors(data: Dataset, sizes: Sizes, counted_years: Mask) -> CensusErrors:
    """Only the deaths of `counted_years` are read."""
    sexes = [data.series[sex] for sex in data.separate_sexes]
    sums = [_sums_by_stage(data.grid, counts, counted_years) for counts in sexes]
    bend, weight = np.concatenate(sums, axis=1)
    total = weight.sum(axis=0)
    kinks = Kinks(data.grid.cohorts, quotient(bend.sum(axis=0), total), np.sqrt(quotient(np.ones(1), total)))
    return CensusErrors(kinks, _disagreement(bend, weight), _misstatement(sizes, kinks))


def _sums_by_stage(grid: Grid, counts: Counts, counted_years: Mask) -> Floats:
    """`[2, stage of life, cohort]`: the sums of the cells' weighted bends, and of their weights."""
    shape = (len(_STAGES_BEGIN) + 1, grid.cohort_span.length)
    ages = grid.age_span.overlap(Span(_AGES.first - 1, _AGES.last + 1))
    if ages is None:
        return np.zeros((2, *shape))
    rows, part = grid.age_span.slice_of(ages), grid.window(ages, None)
    deaths, people = counts.deaths[rows][:, counted_years], counts.mean_population()[rows][:, counted_years]
    bend, weight = bends(part, deaths, people, _AGES)
    stage = np.searchsorted(_STAGES_BEGIN, part.ages, side="right")[:, None]
    place = (stage * shape[1] + grid.cohort_index[rows][:, counted_years]).ravel()
    sums = [np.bincount(place, cells.ravel(), shape[0] * shape[1]) for cells in (bend * weight, weight)]
    return np.reshape(sums, (2, *shape)).astype(np.float64)


def _disagreement(bend: Floats, precision: Floats) -> Floats:
    """The method of moments for the variance between groups; the arguments are `[group, cohort]` sums."""
    kink = quotient(bend, precision, 0.0)
    weight = precision / (1 + precision * _SMALLEST_SD**2)
    share = quotient(weight, weight.sum(axis=0), 0.0)
    squares = weight * (kink - (share * kink).sum(axis=0)) ** 2
    by_chance = (1 - share) * quotient(weight, precision, 0.0)
    kernel = np.exp(-((np.arange(-4 * _POOLED_YEARS, 4 * _POOLED_YEARS + 1) / _POOLED_YEARS) ** 2) / 2)
    excess = around((squares - by_chance).sum(axis=0), len(kernel)) @ kernel
    freedom = around((weight * (1 - share)).sum(axis=0), len(kernel)) @ kernel
    between: Floats = np.sqrt(np.maximum(excess, 0.0) / (freedom + _PRIOR_WEIGHT))
    return between


def _misstatement(sizes: Sizes, kinks: Kinks) -> Floats:
    """The geometric mean of the lasting zigzags in sizes and in rates: either alone has other causes."""
    # An error in one cohort's size shows three times over in the second difference of the steps.
    zigzag = np.abs(np.diff(sizes.ratio, 2, prepend=0.0, append=0.0)) / 3
    of_sizes = _lasting(zigzag, sizes.seen)
    of_rates = _lasting(np.abs(kinks.size) - kinks.sd, kinks.sd < _WIDEST_SD)
    return np.sqrt(of_sizes * np.maximum(of_rates, 0.0))


def _lasting(values: Floats, known: Mask) -> Floats:
    """The median of the known values around each, or 0 where there are none."""
    return known_median(around(np.where(known, values, np.nan), _LASTING_YEARS), axis=1)
