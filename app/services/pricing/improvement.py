"""A table's yearly improvements, and how they come round to a long-term rate that the actuary chooses."""

from dataclasses import dataclass

import numpy as np

from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats

# The rate holds in full to the first of these ages and is nil from the second, as in the CMI's model.
# Without this, q at the oldest ages would fall for ever as fast as at 65.
_TAPER = (85, 110)
_LEAST_Q = 1e-30


def yearly_improvements(q: Floats) -> Floats:
    """`1 - q(x, t) / q(x, t - 1)`; NaN in the first column, and after a q that is 0 or unknown."""
    ratio = np.full(q.shape, np.nan)
    np.divide(q[:, 1:], q[:, :-1], out=ratio[:, 1:], where=q[:, :-1] > 0)
    return np.asarray(1 - ratio)


@dataclass(frozen=True)
class LongTermRate:
    """q comes to fall by `rate` a year, `convergence_years` after the first forecast year."""

    rate: float
    convergence_years: int

    def applied(self, q: Floats) -> Floats:
        """For forecast tables `[age, year, ...]` that end at age 120. The first year stays as it is."""
        beyond = (1,) * (q.ndim - 2)
        ages = np.arange(OLDEST_AGE + 1 - len(q), OLDEST_AGE + 1)
        target = np.log1p(-np.interp(ages, _TAPER, (self.rate, 0.0))).reshape(-1, 1, *beyond)
        weight = np.minimum(np.arange(1, q.shape[1]) / self.convergence_years, 1).reshape(-1, *beyond)
        log_q = np.log(np.maximum(q, _LEAST_Q))
        log_q[:, 1:] = (1 - weight) * np.diff(log_q, axis=1) + weight * target
        return np.asarray(np.exp(np.minimum(log_q.cumsum(axis=1), 0)))

    @property
    def description(self) -> str:
        return (
            f"Over the {self.convergence_years} years after the first forecast year, each age's yearly "
            f"improvement moves in even steps from the model's to the long-term rate. From then on q falls "
            f"by {100 * self.rate:g}% a year up to age {_TAPER[0]}, and by evenly less down to nothing at "
            f"{_TAPER[1]}."
        )
