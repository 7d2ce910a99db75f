"""Diagnostics 2A and 2B: within a year, log rates should be nearly linear in age."""

from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, quotient
from app.services.models.fit import Experience


@dataclass(frozen=True, eq=False)
class Concavity:
    """log m(x) - [log m(x-1) + log m(x+1)] / 2, and its variance if deaths are Poisson.

    Both are NaN at the first and last single age, and beside a cell without deaths.
    """

    value: Floats
    variance: Floats

    @property
    def standardised(self) -> Floats:
        return self.value / np.sqrt(self.variance)


def concavity(experience: Experience) -> Concavity:
    single = experience.grid.single_ages
    log_rate = experience.log_rate[single]
    noise = quotient(np.where(np.isfinite(log_rate), 1.0, np.nan), experience.deaths[single])
    value, variance = np.full((2, *experience.grid.size), np.nan)
    inner = slice(1, max(len(log_rate) - 1, 1))
    value[inner] = log_rate[1:-1] - (log_rate[:-2] + log_rate[2:]) / 2
    variance[inner] = noise[1:-1] + noise[:-2] / 4 + noise[2:] / 4
    return Concavity(value, variance)
