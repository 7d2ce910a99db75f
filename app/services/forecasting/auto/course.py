"""The course of one series: its fit, and the central forecast that follows from it."""

from dataclasses import dataclass

import numpy as np

from app.services.actuarial.survival import OLDEST_AGE
from app.services.forecasting.auto.start import starting_log_rates
from app.services.forecasting.auto.surface import (
    COHORT_PERSISTENCE,
    Design,
    FittedSurface,
    cohort_loading,
    fit_surface,
)
from app.services.forecasting.auto.trend import Trend, blended_trend
from app.services.forecasting.auto.tuning import Tuning
from app.services.forecasting.auto.volatility import Volatility
from app.services.forecasting.auto.window import Weighting, Window, drift_window, recent_window
from app.services.forecasting.shocks import OLDER_FROM
from app.services.lexis import Floats, Grid, Integers, cohort_of
from app.services.models.experience import Experience
from app.services.spans import Span

# About half of a fitted cohort term has still been there this many years later.
COHORT_HALF_LIFE = 20


@dataclass(frozen=True, eq=False)
class Course:
    """A step is a year of the forecast, counted from the last year with weight."""

    window: Window
    drift_years: Span
    surface: FittedSurface
    volatility: Volatility
    start: Floats
    trend: Trend

    @classmethod
    def of(cls, data: Experience, weighting: Weighting, drift: int | Span | None, tuning: Tuning) -> "Course":
        """`data` is in single ages, and `drift` the user's years to take the trend from."""
        window = recent_window(data, weighting)
        grid = window.experience.grid
        chosen = None if drift is None else drift_window(data, weighting, grid.age_span, drift)
        surface = fit_surface(window.experience, Design(grid, window.weights, tuning.memory))
        volatility = Volatility.of(surface, grid.ages >= OLDER_FROM)
        start = starting_log_rates(surface, volatility.latest_weight)
        return cls(
            window=window,
            drift_years=(chosen or window).experience.grid.year_span,
            surface=surface,
            volatility=volatility,
            start=start,
            trend=blended_trend(surface, start, volatility, tuning, chosen),
        )

    @property
    def grid(self) -> Grid:
        return self.surface.design.grid

    @property
    def ages(self) -> Integers:
        return np.arange(self.grid.age_span.first, OLDEST_AGE + 1)

    def log_rates(self, years: Integers) -> Floats:
        """`[age, year]` for calendar years after the fit's."""
        steps = years - self.grid.year_span.last
        log_rates = self.start[:, None] + self.trend.change(steps)
        # Apart from their cohort terms, older people's rates never fall with age.
        older = self.ages >= OLDER_FROM
        log_rates[older] = np.maximum.accumulate(log_rates[older])
        return log_rates + self.along_cohorts(self.surface.terms.cohort[:, None], steps)[:, :, 0]

    def cohort_terms(self, cohorts: Integers) -> Floats:
        """As fitted, and fading to 0 after the youngest cohort in the data."""
        position, scale = self._cohort_positions(cohorts, len(self.surface.terms.cohort))
        return np.asarray(self.surface.terms.cohort[position] * scale)

    def along_cohorts(self, terms: Floats, steps: Integers) -> Floats:
        """`[age, step, column]` from terms `[cohort, column]` that start at the fit's oldest cohort."""
        ages = self.ages[:, None]
        position, scale = self._cohort_positions(
            cohort_of(self.grid.year_span.last + steps, ages), len(terms)
        )
        cells: Floats = terms[position]
        cells *= (cohort_loading(ages) * scale * 0.5 ** (steps / COHORT_HALF_LIFE))[:, :, None]
        return cells

    def _cohort_positions(self, cohorts: Integers, known: int) -> tuple[Integers, Floats]:
        """Where the nearest of so many known terms lies, and how much of it carries over."""
        position = cohorts - self.grid.cohort_span.first
        nearest = position.clip(0, known - 1)
        return nearest, COHORT_PERSISTENCE ** np.abs(position - nearest)
