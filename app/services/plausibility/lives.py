"""One sex's deaths and people, as the rules of plausibility look at them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.services.lexis import Counts, Dataset, Floats, Integers, Mask, Sex
from app.services.spans import Span

# Standard errors. The rules make some 10,000 comparisons, and one passes this once in three million.
BEYOND_CHANCE = 5.0
BAND = 5
# Fewer ages than this swing with the sizes of their cohorts, and have no shape to judge.
FEWEST_AGES = 10
# Above this age even good counts are erratic.
_AGES = Span(0, 99)
BAND_STARTS = _AGES.values()[::BAND]

_RECENT_YEARS = 10
_MEDIAN_CHI_SQUARE = 0.455
_SPARSE = 0.1


@dataclass(frozen=True, eq=False)
class Lives:
    """`deaths` and `people` are `[age, year]` at `ages`, and both are 0 wherever either is unknown."""

    sex: Sex
    ages: Span
    years: Integers
    deaths: Floats
    people: Floats
    counts: Counts

    @classmethod
    def of(cls, data: Dataset, sex: Sex) -> "Lives | None":
        counts = data.series[sex]
        if (ages := data.grid.single_age_span.overlap(_AGES)) is None:
            return None
        deaths, people = counts.deaths[: ages.length], counts.mean_population()[: ages.length]
        if not np.isfinite(deaths.sum() + people.sum()):
            known = np.isfinite(deaths + people)
            deaths, people = np.where(known, deaths, 0.0), np.where(known, people, 0.0)
        return cls(sex, ages, data.grid.years, deaths, people, counts)

    def without(self, years: tuple[int, ...]) -> "Lives":
        kept = ~np.isin(self.years, years)
        return replace(self, deaths=self.deaths * kept, people=self.people * kept)

    def rows(self, ages: Span) -> slice:
        """Those of `ages` that are held, which may be none."""
        held = self.ages.overlap(ages)
        return self.ages.slice_of(held) if held else slice(0, 0)

    def has_enough_of(self, ages: Span) -> bool:
        held = self.ages.overlap(ages)
        return held is not None and held.length >= FEWEST_AGES

    def name(self, ages: Span) -> str:
        """For a message: 'ages 70-84', cut to those held, and after the sex if there is one."""
        held = self.ages.overlap(ages) or ages
        whose = "" if self.sex == "total" else f"{self.sex} "
        return f"{whose}age{'s' * (held.length > 1)} {held}"

    @cached_property
    def by_age(self) -> tuple[Floats, Floats]:
        """Deaths and people of all the years together."""
        return self.deaths.sum(axis=1), self.people.sum(axis=1)

    @cached_property
    def by_band(self) -> tuple[Floats, Floats]:
        """Deaths and people as `[band, year]`, with a row for each of `BAND_STARTS`."""
        return self._in_band @ self.deaths, self._in_band @ self.people

    @cached_property
    def band_ages(self) -> Floats:
        """The middle of the ages held in each band."""
        held = self._in_band.sum(axis=1)
        return np.where(held > 0, self._in_band @ self.ages.values() / held, BAND_STARTS)

    @cached_property
    def _in_band(self) -> Floats:
        return np.asarray(self.ages.values() // BAND == BAND_STARTS[:, None] // BAND, dtype=np.float64)

    @cached_property
    def dispersion(self) -> float:
        """The deaths' variance over a count's. It is far above 1 where they are weighed by amounts."""
        deaths, people = self.deaths[:, -_RECENT_YEARS:], self.people[:, -_RECENT_YEARS:]
        expected = people * np.nan_to_num(deaths.sum(axis=1) / people.sum(axis=1), posinf=0)[:, None]
        expected *= deaths.sum(axis=0) / expected.sum(axis=0)
        telling = expected > 0
        if not telling.any():
            return 1.0
        misfit = (deaths - expected)[telling] ** 2 / expected[telling]
        # The median is deaf to a fault in some cells, but also to the few deaths of a sparse table.
        is_sparse = (deaths[telling] == 0).mean() > _SPARSE
        return max(1.0, float(misfit.mean() if is_sparse else np.median(misfit) / _MEDIAN_CHI_SQUARE))

    def surely_more(self, more: Floats | float, fewer: Floats | float) -> Mask:
        """Whether one number of deaths exceeds another by more than chance explains."""
        # The square root of a count has a standard error of a half, however small the count.
        gap = 2 * (np.sqrt(more) - np.sqrt(fewer))
        surely: Mask = gap > BEYOND_CHANCE
        return surely & (gap > BEYOND_CHANCE * self.dispersion**0.5) if surely.any() else surely


def bands(ages: Span) -> slice:
    return slice(ages.first // BAND, ages.last // BAND + 1)
