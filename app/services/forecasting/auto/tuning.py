"""The settings of `auto` that its backtest depends on most."""

from dataclasses import dataclass

from app.services.forecasting.auto.usual import USUAL_PACE


@dataclass(frozen=True)
class Tuning:
    # The yearly fall in log m that national populations have shown in the long run.
    usual_pace: float = USUAL_PACE
    # A year's weight in the fit falls by a factor e in this many years.
    memory: float = 10.0
    # The share of the latest years' departure from the fitted trend that is added to its yearly change.
    momentum: float = 0.1
    # The most of its own trend that a real population keeps at first; the rest is the usual trend.
    own_share: float = 0.75
    # The share is squared after this many years, cubed after twice as many, and so on.
    fading: float = 20.0
    # The standard deviation of the error in the yearly trend, for a population with a calm past.
    trend_error: float = 0.0025
    # What is added to it for each unit by which the population's own trend differs from the usual one.
    gap_error: float = 0.35


TUNING = Tuning()
