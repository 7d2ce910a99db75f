"""Gathers from a dataset, with both sexes pooled, all that bears on birthdays."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from app.services.correction.exposures import raw_exposure
from app.services.correction.inferred.census_errors import CensusErrors, census_errors
from app.services.correction.inferred.counted import counted_squares, counted_triangles
from app.services.correction.inferred.evidence import Evidence, rate_evidence, share_evidence
from app.services.correction.inferred.sizes import Sizes, cohort_sizes, size_steps
from app.services.correction.method import starts_from_mid_year
from app.services.correction.stripes import Kinks, kinks
from app.services.lexis import Dataset, Floats, Grid, Mask, Sex, choose_sex, per_dataset, quotient
from app.services.spans import Span

# Childhood bends too sharply for a smooth curve.
AGES = Span(10, 104)
# Whether a year's deaths were counted is judged where they are many, if the data has enough of those ages.
_AGES_JUDGED, _FEWEST_JUDGED = Span(30, 89), 20
# Triangles outweigh squares, so a short run of them would let one stage of life speak for all the rest.
_FEWEST_SPLIT_YEARS = 20
# Migration and misstated ages make cohorts' sizes jump and their rates unsure together, so no cell is surer
# than this part of its era's typical step in size.
_CELL_SD_PER_STEP = 0.2


class Observations:
    """Each part is worked out when first asked for. Only deaths that were really counted are evidence."""

    def __init__(self, data: Dataset) -> None:
        # A copy, since what is remembered of a dataset must not keep that dataset alive.
        self.data, self._sex = replace(data), choose_sex(None, tuple(data.series))
        self._grid, self._counts = data.grid, data.series[self._sex]
        self._ages, judged = _single_ages(data.grid, AGES), _single_ages(data.grid, _AGES_JUDGED)
        self._judged = judged if judged.sum() >= _FEWEST_JUDGED else self._ages

    @cached_property
    def exposure(self) -> Floats:
        return raw_exposure(self.data, self._sex)

    def raw_exposure(self, sex: Sex) -> Floats:
        """Of any sex. That of the sexes together is at hand already."""
        return self.exposure if sex == self._sex else raw_exposure(self.data, sex)

    @cached_property
    def sizes(self) -> Sizes:
        return cohort_sizes(self._grid, self._counts, self.exposure)

    @cached_property
    def census_errors(self) -> CensusErrors:
        return census_errors(self.data, self.sizes, np.any(self._squares, axis=0))

    @cached_property
    def kinks(self) -> Kinks:
        """Of the whole raw table, whether its deaths were counted or not."""
        return kinks(self._grid, self._counts.deaths, self.exposure)

    @property
    def has_deaths(self) -> bool:
        """Whether there are any from which to infer."""
        return bool(self.shares.precision.any() or self.rates.precision.any())

    @cached_property
    def shares(self) -> Evidence:
        deaths, lower = self._counts.deaths, self._counts.deaths_lower
        lower = deaths if lower is None else lower
        return share_evidence(self._grid, lower, deaths - lower, self._triangles)

    @cached_property
    def rates(self) -> Evidence:
        """From the cells that `shares` does not use: given its triangles, a square adds nothing."""
        return self._rates(self._squares & ~self._triangles) if self._triangles.any() else self.all_rates

    @cached_property
    def all_rates(self) -> Evidence:
        return self._rates(self._squares)

    @cached_property
    def slopes(self) -> tuple[Floats, Floats]:
        """How fast a diagonal's indicator rises with its upper cohort's b, and falls with the lower's."""
        return self._mean_slopes(self.exposure)

    @cached_property
    def rate_slopes(self) -> tuple[Floats, Floats]:
        """The same, in the cells behind `rates`."""
        return self._mean_slopes(self.rates.weights)

    def _mean_slopes(self, weights: Floats) -> tuple[Floats, Floats]:
        counts, grid = self._counts, self._grid
        by_sizes = 2 / (1 + np.exp(self.sizes.ratio))
        if counts.population_start is None or counts.population_end is None:
            return by_sizes, 2 - by_sizes
        usable = (weights > 0) & (self.exposure > 0)
        usable[grid.single_ages.stop :] = False
        diagonal, weights, exposure = grid.cohort_index[usable], weights[usable], self.exposure[usable]

        def sums(cells: Floats) -> Floats:
            return np.asarray(np.bincount(diagonal, cells, grid.cohort_span.length), np.float64)

        def mean(people: Floats, otherwise: Floats) -> Floats:
            slope = quotient(sums(weights * np.clip(quotient(people, exposure), 0.0, 2.0)), sums(weights))
            return np.where(np.isnan(slope), otherwise, slope)

        # The derivatives of the version 6 formula at even birthdays, with half the deaths in each triangle.
        third = counts.deaths[usable] / 3
        upper = mean(counts.population_start[usable] - third, by_sizes)
        lower = mean(counts.population_end[usable] + third, 2 - by_sizes)
        return upper, lower

    def _rates(self, usable: Mask) -> Evidence:
        cell_sd = _CELL_SD_PER_STEP * size_steps(self.sizes, false_step_sd=0.0).era[1:]
        return rate_evidence(self._grid, self._counts.deaths, self.exposure, usable, cell_sd)

    @cached_property
    def _squares(self) -> Mask:
        deaths, exposure = self._counts.deaths[self._judged], self.exposure[self._judged]
        return self._ages[:, None] & counted_squares(deaths, exposure)

    @cached_property
    def _triangles(self) -> Mask:
        deaths, lower = self._counts.deaths, self._counts.deaths_lower
        # Triangles tell the mean birthday, but a mid-year count errs by something else.
        if lower is None or starts_from_mid_year(self.data):
            return np.zeros(self._grid.size, dtype=bool)
        years = counted_triangles(lower[self._judged], (deaths - lower)[self._judged])
        enough = years.sum() >= min(_FEWEST_SPLIT_YEARS, self._squares.any(axis=0).sum() / 2)
        usable: Mask = self._ages[:, None] & years & np.isfinite(lower) & enough
        return usable


@per_dataset
def observe(data: Dataset) -> Observations:
    return Observations(data)


def heaped_cohorts(data: Dataset) -> Mask:
    """By `grid.cohorts`: those whose sizes jump as they do when people round their ages."""
    return observe(data).sizes.heaped


def _single_ages(grid: Grid, ages: Span) -> Mask:
    inside: Mask = (grid.ages >= ages.first) & (grid.ages <= ages.last) & (grid.ages != grid.open_age)
    return inside
