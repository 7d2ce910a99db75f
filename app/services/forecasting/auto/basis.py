"""`auto` as a basis: the latest smoothed rates, carried on by a blend of their own and the usual trend."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count
from statistics import NormalDist

import numpy as np

from app.services.actuarial.life_table import SAFE_LAST_AGE
from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.survival import FITTED_AGES, OLDEST_AGE, Closure
from app.services.forecasting.auto.errors import Errors, forecast_errors, group_shares
from app.services.forecasting.auto.fit import fit_of
from app.services.forecasting.auto.start import start_response, starting_log_rates
from app.services.forecasting.auto.surface import (
    COHORT_PERSISTENCE,
    Design,
    cell_precision,
    cohort_loading,
    fit_surface,
)
from app.services.forecasting.auto.trend import blended_trend, to_oldest_age
from app.services.forecasting.auto.tuning import TUNING, Tuning
from app.services.forecasting.auto.volatility import Volatility
from app.services.forecasting.auto.window import drift_window, recent_window
from app.services.forecasting.basis import (
    VERSION,
    Assumptions,
    Basis,
    drawn_deaths,
    next_exposure,
    normals_along,
)
from app.services.forecasting.shocks import PANDEMIC
from app.services.lexis import Floats, Grid, Integers, Notice, Sex, cohort_of, quotient
from app.services.models.experience import Experience
from app.services.models.fit import Fit, Terms
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span, describe_runs

# Apart from their cohort terms, rates never fall with age from here on.
_RISING_FROM = 50


class AutoBasis(Basis):
    """Missing, `excluded` and `shocks` years get no weight. `drift_years` replace the recent trend.

    A step is a year of the forecast, counted from the last year with weight.
    """

    def __init__(
        self,
        series: Mapping[Sex, Experience],
        sex: Sex,
        shocks: Collection[int] = (),
        excluded: Collection[int] = (),
        drift_years: int | Span | None = None,
        tuning: Tuning = TUNING,
    ) -> None:
        self._tuning, self._asked_drift_years = tuning, drift_years
        self._single_ages = in_single_ages(series[sex])
        self._usable = self._single_ages.without_years({*shocks, *excluded})
        self.window = recent_window(self._usable)
        self.grid = grid = self.window.grid
        closure = Closure.closed_from(grid.age_span.first)
        super().__init__(series, sex, closure.ages, closure)
        self._skipped = self.last_observed_year - grid.year_span.last
        self._chosen = None if drift_years is None else drift_window(self._usable, grid.age_span, drift_years)
        self.drift_years = (self._chosen or self.window).grid.year_span
        self._first_year = min(grid.year_span.first, self.drift_years.first)
        # Shock years that open the data lie just before the first year with weight, and count too.
        if not self._usable.known[:, : self._first_year - self.observed_years.first].any():
            self._first_year = self.observed_years.first
        self.shocks = sorted(year for year in shocks if year >= self._first_year)

        self.surface = fit_surface(self.window, self._design(grid.year_span.last))
        self.volatility = Volatility.of(self.surface, group_shares(grid.ages)[:, 0] >= 0.5)
        self.start = starting_log_rates(self.surface, self.volatility.latest_weight)
        self.trend = blended_trend(self.surface, self.volatility, tuning, self._chosen)

    @cached_property
    def fit(self) -> Fit:
        return fit_of(self.surface, self.window)

    @property
    def assumptions(self) -> Assumptions:
        grid = self.grid
        in_reach = self._usable.window(None, Span(self._first_year, self.last_observed_year))
        first, later = self.trend.shares(np.array([1, 30]))
        return Assumptions(
            model=AUTO_MODEL,
            version=VERSION,
            summary=(
                "Log rates are fitted as a smooth level and trend by age, with period and cohort effects; "
                f"a year's weight halves every {self._tuning.memory * np.log(2):.1f} years. The forecast "
                f"takes {first:.0%} of the population's own trend at first and {later:.0%} after 30 years. "
                "The rest is the usual trend of national populations: a yearly fall of about 2% at ages "
                "25-80, and of none from age 110."
            ),
            fitted_ages=str(grid.age_span),
            fitted_years=str(grid.year_span),
            drift_years=str(self.drift_years),
            years_left_out=in_reach.grid.years[~in_reach.known.any(axis=0)].tolist(),
            shock_years=self.shocks,
            jump_off=f"The forecast starts from the smoothed rates of {grid.year_span.last}, the last year "
            "with weight.",
            closing=self._closing,
        )

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self._shock_notices + self._old_age_notices

    def with_exposure(self, exposure: Floats) -> "AutoBasis":
        """Fitted again, on the same years, with other exposures for the whole of its series."""
        series = {self.sex: replace(self.series[self.sex], exposure=exposure)}
        left_out = self.assumptions.years_left_out
        return AutoBasis(series, self.sex, (), left_out, self._asked_drift_years, self._tuning)

    def future_terms(self, horizon: int) -> tuple[Grid, Terms]:
        """The central forecast in the terms of `AUTO_FORMULA`."""
        grid, steps = Grid(self.ages, self.future_years(horizon)), self.steps(horizon)
        own = self.trend.own_years(steps)
        bx, kt = np.array([self.trend.own, self.trend.usual]), np.array([own, steps - own])
        position, scale = self._cohort_positions(grid.cohorts, len(self.surface.terms.cohort))
        return grid, Terms(self.start, bx, kt, self.surface.terms.cohort[position] * scale)

    def steps(self, horizon: int) -> Integers:
        return self._skipped + np.arange(1, horizon + 1)

    def central(self, horizon: int) -> Floats:
        return np.exp(self._log_rates(self.steps(horizon)))

    def exact_quantiles(self, horizon: int, levels: Floats) -> Floats:
        """The errors of log m are normal."""
        central, spread = self.central(horizon), self.errors.deviation(self.steps(horizon))
        return np.array([central * np.exp(NormalDist().inv_cdf(level) * spread) for level in levels.tolist()])

    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        for step, error in zip(count(self._skipped + 1), self.errors.simulate(self._skipped, paths, random)):
            error += self._log_rates(np.array([step])).astype(np.float32)
            yield np.exp(error, out=error)

    def refitted(
        self, shocks: Floats, horizon: int, random: np.random.Generator, sampling_noise: bool = True
    ) -> Floats:
        """The level, trend and cohort terms are fitted anew; the volatility and the smoothing stay.

        With its weights held, the fit is linear in the log rates, so one solution serves every draw.
        """
        step, fitted = self._skipped + 1, self.grid.age_span.length
        central, loadings = self.central(horizon), self.errors.after(step)
        expected = self._next_exposure * central[:fitted, 0]
        this_year = loadings @ normals_along(expected @ loadings[:fitted], shocks, random).T
        surprise = this_year[:fitted]
        if sampling_noise:
            mean = expected[:, None] * np.exp(surprise)
            surprise = surprise + np.nan_to_num(quotient(drawn_deaths(mean, random) - mean, mean))
        start, trend, cohort = (response @ surprise for response in self._responses)
        change = self._along_cohorts(cohort, self.steps(horizon))
        change += trend[:, None] * self.trend.own_years(np.arange(horizon))[:, None]
        change += start[:, None]
        change[:, 0] = this_year
        np.exp(change, out=change)
        change *= central[:, :, None]
        return change

    @cached_property
    def errors(self) -> Errors:
        gap = (self.trend.own - self.trend.usual)[: self.grid.age_span.length]
        return forecast_errors(self.surface, self.ages.values(), gap, self._tuning)

    def _design(self, last_year: int) -> Design:
        years = Span(self.grid.year_span.first, last_year)
        with_data = np.isin(years.values(), [*self.grid.years[self.window.known.any(axis=0)], last_year])
        relevance = np.exp((years.values() - last_year) / self._tuning.memory) * with_data
        return Design(replace(self.grid, year_span=years), relevance)

    def _log_rates(self, steps: Integers) -> Floats:
        log_rates = self.start[:, None] + self.trend.change(steps)
        adult = self.ages.values() >= _RISING_FROM
        log_rates[adult] = np.maximum.accumulate(log_rates[adult])
        return log_rates + self._along_cohorts(self.surface.terms.cohort[:, None], steps)[:, :, 0]

    def _along_cohorts(self, terms: Floats, steps: Integers) -> Floats:
        """`[age, step, column]` from terms `[cohort, column]` that start at the fit's oldest cohort."""
        ages = self.ages.values()[:, None]
        position, scale = self._cohort_positions(
            cohort_of(self.grid.year_span.last + steps, ages), len(terms)
        )
        cells: Floats = terms[position]
        cells *= (cohort_loading(ages) * scale)[:, :, None]
        return cells

    def _cohort_positions(self, cohorts: Integers, known: int) -> tuple[Integers, Floats]:
        """Where the nearest of so many known terms lies, and how much of it carries over."""
        position = cohorts - self.grid.cohort_span.first
        nearest = position.clip(0, known - 1)
        return nearest, COHORT_PERSISTENCE ** np.abs(position - nearest)

    @cached_property
    def _next_exposure(self) -> Floats:
        return next_exposure(self._single_ages)[self._single_ages.grid.age_span.slice_of(self.grid.age_span)]

    @cached_property
    def _responses(self) -> tuple[Floats, Floats, Floats]:
        """How a refit's start, trend and cohort terms move with next year's log rate at each fitted age."""
        design, ages = self._design(self.last_observed_year + 1), self.grid.age_span
        latest = cell_precision(self._next_exposure * self.central(1)[: ages.length, 0])
        precision = np.column_stack([self.surface.precision, np.zeros((ages.length, self._skipped)), latest])
        moved = design.influence(precision)
        start = start_response(design, precision, moved, self.volatility.latest_weight, self.start)
        return start, to_oldest_age(moved.trend, ages.last), moved.cohort

    @property
    def _shock_notices(self) -> tuple[Notice, ...]:
        if PANDEMIC.first <= self.grid.year_span.first <= PANDEMIC.last:
            message = (
                f"The data starts in {self.grid.year_span.first}, so the excess deaths of the pandemic of "
                f"{PANDEMIC} cannot be told from the trend. Add earlier years, or set exclude_years."
            )
            return (Notice("shock_years", message),)
        if not self.shocks:
            return ()
        message = (
            f"Mortality in {describe_runs(self.shocks)} stood well above its trend, as in a war or an "
            "epidemic, so model=auto gives those years no weight."
        )
        if self.shocks[-1] > (last := self.grid.year_span.last):
            message += f" The forecast goes on from {last}, and so assumes that the excess does not last."
        return (Notice("shock_years", message),)

    @property
    def _old_age_notices(self) -> tuple[Notice, ...]:
        """Warns of data that stops young with no open group, whose deaths would tell how older ages die."""
        data = self.series[self.sex].grid
        if data.is_open or data.age_span.last >= SAFE_LAST_AGE:
            return ()
        message = (
            f"The data ends at age {data.age_span.last}, which many outlive, so older ages' rates are "
            "extrapolated. An annuity at 65 may be out by several per cent, and at 85 by a quarter. Add the "
            f"older ages, if only as one group, {data.age_span.last + 1}+."
        )
        return (Notice("old_ages_assumed", message),)

    @property
    def _closing(self) -> str:
        last, data = self.grid.age_span.last, self.series[self.sex].grid
        closing = (
            f"Above age {last}, logit m goes on at the slope of ages {last - FITTED_AGES + 1}-{last} "
            f"(Kannisto), and improvements fade to none at 110. At {OLDEST_AGE}, q is 1."
        )
        if self._single_ages.grid == data:
            return closing
        return (
            f"The group {data.age_span.last}+ was shared out among single ages, on the logistic curve at "
            f"which the cohorts in it die at its observed rate. {closing}"
        )
