"""Year-on-year changes in death rates (Boumezoued 2016, section 4.1)."""

from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, quotient


@dataclass(frozen=True, eq=False)
class Improvements:
    """`rates[x, t]` is m(x,t+1) / m(x,t) - 1, so a fall is negative; the others are by age."""

    rates: Floats
    mean: Floats
    volatility: Floats

    @property
    def mean_volatility(self) -> float:
        known = self.volatility[np.isfinite(self.volatility)]
        return float(known.mean()) if known.size else np.nan


def improvements(rate: Floats) -> Improvements:
    """Volatility is the sample standard deviation over the years."""
    changes = quotient(rate[:, 1:], rate[:, :-1]) - 1
    count = np.isfinite(changes).sum(axis=1).astype(np.float64)
    mean = quotient(np.nansum(changes, axis=1), count)
    variance = quotient(np.nansum((changes - mean[:, None]) ** 2, axis=1), count - 1)
    return Improvements(changes, mean, np.sqrt(variance))
