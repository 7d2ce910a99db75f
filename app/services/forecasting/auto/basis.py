"""`auto` as a basis: the latest smoothed rates, carried on by a blend of their own and the usual trend."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count
from statistics import NormalDist

import numpy as np
from scipy.special import expit, logit

from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.survival import FITTED_AGES, OLDEST_AGE
from app.services.forecasting.auto.errors import forecast_errors, group_shares, latest_weight
from app.services.forecasting.auto.surface import (
    COHORT_PERSISTENCE,
    Design,
    Surface,
    bends,
    cell_precision,
    cohort_loading,
    fit_surface,
)
from app.services.forecasting.auto.tuning import Tuning, usual_trend
from app.services.forecasting.auto.volatility import Volatility
from app.services.forecasting.auto.window import recent_window, usable_years, without_years
from app.services.forecasting.basis import (
    VERSION,
    Assumptions,
    Basis,
    drawn_deaths,
    next_exposure,
    normals_along,
)
from app.services.lexis import Floats, Integers, Notice, Sex, quotient
from app.services.models.fit import Experience
from app.services.models.registry import AUTO_MODEL
from app.services.spans import Span, describe_runs

# A series whose five years' departures from its trend are well below this keeps all of that trend.
_STEADY = 0.01
# How far the trends of national populations lie from the usual one.
_TREND_SPREAD = 0.005
# Prior standard deviations of the latest years' departure from the surface: by age, and its bend.
_DEPARTURE, _DEPARTURE_BEND = 0.1, 0.002
# Adult rates are not allowed to fall with age from here on.
_RISING_FROM = 50


class AutoBasis(Basis):
    """Missing, `excluded` and `shocks` years get no weight. `drift_years` replace the recent trend."""

    def __init__(
        self,
        series: Mapping[Sex, Experience],
        sex: Sex,
        shocks: Collection[int] = (),
        excluded: Collection[int] = (),
        drift_years: Span | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        self.tuning = tuning or Tuning()
        self.shocks, self.drift_years = sorted(shocks), drift_years
        self._single_ages = in_single_ages(series[sex])
        self._usable = without_years(self._single_ages, {*shocks, *excluded})
        self.window = recent_window(self._usable)
        self.grid = grid = self.window.grid
        super().__init__(series, sex, grid.age_span.first)
        self._skipped = self.last_observed_year - grid.year_span.last
        self.surface = fit_surface(self.window, self._design(grid.year_span))
        old = group_shares(grid.ages)[:, 0] >= 0.5
        self.volatility = Volatility.of(self.surface, old)
        self.own_trend = self.surface.terms.trend if drift_years is None else self._trend_of(drift_years)
        self.own_share = self._credibility()

    @property
    def assumptions(self) -> Assumptions:
        grid = self.grid
        since = self._usable.window(None, Span(grid.year_span.first, self.last_observed_year))
        first, later = self._own_shares(np.array([1, 30]))
        return Assumptions(
            model=AUTO_MODEL,
            version=VERSION,
            summary=(
                "Log rates are fitted as a smooth level and trend by age, with period and cohort effects; "
                f"a year's weight halves every {self.tuning.memory * np.log(2):.0f} years. The forecast "
                f"takes {first:.0%} of the population's own trend at first and {later:.0%} after 30 years. "
                "The rest is the usual trend of national populations: a yearly fall of about 2% up to "
                "age 80, and of none from age 110."
            ),
            fitted_ages=str(grid.age_span),
            fitted_years=str(grid.year_span),
            drift_years=str(self.drift_years or grid.year_span),
            years_left_out=since.grid.years[~since.known.any(axis=0)].tolist(),
            shock_years=self._shocks_in_reach,
            jump_off=f"The forecast starts from the smoothed rates of {grid.year_span.last}, the last year "
            "with weight.",
            closing=self._closing,
        )

    @property
    def notices(self) -> tuple[Notice, ...]:
        if not (shocks := self._shocks_in_reach):
            return ()
        message = (
            f"Mortality in {describe_runs(shocks)} stood well above its trend, as in a war or an epidemic, "
            "so the forecast gives those years no weight."
        )
        if shocks[-1] > self.grid.year_span.last:
            message += (
                f" It goes on from the trend up to {self.grid.year_span.last}, and so assumes that the "
                "excess does not last."
            )
        return (Notice("shock_years", message),)

    def central(self, horizon: int) -> Floats:
        return np.exp(self._log_rates(self._steps(horizon)))

    def at_quantile(self, horizon: int, level: float, paths: int, seed: int) -> Floats:
        """Exact, since the errors of log m are normal."""
        spread = self._errors.deviation(self._steps(horizon))
        return np.asarray(self.central(horizon) * np.exp(NormalDist().inv_cdf(level) * spread))

    def simulate(self, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        errors = self._errors.simulate(self._skipped, paths, random)
        for step, error in zip(count(self._skipped + 1), errors):
            error += self._log_rates(np.array([step])).astype(np.float32)
            yield np.exp(error, out=error)

    def refitted(
        self, shocks: Floats, horizon: int, random: np.random.Generator, sampling_noise: bool = True
    ) -> Floats:
        """The level, trend and cohort terms are fitted anew; the volatility and the smoothing stay."""
        errors, step = self._errors, self._skipped + 1
        loadings = np.hstack([errors.start, errors.trend * step, errors.lasting * step**0.5, errors.passing])
        central = self.central(horizon)
        fitted = self.grid.age_span.length
        expected = self._next_exposure * central[:fitted, 0]
        this_year = loadings @ normals_along(expected @ loadings[:fitted], shocks, random).T
        surprise = this_year[:fitted]
        if sampling_noise:
            mean = expected[:, None] * np.exp(surprise)
            surprise = surprise + np.nan_to_num(quotient(drawn_deaths(mean, random) - mean, mean))
        start, trend, cohort = (response @ surprise for response in self._responses)
        ahead = np.arange(horizon)
        change = trend[:, None] * self._own_years(ahead)[:, None]
        change += start[:, None]
        change += self._along_cohorts(cohort, ahead + step, step)
        change[:, 0] = this_year
        np.exp(change, out=change)
        change *= central[:, :, None]
        return change

    def _design(self, years: Span) -> Design:
        relevance = np.exp((years.values() - years.last) / self.tuning.memory)
        with_data = np.isin(years.values(), [*self.grid.years[self.window.known.any(axis=0)], years.last])
        relevance *= with_data
        return Design(replace(self.grid, year_span=years), relevance)

    def _trend_of(self, years: Span) -> Floats:
        """The trend of those years alone, weighed evenly, net of the cohort terms already found."""
        chosen = self._usable.window(self.grid.age_span, years)
        usable_years(chosen, f"drift_years={years}")
        terms = np.interp(chosen.grid.cell_cohorts, self.grid.cohorts, self.surface.terms.cohort)
        exposure = chosen.exposure * np.exp(cohort_loading(self.grid.ages)[:, None] * terms)
        design = Design(chosen.grid, chosen.known.any(axis=0).astype(np.float64), with_cohorts=False)
        return fit_surface(Experience(chosen.grid, chosen.deaths, exposure), design).terms.trend

    def _credibility(self) -> float:
        """The share of its own trend that the population keeps: less if its past is unsteady or short."""
        unsteady = self.volatility.over_five_years**4
        share = 1 - (1 - self.tuning.own_share) * unsteady / (unsteady + _STEADY**4)
        years = self.grid.years[self.window.known.any(axis=0)]
        variance = self.volatility.noise / ((years - years.mean()) ** 2).sum()
        return float(share * _TREND_SPREAD**2 / (_TREND_SPREAD**2 + variance))

    def _steps(self, horizon: int) -> Integers:
        """The forecast's years, counted from the last one with weight."""
        return self._skipped + np.arange(1, horizon + 1)

    def _own_shares(self, steps: Integers) -> Floats:
        # A trend that the user chose is taken whole at first.
        first = 1.0 if self.drift_years is None else 0.0
        return np.asarray(self.own_share ** (first + (steps - 1) / self.tuning.fading))

    def _own_years(self, steps: Integers) -> Floats:
        """How many years' worth of the population's own trend so many years hold."""
        shares = self._own_shares(np.arange(1, steps.max() + 1))
        return np.asarray(np.concatenate([[0.0], np.cumsum(shares)])[steps])

    def _log_rates(self, steps: Integers) -> Floats:
        own, ages = self._own_years(steps), self.ages.values()
        log_rates = self._start[:, None] + np.outer(self._extended(self.own_trend), own)
        log_rates += np.outer(usual_trend(ages), steps - own)
        adult = ages >= _RISING_FROM
        log_rates[adult] = np.maximum.accumulate(log_rates[adult])
        return log_rates + self._along_cohorts(self.surface.terms.cohort[:, None], steps, 0)[:, :, 0]

    def _along_cohorts(self, terms: Floats, steps: Integers, later: int) -> Floats:
        """`[age, step, column]` from cohort terms that run `later` years past the fit's youngest cohort."""
        ages = self.ages.values()
        position = (self.grid.year_span.last + steps - ages[:, None] - self.grid.cohort_span.first).clip(0)
        held = position.clip(max=self.grid.cohort_span.length + later - 1)
        scale = cohort_loading(ages)[:, None] * COHORT_PERSISTENCE ** (position - held)
        return np.asarray(terms[held] * scale[:, :, None])

    @cached_property
    def _start(self) -> Floats:
        """Log rates of all ages in the last year with weight, less their cohort terms."""
        surface = self.surface
        weights = surface.precision * self._recency(surface.design, surface.precision)
        level = surface.terms.level + _smoother(weights.sum(axis=1)) @ (weights * surface.residual).sum(axis=1)
        odds = logit(np.exp(level[-FITTED_AGES:]).clip(max=0.9))
        slope = max(float(np.polyfit(np.arange(len(odds)), odds, 1)[0]), 0.0)
        above = np.arange(1, OLDEST_AGE - self.grid.age_span.last + 1)
        return np.concatenate([level, np.log(expit(odds[-1] + slope * above))])

    def _recency(self, design: Design, precision: Floats) -> Floats:
        """Each year's weight in the starting level: the noisier the series, the more years count."""
        return np.asarray(max(1 - latest_weight(self.volatility), 1e-6) ** -design.time)

    def _extended(self, trend: Floats) -> Floats:
        """A trend of the fitted ages, with the shape of the usual one above them."""
        shape = usual_trend(self.ages.values()[len(trend) - 1 :])
        return np.concatenate([trend, np.multiply.outer(shape[1:] / shape[0], trend[-1])])

    @cached_property
    def _errors(self):  # type: ignore[no-untyped-def]
        gap = self.own_trend - usual_trend(self.grid.ages)
        return forecast_errors(self.surface, self.ages.values(), gap, self.tuning)

    @cached_property
    def _next_exposure(self) -> Floats:
        return next_exposure(self._single_ages)[self._single_ages.grid.age_span.slice_of(self.grid.age_span)]

    @cached_property
    def _responses(self) -> tuple[Floats, Floats, Floats]:
        """How a refit's start, trend and cohort terms move with next year's log rate at each fitted age."""
        design = self._design(Span(self.grid.year_span.first, self.last_observed_year + 1))
        fitted = self.grid.age_span.length
        latest = cell_precision(self._next_exposure * self.central(1)[:fitted, 0])
        precision = np.column_stack([self.surface.precision, np.zeros((fitted, self._skipped)), latest])
        moved = design.influence(precision)
        weights = precision * self._recency(design, precision)
        cohorts = cohort_loading(self.grid.ages)[:, None] * np.einsum(
            "xt,xtk->xk", weights, moved.cohort[design.grid.cohort_index]
        )
        explained = weights.sum(axis=1)[:, None] * moved.level + (weights @ design.time)[:, None] * moved.trend
        residual = np.diag(weights[:, -1]) - explained - cohorts
        start = moved.level + _smoother(weights.sum(axis=1)) @ residual
        rates = np.exp(self._start[fitted - 1 :])
        above = np.outer((1 - rates[1:]) / max(1 - rates[0], 0.1), start[-1])
        trend = moved.trend * (self.drift_years is None)
        return np.vstack([start, above]), self._extended(trend), moved.cohort

    @property
    def _shocks_in_reach(self) -> list[int]:
        first = min(self.grid.year_span.first, (self.drift_years or self.grid.year_span).first)
        return [year for year in self.shocks if year >= first - 0]

    @property
    def _closing(self) -> str:
        last, data = self.grid.age_span.last, self.series[self.sex].grid
        closing = (
            f"Above age {last}, logit m starts on the slope of ages {last - FITTED_AGES + 1}-{last} "
            f"(Kannisto), and improvements fade to none at 110. At {OLDEST_AGE}, q is 1."
        )
        if self._single_ages.grid == data:
            return closing
        return (
            f"The group {data.age_span.last}+ was shared out among single ages, on the logistic curve at "
            f"which the cohorts in it die at its observed rate. {closing}"
        )


def _smoother(weights: Floats) -> Floats:
    """Turns weighted sums of residuals by age into a smooth curve, whose overall level is free."""
    count = len(weights)
    second = bends(count)
    penalty = second.T @ second / _DEPARTURE_BEND**2 + (np.eye(count) - 1 / count) / _DEPARTURE**2
    return np.asarray(np.linalg.inv(np.diag(weights) + penalty))
