"""The size of `auto`'s errors at each age, from the population's own past."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.services.forecasting.auto.surface import FittedSurface
from app.services.forecasting.auto.tuning import Tuning
from app.services.forecasting.auto.volatility import Volatility
from app.services.lexis import Floats, Integers

# Old age, working age and childhood each have their own volatility, and partly move together.
_CORRELATION = np.linalg.cholesky([[1.0, 0.6, 0.3], [0.6, 1.0, 0.4], [0.3, 0.4, 1.0]])
# Trends at young ages have broken more than those at old ages.
_TREND_SCALE = np.array([1.0, 2.0, 2.0])
# Besides, each stretch of about ten ages goes its own way.
_STRETCH = 10
_OWN_START, _OWN_TREND = np.array([0.01, 0.05, 0.05]), np.array([0.0015, 0.008, 0.008])
_MOST_START_ERROR, _WIDEST_GAP = 0.5, 0.04


@dataclass(frozen=True, eq=False)
class Errors:
    """A forecast's error in log m, as loadings `[age, factor]` on independent standard normals.

    After h years it is `start` + h `trend` + the sum of h draws of `lasting` + one draw of `passing`.
    """

    start: Floats
    trend: Floats
    lasting: Floats
    passing: Floats

    def deviation(self, years: Integers) -> Floats:
        """The standard deviation `[age, year]` after so many years."""
        start, trend, lasting, passing = ((part**2).sum(axis=1)[:, None] for part in vars(self).values())
        return np.asarray(np.sqrt(start + trend * years**2 + lasting * years + passing))

    def after(self, years: int) -> Floats:
        """The loadings of the whole error after so many years."""
        return np.hstack([self.start, self.trend * years, self.lasting * years**0.5, self.passing])

    def simulate(self, skipped: int, paths: int, random: np.random.Generator) -> Iterator[Floats]:
        """Errors `[age, path]` in single precision, year after year once `skipped` years have passed."""

        def drawn(loadings: Floats) -> Floats:
            normals = random.standard_normal((loadings.shape[1], paths), dtype=np.float32)
            return loadings.astype(np.float32) @ normals  # type: ignore[return-value]

        trend = drawn(self.trend)
        error = drawn(self.start) + skipped * trend + drawn(self.lasting * skipped**0.5)
        while True:
            error += trend
            error += drawn(self.lasting)
            year = drawn(self.passing)
            year += error
            yield year


def group_shares(ages: Integers) -> Floats:
    """`[age, group]`: how far each age belongs to old age, working age and childhood."""
    old, young = np.interp(ages, (45, 65), (0.0, 1.0)), np.interp(ages, (10, 20), (1.0, 0.0))
    return np.column_stack([old, 1 - old - young, young])


def forecast_errors(surface: FittedSurface, ages: Integers, trend_gap: Floats, tuning: Tuning) -> Errors:
    """`trend_gap` is the population's fitted trend less the usual one, at the fitted ages."""
    fitted_ages = surface.design.grid.ages
    members = group_shares(fitted_ages).T >= 0.5
    groups = [Volatility.of(surface, member) for member in members]
    weight = surface.precision @ surface.design.relevance
    gaps = np.array([trend_gap @ (weight * m) / max(weight @ m, 1e-12) for m in members])
    gaps = gaps.clip(-_WIDEST_GAP, _WIDEST_GAP)
    lasting = np.array([group.lasting_ahead for group in groups])
    noise = np.array([group.noise for group in groups])
    gains = np.array([group.latest_weight for group in groups])
    years = surface.design.grid.year_span.length - 1
    trend = (tuning.trend_error * _TREND_SCALE) ** 2 + (tuning.gap_error * gaps) ** 2 + lasting / years
    # A population that has lagged the usual trend tends to leave its own in jolts, up or down.
    jolts = np.maximum(gaps, 0) ** 2

    # Trends fade at the oldest ages, and so do their errors; a hard winter does not.
    fading = np.interp(ages, (85, 110, 120), (1.0, 0.4, 0.2))[:, None]
    shares = group_shares(ages)

    def shared(variances: Floats) -> Floats:
        return np.asarray(shares * np.sqrt(np.minimum(variances, _MOST_START_ERROR**2)) @ _CORRELATION)

    stretches = _stretches(ages)
    nearby = np.exp(-0.5 * ((ages[:, None].clip(max=fitted_ages[-1]) - fitted_ages) / 4) ** 2) @ weight
    own_start = np.sqrt((shares @ _OWN_START) ** 2 + 1 / (nearby + _MOST_START_ERROR**-2))[:, None]
    own_trend = (shares @ _OWN_TREND)[:, None]
    return Errors(
        start=np.hstack([shared(gains * noise), stretches * own_start]),
        trend=fading * np.hstack([shared(trend), stretches * own_trend]),
        lasting=fading * shared(lasting + jolts),
        passing=shared(noise),
    )


def _stretches(ages: Integers) -> Floats:
    """`[age, factor]`: overlapping bumps whose squares sum to 1."""
    centres = np.arange(0, ages[-1] + _STRETCH, _STRETCH)
    bumps = np.exp(-(((ages[:, None] - centres) / _STRETCH) ** 2))
    return np.asarray(bumps / np.linalg.norm(bumps, axis=1, keepdims=True))
