"""Life expectancy, survival and annuities on a basis's closed tables."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from app.cancellation import stop_if_abandoned
from app.services.actuarial.survival import OLDEST_AGE
from app.services.forecasting.basis import Basis
from app.services.forecasting.quantiles import row_quantiles
from app.services.lexis import Floats
from app.services.models.forecast import Outlook
from app.services.spans import Span


def central_fans(basis: Basis, horizon: int, at: tuple[int, ...]) -> Outlook:
    rates = basis.central(horizon)
    survives = 1 - basis.probabilities(rates)
    steps = np.arange(horizon)
    rows = np.minimum(np.array(at)[:, None] + steps, OLDEST_AGE) - basis.ages.first
    return Outlook(rates, basis.expectancies(rates, at), np.cumprod(survives[rows, steps], axis=1))


def quantile_fans(
    basis: Basis, horizon: int, at: tuple[int, ...], levels: Floats, paths: int, seed: int
) -> Outlook:
    """Quantiles along a new first axis. Those of the rates are the basis's own."""
    alive: Floats = np.ones((len(at), 1))
    expectancy, survival = [], []
    for step, rates in enumerate(islice(basis.simulate(paths, np.random.default_rng(seed)), horizon)):
        stop_if_abandoned()
        alive = alive * np.array([basis.surviving(rates, age + step) for age in at])
        expectancy.append(row_quantiles(basis.expectancies(rates, at), levels))
        survival.append(row_quantiles(alive, levels))
    by_level = np.array([basis.at_quantile(horizon, level, paths, seed) for level in levels.tolist()])
    return Outlook(by_level, np.stack(expectancy, axis=-1), np.stack(survival, axis=-1))


def annuities(basis: Basis, years: Iterable[Floats], ages: Span, interest: float) -> Floats:
    """`[age, path]`: one a year in arrears, from each coming year's rates `[age, path]`."""
    for step, rates in enumerate(islice(years, OLDEST_AGE - ages.first)):
        stop_if_abandoned()
        if step == 0:
            total = np.zeros((ages.length, rates.shape[1]))
            payment = np.ones_like(total)
        for row, age in enumerate(range(ages.first + step, min(ages.last + step, OLDEST_AGE - 1) + 1)):
            payment[row] *= basis.surviving(rates, age) / (1 + interest)
            total[row] += payment[row]
    return total


def cohort_expectancies(basis: Basis, ages: Span) -> Floats:
    """Along the central forecast, for those of an exact age at its start."""
    count = basis.ages.length
    steps = np.maximum(basis.ages.values()[:, None] - ages.values(), 0)
    met = np.take_along_axis(basis.central(count), steps, axis=1)
    return basis.expectancies(met, tuple(ages.values().tolist())).diagonal()
