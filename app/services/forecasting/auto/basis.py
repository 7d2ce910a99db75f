"""`auto` as a basis: the latest smoothed rates, carried on by a blend of their own and the usual trend."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from statistics import NormalDist

import numpy as np

from app.errors import BadInput
from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.survival import FITTED_AGES, OLDEST_AGE, Closure
from app.services.forecasting.auto.course import COHORT_HALF_LIFE, Course
from app.services.forecasting.auto.errors import Errors, forecast_errors
from app.services.forecasting.auto.fit import fit_of
from app.services.forecasting.auto.notices import old_age_notices, shock_notices
from app.services.forecasting.auto.sexes import Sexes
from app.services.forecasting.auto.start import start_response
from app.services.forecasting.auto.surface import cell_precision
from app.services.forecasting.auto.trend import own_trend, to_oldest_age
from app.services.forecasting.auto.tuning import TUNING, Tuning
from app.services.forecasting.auto.window import Weighting
from app.services.forecasting.basis import (
    VERSION,
    Assumptions,
    Basis,
    drawn_deaths,
    next_exposure,
    normals_along,
)
from app.services.forecasting.shocks import NO_SHOCKS, OLDER_FROM, Shocks
from app.services.lexis import Floats, Grid, Integers, Notice, Sex, quotient
from app.services.models.experience import Experience
from app.services.models.fit import Fit, Terms
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span

# Simulated paths get their central rates for this many years at a time.
_YEARS_AT_ONCE = 25


class AutoBasis(Basis):
    """`weights` by year overrule `shocks`, which get none. `drift_years` replace the recent trend.

    Where `series` has both sexes they are forecast together, and the total is a mean of theirs.
    """

    def __init__(
        self,
        series: Mapping[Sex, Experience],
        sex: Sex,
        shocks: Shocks = NO_SHOCKS,
        weights: Mapping[int, float] | None = None,
        drift_years: int | Span | None = None,
        tuning: Tuning = TUNING,
    ) -> None:
        self._tuning, self._drift = tuning, drift_years
        self._weighting = Weighting(shocks.without(weights or ()), weights or {})
        self._single_ages = in_single_ages(series[sex])
        self.course = Course.of(self._single_ages, self._weighting, drift_years, tuning)
        self.window, self.grid = self.course.window.experience, self.course.grid
        closure = Closure.closed_from(self.grid.age_span.first)
        super().__init__(series, sex, closure.ages, closure)
        self._sexes = self._both_sexes()
        if self._sexes is not None and sex != "total":
            self.course = self._sexes.male if sex == "male" else self._sexes.female

        self._skipped = self.last_observed_year - self.grid.year_span.last
        self._usable = self._weighting.applied(self._single_ages)
        self._first_year = min(self.grid.year_span.first, self.course.drift_years.first)
        # Shock years that open the data lie just before the first year with weight, and count too.
        if not self._usable.known[:, : self._first_year - self.observed_years.first].any():
            self._first_year = self.observed_years.first
        self.shocks = [year for year in self._weighting.shocks.years if year >= self._first_year]

    @cached_property
    def fit(self) -> Fit:
        return fit_of(self.course.surface, self.window)

    @property
    def assumptions(self) -> Assumptions:
        grid = self.grid
        in_reach = self._usable.window(None, Span(self._first_year, self.last_observed_year))
        first, later = self.course.trend.shares(np.array([1, 30]))
        return Assumptions(
            model=AUTO_MODEL,
            version=VERSION,
            summary=(
                "Log rates are fitted as a smooth level and trend by age, with period and cohort effects; "
                f"a year's weight halves every {self._tuning.memory * np.log(2):.1f} years. The forecast "
                f"takes {first:.0%} of the population's own trend at first and {later:.0%} after 30 years. "
                "The rest is the usual trend of national populations: a yearly fall of about 2% up to age "
                f"80, and of none from 105. A cohort's term halves every {COHORT_HALF_LIFE} years. "
                f"Deaths under age {OLDER_FROM} have no say in the rates of older ages.{self._about_sexes}"
                f"{self._about_weights}"
            ),
            fitted_ages=str(grid.age_span),
            fitted_years=str(grid.year_span),
            drift_years=str(self.course.drift_years),
            years_left_out=in_reach.grid.years[~in_reach.known.any(axis=0)].tolist(),
            shock_years=self.shocks,
            jump_off=f"The forecast starts from the smoothed rates of {grid.year_span.last}, the last year "
            "with weight.",
            closing=self._closing,
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        shocks = self._weighting.shocks.without(range(self._first_year))
        worth = (self, self._remade(self.series, NO_SHOCKS)) if shocks.general else ()
        return shock_notices(shocks, self.grid.year_span, worth) + old_age_notices(self.series[self.sex].grid)

    def future_terms(self, horizon: int) -> tuple[Grid, Terms]:
        """The central forecast in the terms of `AUTO_FORMULA`."""
        grid, steps, trend = (
            Grid(self.ages, self.future_years(horizon)),
            self.steps(horizon),
            self.course.trend,
        )
        own = trend.own_years(steps)
        bx, kt = np.array([trend.own, trend.usual]), np.array([own, steps - own])
        return grid, Terms(self.course.start, bx, kt, self.course.cohort_terms(grid.cohorts))

    def steps(self, horizon: int) -> Integers:
        return self._skipped + np.arange(1, horizon + 1)

    def central(self, horizon: int) -> Floats:
        return np.exp(self._log_rates(self.last_observed_year + np.arange(1, horizon + 1)))

    def exact_quantiles(self, horizon: int, levels: Floats) -> Floats:
        """The errors of log m are normal."""
        central, spread = self.central(horizon), self.errors.deviation(self.steps(horizon))
        return np.array([central * np.exp(NormalDist().inv_cdf(level) * spread) for level in levels.tolist()])

    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        errors = self.errors.simulate(self._skipped, paths, random)
        for first in count(self.last_observed_year + 1, _YEARS_AT_ONCE):
            central = self._log_rates(first + np.arange(_YEARS_AT_ONCE)).astype(np.float32)
            for log_rates, error in zip(central.T, errors, strict=False):
                error += log_rates[:, None]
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
            surprise = surprise + quotient(drawn_deaths(mean, random) - mean, mean, 0.0)
        start, trend, cohort = (response @ surprise for response in self._responses)
        change = self.course.along_cohorts(cohort, self.steps(horizon))
        change += trend[:, None] * self.course.trend.own_years(np.arange(horizon))[:, None]
        change += start[:, None]
        change[:, 0] = this_year
        np.exp(change, out=change)
        change *= central[:, :, None]
        return change

    def with_exposure(self, exposure: Floats) -> "AutoBasis":
        """Refitted on other exposures. The sexes share their birthdays, so the other series move alike."""
        ratio = quotient(exposure, self.series[self.sex].exposure, 1.0)
        series = {sex: replace(one, exposure=one.exposure * ratio) for sex, one in self.series.items()}
        return self._remade(series, self._weighting.shocks)

    @cached_property
    def errors(self) -> Errors:
        surface = self.course.surface
        gap = surface.terms.trend - self.course.trend.usual[: self.grid.age_span.length]
        return forecast_errors(surface, self.ages.values(), gap, self._tuning)

    def _remade(self, series: Mapping[Sex, Experience], shocks: Shocks) -> "AutoBasis":
        return AutoBasis(series, self.sex, shocks, self._weighting.given, self._drift, self._tuning)

    def _both_sexes(self) -> Sexes | None:
        """None if either has too little data to be fitted."""

        def fitted(sex: Sex) -> Course:
            if sex == self.sex:
                return self.course
            return Course.of(in_single_ages(self.series[sex]), self._weighting, self._drift, self._tuning)

        if "female" in self.series and "male" in self.series:
            with suppress(BadInput):
                sexes = Sexes.of(fitted("female"), fitted("male"))
                if sexes is not None and sexes.male.grid.age_span.first == self.ages.first:
                    return sexes
        return None

    def _log_rates(self, years: Integers) -> Floats:
        return self.course.log_rates(years) if self._sexes is None else self._sexes.log_rates(self.sex, years)

    @cached_property
    def _next_exposure(self) -> Floats:
        return next_exposure(self._single_ages)[self._single_ages.grid.age_span.slice_of(self.grid.age_span)]

    @cached_property
    def _responses(self) -> tuple[Floats, Floats, Floats]:
        """How a refit's start, trend and cohort terms move with next year's log rate at each fitted age."""
        surface, ages = self.course.surface, self.grid.age_span
        design = replace(
            surface.design,
            grid=replace(self.grid, year_span=Span(self.grid.year_span.first, self.last_observed_year + 1)),
            weights=np.concatenate([surface.design.weights, np.zeros(self._skipped), [1.0]]),
        )
        latest = cell_precision(self._next_exposure * self.central(1)[: ages.length, 0])
        precision = np.column_stack([surface.precision, np.zeros((ages.length, self._skipped)), latest])
        moved = design.influence(precision)
        start = start_response(
            design, precision, moved, self.course.volatility.latest_weight, self.course.start
        )
        return start, to_oldest_age(own_trend(moved, start, self._tuning), ages.last), moved.cohort

    @property
    def _about_sexes(self) -> str:
        if self._sexes is None:
            return ""
        if self.sex == "total":
            return " The rates are a mean of women's and men's, at the latest mix of the sexes at each age."
        return " The sexes share part of their trends, and men's excess may narrow but does not close."

    @property
    def _about_weights(self) -> str:
        partly = [f"{year} at {weight:g}" for year, weight in self._weighting.given.items() if weight > 0]
        return f" As asked, the fit weighs {', '.join(partly)}." if partly else ""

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
