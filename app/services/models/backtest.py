"""A forecast scored against years that it has not seen (D'Amato, Piscopo and Russolillo 2011, section 4)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from app.services.actuarial.observed import observed_expectancies
from app.services.forecasting.classical.extrapolation import Extrapolation
from app.services.lexis import Floats, Sex, quotient
from app.services.models.fit import Experience
from app.services.models.forecast import central_outlook, simulated_outlook
from app.services.models.goodness import MeanErrors, known_mean, mean_errors


@dataclass(frozen=True, eq=False)
class BacktestScore:
    """MeanErrors are observed less forecast, in log rates unless named otherwise."""

    log_rate: MeanErrors
    rate: MeanErrors
    in_sample: MeanErrors
    mean_by_age: Floats
    sd_by_age: Floats
    mse_by_year: Floats
    coverage: float
    coverage_with_noise: float
    expectancy_observed: Floats
    expectancy_forecast: Floats
    expectancy_bounds: Floats
    expectancy_coverage: float


@dataclass(frozen=True, eq=False)
class Expectancies:
    """Life expectancy by test year; `bounds` is `[low or high, year]`."""

    observed: Floats
    forecast: Floats
    bounds: Floats


def backtest(
    projection: Extrapolation,
    later: Experience,
    sex: Sex,
    level: float,
    paths: int,
    random: np.random.Generator,
) -> BacktestScore:
    """`later` has the fit's ages. Intervals are central, of probability `level`."""
    fit = projection.fit
    horizon = later.grid.year_span.last - fit.grid.year_span.last
    tested, at = slice(horizon - later.grid.year_span.length, horizon), (fit.grid.age_span.first,)
    central = central_outlook(projection, horizon, sex, at)
    tails = np.array([1 - level, 1 + level]) / 2
    bounds = simulated_outlook([projection], horizon, sex, at, paths, tails, random)
    m, (low, high) = (fit.link.central_rate(outlook.rate[..., tested]) for outlook in (central, bounds))
    expectancy = Expectancies(
        observed_expectancies(later, sex, at)[0],
        central.life_expectancy[0, tested],
        bounds.life_expectancy[:, 0, tested],
    )
    in_sample = mean_errors(fit.experience.log_rate, np.log(fit.link.central_rate(fit.fitted)))
    return score_forecast(later, m, (low, high), level, expectancy, in_sample)


def score_forecast(
    later: Experience,
    m: Floats,
    bounds: tuple[Floats, Floats],
    level: float,
    expectancy: Expectancies,
    in_sample: MeanErrors,
) -> BacktestScore:
    """`m` and its interval of probability `level` are on the grid of `later`."""
    low, high = bounds
    error = later.log_rate - np.log(m)
    by_age = known_mean(error, axis=1)
    # Observed rates scatter around the true ones, so a fair interval adds Poisson noise, on the scale
    # of square roots, where its variance is 1 / (4 E) whatever the rate.
    noise = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(quotient(np.full(m.shape, 0.25), later.exposure))
    below, above = (np.hypot(np.sqrt(bound) - np.sqrt(m), noise) for bound in (low, high))
    return BacktestScore(
        log_rate=mean_errors(later.log_rate, np.log(m)),
        rate=mean_errors(later.rate, m),
        in_sample=in_sample,
        mean_by_age=by_age,
        sd_by_age=np.sqrt(known_mean((error - by_age[:, None]) ** 2, axis=1, spent=1)),
        mse_by_year=known_mean(error**2, axis=0),
        coverage=_coverage(later.rate, low, high),
        coverage_with_noise=_coverage(np.sqrt(later.rate) - np.sqrt(m), -below, above),
        expectancy_observed=expectancy.observed,
        expectancy_forecast=expectancy.forecast,
        expectancy_bounds=expectancy.bounds,
        expectancy_coverage=_coverage(expectancy.observed, *expectancy.bounds),
    )


def _coverage(observed: Floats, low: Floats, high: Floats) -> float:
    return float(known_mean(np.where(np.isnan(observed), np.nan, (low <= observed) & (observed <= high))))
