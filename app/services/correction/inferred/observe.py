"""Gathers from a dataset, with both sexes pooled, all that bears on birthdays."""

from dataclasses import dataclass

import numpy as np

from app.services.correction.exposures import raw_exposure
from app.services.correction.inferred.counted import counted_squares, counted_triangles
from app.services.correction.inferred.evidence import Evidence, rate_evidence, share_evidence
from app.services.correction.inferred.sizes import Steps, size_steps
from app.services.lexis import Counts, Dataset, Floats, Grid, Mask, choose_sex, quotient
from app.services.spans import Span

# Childhood bends too sharply for a smooth curve, and by 100 the survivors' birthdays are not the cohort's.
AGES = Span(5, 94)
_AGES_JUDGED = Span(30, 89)
_FEWEST_JUDGED = 20


@dataclass(frozen=True, eq=False)
class Observations:
    """By `grid.cohorts`. `upper` and `lower` are the slopes of a diagonal's indicator in the mean birthdays
    of its two cohorts, over all its ages; `rate_upper` and `rate_lower` over the cells behind `rates`."""

    steps: Steps
    shares: Evidence
    rates: Evidence
    upper: Floats
    lower: Floats
    rate_upper: Floats
    rate_lower: Floats


class Observer:
    """The cells that can serve as evidence: those of single `AGES` whose deaths were really counted."""

    def __init__(self, data: Dataset) -> None:
        sex = choose_sex(None, tuple(data.series))
        self._grid, self._counts, self._exposure = data.grid, data.series[sex], raw_exposure(data, sex)
        deaths, lower = self._counts.deaths, self._counts.deaths_lower
        ages = _single_ages(self._grid, AGES)
        judged = _single_ages(self._grid, _AGES_JUDGED)
        judged = judged if judged.sum() >= _FEWEST_JUDGED else ages
        self._squares = np.zeros(self._grid.size, dtype=bool)
        self._triangles = np.zeros(self._grid.size, dtype=bool)
        if judged.sum() > 1:
            self._squares[ages] = counted_squares(deaths[judged], self._exposure[judged])
            # Triangles tell the mean birthday, but a mid-year count errs by something else.
            if lower is not None and not starts_from_mid_year(data):
                self._triangles[ages] = counted_triangles(lower[judged], (deaths - lower)[judged])
                self._triangles &= np.isfinite(lower)

    def observations(self) -> Observations:
        """Where deaths come in triangles their squares add nothing, so each cell is used in one way."""
        grid, counts = self._grid, self._counts
        steps = size_steps(grid, counts, self._exposure)
        lower = np.full(grid.size, np.nan) if counts.deaths_lower is None else counts.deaths_lower
        shares = share_evidence(grid, lower, counts.deaths - lower, self._triangles)
        rates = rate_evidence(grid, counts.deaths, self._exposure, self._squares & ~self._triangles)
        overall = _slopes(grid, counts, steps, self._exposure, self._exposure)
        return Observations(
            steps, shares, rates, *overall, *_slopes(grid, counts, steps, self._exposure, rates.weights)
        )

    def all_rates(self) -> Evidence:
        return rate_evidence(self._grid, self._counts.deaths, self._exposure, self._squares)


def starts_from_mid_year(data: Dataset) -> bool:
    return "mid-year population" in data.holdings and "population" not in data.holdings


def _single_ages(grid: Grid, ages: Span) -> Mask:
    inside: Mask = (grid.ages >= ages.first) & (grid.ages <= ages.last) & (grid.ages != grid.open_age)
    return inside


def _slopes(grid: Grid, counts: Counts, steps: Steps, exposure: Floats, weights: Floats) -> list[Floats]:
    upper = 2 / (1 + np.exp(steps.ratio))
    by_sizes = [upper, 2 - upper]
    if counts.population_start is None or counts.population_end is None:
        return by_sizes
    # The derivatives of the version 6 formula at even birthdays, with half the deaths in each triangle.
    people = (counts.population_start - counts.deaths / 3, counts.population_end + counts.deaths / 3)
    weights = np.where(exposure > 0, weights, 0.0)
    means = (
        quotient(grid.cohort_sums(weights * quotient(p, exposure)), grid.cohort_sums(weights)) for p in people
    )
    return [np.where(np.isnan(mean), fallback, mean) for mean, fallback in zip(means, by_sizes, strict=True)]
