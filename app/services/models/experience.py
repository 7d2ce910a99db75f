"""The deaths and exposures that a model is fitted to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.services.lexis import Floats, Grid, Mask, quotient
from app.services.spans import Span, describe_runs

# Less exposure than this, about half a minute, is a rounding error of the exposure formula.
_LEAST_EXPOSURE = 1e-6


@dataclass(frozen=True, eq=False)
class Experience:
    """Deaths and central exposures on a period grid. `excluded_years` are missing by choice."""

    grid: Grid
    deaths: Floats
    exposure: Floats
    excluded_years: tuple[int, ...] = ()

    @cached_property
    def known(self) -> Mask:
        """The cells that have a rate. Zero deaths are a rate."""
        return np.isfinite(self.deaths) & (self.exposure >= _LEAST_EXPOSURE)

    @property
    def unreported(self) -> Mask:
        """The cells without figures, and all of a year without a rate. Elsewhere no exposure is a figure."""
        cells: Mask = np.isnan(self.deaths) | np.isnan(self.exposure) | ~self.known.any(axis=0)
        return cells

    @property
    def included(self) -> Mask:
        """By year."""
        return ~np.isin(self.grid.years, self.excluded_years)

    @cached_property
    def rate(self) -> Floats:
        return np.where(self.known, quotient(self.deaths, self.exposure), np.nan)

    @property
    def counted(self) -> tuple[Floats, Floats]:
        """Deaths and exposure, both 0 where there is no rate."""
        return np.where(self.known, self.deaths, 0.0), np.where(self.known, self.exposure, 0.0)

    @cached_property
    def log_rate(self) -> Floats:
        return np.log(np.where(self.rate > 0, self.rate, np.nan))

    @property
    def description(self) -> str:
        """For a message: 'ages 60-90, years 1980-2022 without 2020-2021'."""
        window = f"ages {self.grid.age_span}, years {self.grid.year_span}"
        if self.included.all():
            return window
        return f"{window} without {describe_runs(self.grid.years[~self.included])}"

    def window(self, ages: Span | None, years: Span | None) -> "Experience":
        grid = self.grid.window(ages, years)
        deaths, exposure = self.grid.cut(self.deaths, grid), self.grid.cut(self.exposure, grid)
        return Experience(grid, deaths, exposure, self.excluded_years)

    def single_age_rates(self, ages: Span, years: Span) -> Floats:
        """`[age, year]`, with NaN at the ages that the data lacks or holds only in its open group."""
        rates = np.full((ages.length, years.length), np.nan)
        if held := ages.overlap(self.grid.single_age_span):
            rates[ages.slice_of(held)] = self.window(held, years).rate
        return rates

    def without_years(self, years: Iterable[int]) -> "Experience":
        """The same grid, with no rates in those of `years` that it holds."""
        excluded = np.isin(self.grid.years, [*years, *self.excluded_years])
        if not excluded.any():
            return self
        deaths = np.where(excluded, np.nan, self.deaths)
        return Experience(self.grid, deaths, self.exposure, tuple(self.grid.years[excluded].tolist()))

    def redrawn(self, random: np.random.Generator) -> "Experience":
        """With new Poisson deaths around the observed ones, wherever there is a rate."""
        return replace(self, deaths=np.where(self.known, random.poisson(self.counted[0]), self.deaths))
