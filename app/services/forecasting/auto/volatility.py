"""How much a population's mortality has moved about its trend."""

from dataclasses import dataclass

import numpy as np

from app.services.forecasting.auto.surface import Design, FittedSurface
from app.services.lexis import Floats, Mask, quotient

# A change over this many years shows what lasts, and one over a single year what passes as well.
_LAG = 5
# A series with fewer changes than this is filled up with those of a typical national population.
_ENOUGH_CHANGES = 10
# So is one whose Poisson noise is as large as this, since that hides its real changes.
_DROWNING_NOISE = 0.03**2
_TYPICAL_LASTING, _TYPICAL_PASSING = 0.012**2, 0.012**2
_LEAST_LASTING_SHARE = 0.15
# Even a series that has been perfectly steady may not stay so.
_LEAST_LASTING = 0.006**2


@dataclass(frozen=True)
class Volatility:
    """Variances of a year's change in log m: what lasts, what passes, and Poisson noise, which passes too."""

    lasting: float
    passing: float
    sampling: float

    @classmethod
    def of(cls, surface: FittedSurface, ages: Mask) -> "Volatility":
        precision = surface.precision[ages]
        level = quotient((precision * surface.residual[ages]).sum(axis=0), precision.sum(axis=0))
        relevance = surface.design.relevance
        known = np.isfinite(level)
        if not known.any():
            return cls(_TYPICAL_LASTING, _TYPICAL_PASSING, 0.0)
        yearly = _mean_square_change(level, surface.design, 1)
        longer = _mean_square_change(level, surface.design, _LAG)
        poisson = float(np.average(1 / precision.sum(axis=0)[known], weights=relevance[known]))
        sampling = min(poisson, yearly / 2)
        real = yearly - 2 * sampling
        lasting = float(np.clip((longer - yearly) / (_LAG - 1), _LEAST_LASTING_SHARE * real, real))
        own = min(int((known[1:] & known[:-1]).sum()) / _ENOUGH_CHANGES, 1.0)
        own /= 1 + (sampling / _DROWNING_NOISE) ** 2
        return cls(
            own * lasting + (1 - own) * _TYPICAL_LASTING,
            own * (real - lasting) / 2 + (1 - own) * _TYPICAL_PASSING,
            own * sampling + (1 - own) * poisson,
        )

    @property
    def noise(self) -> float:
        return self.passing + self.sampling

    @property
    def lasting_ahead(self) -> float:
        return max(self.lasting, _LEAST_LASTING)

    @property
    def latest_weight(self) -> float:
        """The latest year's weight in the best estimate of a noisy random walk's level: Kalman's gain."""
        return float(2 / (1 + np.sqrt(1 + 4 * self.noise / self.lasting_ahead)))

    @property
    def over_five_years(self) -> float:
        """The standard deviation of a five years' departure from the trend."""
        return float(np.sqrt(_LAG * self.lasting + 2 * self.noise))


def _mean_square_change(level: Floats, design: Design, lag: int) -> float:
    changes = level[lag:] - level[:-lag]
    known = np.isfinite(changes)
    weights = design.relevance[lag:] * design.weights[:-lag]
    return float(np.average(changes[known] ** 2, weights=weights[known])) if known.any() else 0.0
