"""The settings of `auto` that its backtest depends on most, and the trend that it falls back on."""

from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, Integers

# The yearly fall in log m by age: the rounded mean of 15 populations of the Human Mortality Database
# in 1970-2019, with childhood's held to 3%.
_AGES = (0, 10, 25, 55, 75, 82, 92, 100, 110)
_IMPROVEMENT = (0.03, 0.03, 0.02, 0.018, 0.021, 0.018, 0.009, 0.0035, 0.0)


def usual_trend(ages: Integers) -> Floats:
    """The yearly change in log m that national populations have shown in the long run."""
    return np.asarray(-np.interp(ages, _AGES, _IMPROVEMENT))


@dataclass(frozen=True)
class Tuning:
    # A year's weight in the fit falls by a factor e in this many years.
    memory: float = 8.0
    # What the usual trend is multiplied by.
    usual_pace: float = 1.0
    # The share of its own trend that a real population keeps at first; the rest is the usual trend.
    own_share: float = 0.6
    # The share is squared after this many years, cubed after twice as many, and so on.
    fading: float = 20.0
    # The standard deviation of the error in the yearly trend, for a population with a calm past.
    trend_error: float = 0.0035
    # What is added to it for each unit by which the population's own trend differs from the usual one.
    gap_error: float = 0.4


TUNING = Tuning()
