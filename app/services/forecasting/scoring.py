"""A forecast scored against years that it has not seen (D'Amato, Piscopo and Russolillo 2011, section 4)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from app.services.actuarial.observed import observed_expectancies, observed_whole_life
from app.services.actuarial.survival import Closure
from app.services.forecasting.basis import Basis
from app.services.forecasting.outlook import central_outlook, simulated_outlook
from app.services.lexis import Floats, quotient
from app.services.models.experience import Experience
from app.services.models.fit import Fit
from app.services.models.goodness import MeanErrors, known_mean, mean_errors
from app.services.spans import Span


@dataclass(frozen=True, eq=False)
class ExpectancyScore:
    """Life expectancy at `age` by test year, and how far the observed one lay above the forecast."""

    age: int
    observed: Floats
    forecast: Floats
    low: Floats
    high: Floats
    mean_error: float
    error_variance: float
    coverage: float


@dataclass(frozen=True, eq=False)
class BacktestScore:
    """Errors are observed less forecast, in log rates unless named otherwise."""

    log_rate: MeanErrors
    rate: MeanErrors
    in_sample: MeanErrors
    mean_by_age: Floats
    sd_by_age: Floats
    mse_by_year: Floats
    coverage: float
    coverage_with_noise: float
    life_expectancy: ExpectancyScore


def score_forecast(
    basis: Basis, outcome: Experience, ages: Span, level: float, paths: int, random: np.random.Generator
) -> BacktestScore:
    """`outcome` has the test years at all ages, of which `ages` are scored.

    Intervals are central, of probability `level`.
    """
    later, at = outcome.window(ages, None), (ages.first,)
    years = later.grid.year_span
    horizon, tested = years.last - basis.last_observed_year, slice(-years.length, None)
    # For ages that end young, every model counts the years lived within them.
    closure = Closure.of(later.grid)
    if closure.rule != "truncated":
        closure = basis.closure
    central = central_outlook(basis, horizon, at, closure)
    tails = np.array([1 - level, 1 + level]) / 2
    bounds = simulated_outlook(basis, horizon, at, tails, paths, random, closure)

    rows = basis.ages.slice_of(ages)
    m, (low, high) = (basis.link.central_rate(one.rate[..., rows, tested]) for one in (central, bounds))
    if closure.rule == "closed":
        observed = observed_whole_life(outcome, basis.sex, ages.first)
    else:
        observed = observed_expectancies(later, basis.sex, at)[0]
    error = later.log_rate - np.log(m)
    by_age = known_mean(error, axis=1)
    return BacktestScore(
        log_rate=mean_errors(later.log_rate, np.log(m)),
        rate=mean_errors(later.rate, m),
        in_sample=_in_sample(basis.fit, ages),
        mean_by_age=by_age,
        sd_by_age=np.sqrt(known_mean((error - by_age[:, None]) ** 2, axis=1, spent=1)),
        mse_by_year=known_mean(error**2, axis=0),
        coverage=_coverage(later.rate, low, high),
        coverage_with_noise=_coverage_with_noise(later, m, low, high, level),
        life_expectancy=_expectancy_score(
            ages.first, observed, central.life_expectancy[0, tested], *bounds.life_expectancy[:, 0, tested]
        ),
    )


def _in_sample(fit: Fit, ages: Span) -> MeanErrors:
    rows = np.isin(fit.grid.ages, ages.values())
    return mean_errors(fit.experience.log_rate[rows], np.log(fit.link.central_rate(fit.fitted[rows])))


def _expectancy_score(
    age: int, observed: Floats, forecast: Floats, low: Floats, high: Floats
) -> ExpectancyScore:
    error = observed - forecast
    mean = float(known_mean(error))
    variance = float(known_mean((error - mean) ** 2, spent=1))
    return ExpectancyScore(age, observed, forecast, low, high, mean, variance, _coverage(observed, low, high))


def _coverage_with_noise(later: Experience, m: Floats, low: Floats, high: Floats, level: float) -> float:
    """Observed rates scatter around the true ones, so a fair interval adds Poisson noise.

    It does so on the scale of square roots, where the variance is 1 / (4 E) whatever the rate.
    """
    noise = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(quotient(np.full(m.shape, 0.25), later.exposure))
    below, above = (np.hypot(np.sqrt(bound) - np.sqrt(m), noise) for bound in (low, high))
    return _coverage(np.sqrt(later.rate) - np.sqrt(m), -below, above)


def _coverage(observed: Floats, low: Floats, high: Floats) -> float:
    return float(known_mean(np.where(np.isnan(observed), np.nan, (low <= observed) & (observed <= high))))
