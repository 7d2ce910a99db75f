"""Observed life expectancy, closed as a forecast is, to set beside that forecast."""

import numpy as np

from app.services.actuarial.kannisto import kannisto_curves
from app.services.actuarial.open_group import in_single_ages
from app.services.actuarial.period import yearly_rates
from app.services.actuarial.survival import FITTED_AGES, Closure
from app.services.lexis import Floats, Sex
from app.services.models.fit import Experience


def observed_expectancies(window: Experience, sex: Sex, at: tuple[int, ...]) -> Floats:
    """`[at, year]`, closed as a forecast of these ages is; NaN where a rate is missing.

    The curve through the last ages is fitted by likelihood, since observed rates there can be 0.
    """
    window = in_single_ages(window)
    closure, grid = Closure.of(window.grid), window.grid
    m = np.full((closure.ages.length, grid.year_span.length), np.nan)
    m[: grid.age_span.length] = window.rate
    if closure.rule == "open":
        m[-1] = np.where(m[-1] > 0, m[-1], np.nan)
    if closure.is_extended:
        ages = grid.ages[-FITTED_AGES:]
        deaths, exposure = (cells[-FITTED_AGES:] for cells in window.counted)
        tail = m[grid.age_span.length - len(ages) :]
        curves = kannisto_curves(ages, deaths, exposure, closure.ages.values()[-len(tail) :])
        np.copyto(tail, curves, where=np.isnan(tail))
    return closure.expectancies(list(m), sex, at)


def observed_whole_life(data: Experience, sex: Sex, age: int) -> Floats:
    """Each year's life expectancy at `age`, from its period table to age 120."""
    closure = Closure.closed_from(data.grid.age_span.first)
    rates = yearly_rates({sex: in_single_ages(data)}, sex, closure.ages.last)
    return np.asarray(closure.expectancies(list(rates), sex, (age,))[0])
