"""Central values and simulated quantiles of rates, life expectancy and survival."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from app.services.forecasting.classical.extrapolation import Extrapolation, simulated_rates
from app.services.forecasting.quantiles import row_quantiles
from app.services.lexis import Floats, Sex


@dataclass(frozen=True, eq=False)
class Outlook:
    """`rate` is `[..., age, year]`; the others are `[..., starting age, year]`.

    Life expectancy is that of each year's period table. Survival runs along the cohort, from an exact
    age at the start of the first year to the end of each year.
    """

    rate: Floats
    life_expectancy: Floats
    survival: Floats


def central_outlook(projection: Extrapolation, horizon: int, sex: Sex, at: tuple[int, ...]) -> Outlook:
    years = (rates[:, None] for rates in projection.central(horizon).T)
    outlook = _summarise(projection, years, sex, at, np.array([0.5]))
    return Outlook(outlook.rate[0], outlook.life_expectancy[0], outlook.survival[0])


def simulated_outlook(
    draws: Sequence[Extrapolation],
    horizon: int,
    sex: Sex,
    at: tuple[int, ...],
    paths: int,
    probabilities: Floats,
    random: np.random.Generator,
) -> Outlook:
    """Quantiles along a new first axis, from `paths` paths of each draw."""
    years = islice(simulated_rates(draws, paths, random), horizon)
    return _summarise(draws[0], years, sex, at, probabilities)


def _summarise(
    projection: Extrapolation, years: Iterable[Floats], sex: Sex, at: tuple[int, ...], probabilities: Floats
) -> Outlook:
    closure, link = projection.closure, projection.fit.link
    alive: Floats = np.ones((len(at), 1))
    by_year = []
    for step, rates in enumerate(years):
        rows = closure.rows(link.central_rate(rates))
        expectancy = closure.expectancies(rows, sex, at)
        alive = alive * np.array([closure.surviving(rows, sex, age + step) for age in at])
        del rows
        by_year.append([row_quantiles(values, probabilities) for values in (rates, expectancy, alive)])
    return Outlook(*(np.stack(parts, axis=-1) for parts in zip(*by_year, strict=True)))
