"""The trend that `auto` follows: the population's own, giving way to the usual one."""

from dataclasses import dataclass, replace

import numpy as np

from app.services.actuarial.survival import OLDEST_AGE
from app.services.forecasting.auto.surface import (
    Design,
    FittedSurface,
    SurfaceTerms,
    cohort_loading,
    fit_surface,
)
from app.services.forecasting.auto.tuning import Tuning
from app.services.forecasting.auto.usual import usual_shape
from app.services.forecasting.auto.volatility import Volatility
from app.services.forecasting.auto.window import Window
from app.services.lexis import Floats, Integers
from app.services.models.experience import Experience

# A series whose five years' departures from its trend are well below this keeps all of that trend.
_STEADY = 0.01
# How far the trends of national populations lie from the usual one.
_TREND_SPREAD = 0.005
# Lasting changes blur a trend as they do the mean of so many steps of a random walk.
_WANDERING_YEARS = 40
_NO_TREND_FROM = 110


@dataclass(frozen=True, eq=False)
class Trend:
    """Yearly changes in log m at each age to 120. In year h, `own` has the weight `shares(h)`."""

    own: Floats
    usual: Floats
    first_share: float
    yearly_fading: float

    def shares(self, years: Integers) -> Floats:
        return np.asarray(self.first_share * self.yearly_fading ** (years - 1))

    def own_years(self, years: Integers) -> Floats:
        """How many of so many years go by the population's own trend."""
        totals = np.cumsum(self.shares(np.arange(1, years.max() + 1)))
        return np.asarray(np.concatenate([[0.0], totals])[years])

    def change(self, years: Integers) -> Floats:
        """`[age, year]`: the change in log m over so many years."""
        own = self.own_years(years)
        return np.outer(self.own, own) + np.outer(self.usual, years - own)

    def beside(self, other: "Trend") -> "Trend":
        """A sex's departure from the mean of the two sexes is believed as far as its own trend is."""
        mean = (self.own + other.own) / 2
        return replace(self, own=mean + self.first_share * (self.own - mean))


def blended_trend(
    surface: FittedSurface, start: Floats, volatility: Volatility, tuning: Tuning, chosen: Window | None
) -> Trend:
    """`chosen` are the user's years to take the trend from, and their trend is taken whole at first."""
    ages = surface.design.grid.age_span
    share = _credibility(surface, volatility, tuning)
    own = own_trend(surface.terms, start, tuning) if chosen is None else _trend_of(chosen, surface)
    return Trend(
        own=to_oldest_age(own, ages.last),
        usual=-tuning.usual_pace * usual_shape(np.arange(ages.first, OLDEST_AGE + 1)),
        first_share=share if chosen is None else 1.0,
        yearly_fading=share ** (1 / tuning.fading),
    )


def own_trend(terms: SurfaceTerms, start: Floats, tuning: Tuning) -> Floats:
    """The fitted trend, bent towards the latest years: a turn shows first as their departure from it."""
    return terms.trend + tuning.momentum * (start[: len(terms.level)] - terms.level)


def to_oldest_age(trend: Floats, last_age: int) -> Floats:
    """Above its last age, a trend fades in a line."""
    left = np.interp(np.arange(last_age + 1, OLDEST_AGE + 1), (last_age, _NO_TREND_FROM), (1.0, 0.0))
    return np.concatenate([trend, np.multiply.outer(left, trend[-1])])


def _credibility(surface: FittedSurface, volatility: Volatility, tuning: Tuning) -> float:
    """The share of its own trend that a population keeps: less if its past is unsteady, short or thin."""
    unsteady = volatility.over_five_years**4
    share = 1 - (1 - tuning.own_share) * unsteady / (unsteady + _STEADY**4)
    time, weights = surface.design.time, surface.design.weights
    variance = volatility.noise / (weights @ (time - np.average(time, weights=weights)) ** 2)
    variance += volatility.lasting / _WANDERING_YEARS
    return float(share * _TREND_SPREAD**2 / (_TREND_SPREAD**2 + variance))


def _trend_of(chosen: Window, surface: FittedSurface) -> Floats:
    """With old years counting as much as new ones, and net of the cohort terms already found."""
    data = chosen.experience
    grid = data.grid
    terms = np.interp(grid.cell_cohorts, surface.design.grid.cohorts, surface.terms.cohort)
    exposure = data.exposure * np.exp(cohort_loading(grid.ages)[:, None] * terms)
    design = Design(grid, chosen.weights, np.inf, with_cohorts=False)
    return fit_surface(Experience(grid, data.deaths, exposure), design).terms.trend
