"""How much a population's mortality has moved about its trend, and how wrong a forecast may thus be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.services.forecasting.auto.surface import Surface
from app.services.lexis import Floats, Integers, Mask, quotient

# A change over this many years shows what lasts, and one over a single year what passes as well.
_LAG = 5
# A series with fewer changes than this is filled up with those of a typical national population.
_ENOUGH_CHANGES = 10
_TYPICAL_LASTING, _TYPICAL_PASSING = 0.012**2, 0.012**2
_LEAST_LASTING_SHARE = 0.15


@dataclass(frozen=True)
class Volatility:
    """Variances of a year's change in log m: what lasts, what passes, and Poisson noise, which passes too."""

    lasting: float
    passing: float
    sampling: float

    @classmethod
    def of(cls, surface: Surface, ages: Mask) -> "Volatility":
        precision = surface.precision[ages]
        level = quotient((precision * surface.residual[ages]).sum(axis=0), precision.sum(axis=0))
        relevance = surface.design.relevance
        known = np.isfinite(level)
        if not known.any():
            return cls(_TYPICAL_LASTING, _TYPICAL_PASSING, 0.0)
        yearly = _mean_square_change(level, relevance, 1)
        longer = _mean_square_change(level, relevance, _LAG)
        poisson = float(np.average(1 / precision.sum(axis=0)[known], weights=relevance[known]))
        sampling = min(poisson, yearly / 2)
        real = yearly - 2 * sampling
        lasting = float(np.clip((longer - yearly) / (_LAG - 1), _LEAST_LASTING_SHARE * real, real))
        own = min(int((known[1:] & known[:-1]).sum()) / _ENOUGH_CHANGES, 1.0)
        return cls(
            own * lasting + (1 - own) * _TYPICAL_LASTING,
            own * (real - lasting) / 2 + (1 - own) * _TYPICAL_PASSING,
            own * sampling + (1 - own) * poisson,
        )

    @property
    def noise(self) -> float:
        return self.passing + self.sampling

    @property
    def over_five_years(self) -> float:
        """The standard deviation of a five years' departure from the trend."""
        return float(np.sqrt(_LAG * self.lasting + 2 * self.noise))


def _mean_square_change(level: Floats, relevance: Floats, lag: int) -> float:
    changes = level[lag:] - level[:-lag]
    known = np.isfinite(changes)
    return float(np.average(changes[known] ** 2, weights=relevance[lag:][known])) if known.any() else 0.0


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
