"""Rates, life expectancy and survival along a forecast: central, and as simulated quantiles."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from app.cancellation import stop_if_abandoned
from app.services.actuarial.survival import Closure
from app.services.forecasting.basis import Basis
from app.services.forecasting.quantiles import row_quantiles
from app.services.lexis import Floats, Grid, cohort_of, year_of
from app.services.spans import Span


@dataclass(frozen=True, eq=False)
class Outlook:
    """`rate` is `[..., age, year]`, m or q as the link has it; the others are `[..., starting age, year]`.

    Life expectancy is that of each year's period table. Survival runs along the cohort, from an exact
    age at the start of the first year to the end of each year.
    """

    rate: Floats
    life_expectancy: Floats
    survival: Floats


def central_outlook(
    basis: Basis, horizon: int, at: tuple[int, ...], closure: Closure | None = None
) -> Outlook:
    """For those of the ages `at`. A `closure` replaces the basis's own, to count a part of its ages only."""
    closure, m = closure or basis.closure, basis.central(horizon)
    table = np.array(_rows(basis, closure, m))
    survives = [
        [closure.surviving(table[:, step, None], basis.sex, age + step)[0] for step in range(horizon)]
        for age in at
    ]
    expectancy = closure.expectancies(list(table), basis.sex, at)
    return Outlook(basis.link.from_central_rate(m), expectancy, np.cumprod(survives, axis=1))


def simulated_outlook(
    basis: Basis,
    horizon: int,
    at: tuple[int, ...],
    levels: Floats,
    paths: int,
    random: np.random.Generator,
    closure: Closure | None = None,
) -> Outlook:
    """The same as quantiles, along a new first axis. Only one year of the paths is held at a time."""
    closure, exact = closure or basis.closure, basis.exact_quantiles(horizon, levels)
    alive: Floats = np.ones((len(at), 1))
    rate, expectancy, survival = [], [], []
    for step, m in enumerate(islice(basis.simulate(paths, random), horizon)):
        stop_if_abandoned()
        rows = _rows(basis, closure, m)
        alive = alive * np.array([closure.surviving(rows, basis.sex, age + step) for age in at])
        expectancy.append(row_quantiles(closure.expectancies(rows, basis.sex, at), levels))
        survival.append(row_quantiles(alive, levels))
        del rows
        if exact is None:
            rate.append(row_quantiles(basis.link.from_central_rate(m), levels))
    rates = np.stack(rate, axis=-1) if exact is None else exact
    return Outlook(rates, np.stack(expectancy, axis=-1), np.stack(survival, axis=-1))


def cohort_rates(basis: Basis, cohorts: Span) -> Floats:
    """`[age of the closure, cohort]`: the central rates that each has yet to meet; NaN at ages now passed."""
    ages = basis.closure.ages
    years = basis.future_years(year_of(cohorts.last, ages.last) - basis.last_observed_year)
    table = np.array(basis.closure.rows(basis.central(years.length)))
    return Grid(ages, years).along_cohorts(table, cohorts.values())


def cohort_expectancies(basis: Basis, ages: Span) -> Floats:
    """Along the central forecast, for those of an exact age at its start."""
    year = basis.last_observed_year + 1
    met = cohort_rates(basis, Span(cohort_of(year, ages.last), cohort_of(year, ages.first)))[:, ::-1]
    return basis.closure.expectancies(list(met), basis.sex, tuple(ages.values().tolist())).diagonal()


def _rows(basis: Basis, closure: Closure, m: Floats) -> list[Floats]:
    return closure.rows(m[closure.ages.first - basis.ages.first :])
