"""Mortality's overall level from year to year, free of the population's ageing."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from app.services.lexis import Floats, Integers, quotient
from app.services.models.experience import Experience


@dataclass(frozen=True, eq=False)
class Levels:
    """The years with deaths, each one's level of log m, and the Poisson error of that."""

    years: Integers
    level: Floats
    noise: Floats

    @classmethod
    def of(cls, populations: Iterable[Experience], ignored: Collection[int] = ()) -> "Levels":
        """Each year is set against the one before, so a change owes nothing to distant years."""
        populations = list(populations)
        years = populations[0].grid.years
        deaths, exposure = map(np.vstack, zip(*(one.counted for one in populations), strict=True))
        kept = deaths.any(axis=0) & ~np.isin(years, list(ignored))
        deaths, exposure = deaths[:, kept], exposure[:, kept]
        later, earlier = comparable_deaths(deaths[:, 1:], exposure[:, 1:], deaths[:, :-1], exposure[:, :-1])
        level = np.zeros(int(kept.sum()))
        level[1:] = np.cumsum(log_ratio(later.sum(axis=0), earlier.sum(axis=0)))
        return cls(years[kept], level, 1 / np.sqrt(deaths.sum(axis=0)))


def comparable_deaths(
    deaths: Floats, exposure: Floats, other_deaths: Floats, other_exposure: Floats
) -> tuple[Floats, Floats]:
    """Both sides' deaths on one exposure (Mantel and Haenszel), so that their sums compare the rates."""
    share = quotient(exposure, exposure + other_exposure, 0.0)
    return deaths * (1 - share), other_deaths * share


def log_ratio(deaths: Floats, other_deaths: Floats) -> Floats:
    """0 where either side has none."""
    return np.log(np.where((deaths > 0) & (other_deaths > 0), quotient(deaths, other_deaths), 1.0))
