"""From a census to the mid-year population of the same year (Cairns et al. 2016, sections 2.2.2-2.2.3).

Time is counted in months, as in the paper, and a census counts people at the end of its day.
"""

import calendar
import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.services.births import Births
from app.services.lexis import Floats, Integers, Notice, quotient
from app.services.spans import Span, describe_runs

_MID_YEAR = 6
# The paper's "stylized Gompertz" has no printed parameters. These give 0.012 at age 65 and 0.15 at 90.
_GOMPERTZ_LEVEL, _GOMPERTZ_SLOPE, _HIGHEST_HAZARD = 1.8e-5, 0.1, 1.0


@dataclass(frozen=True, eq=False)
class MidYearPopulation:
    """By the census's ages, NaN for an age that draws on people outside them.

    `even` assumes evenly spread birthdays. `population` uses births where `sources` says `births`.
    Neither takes off the deaths or adds the migrants between the two dates.
    """

    even: Floats
    population: Floats
    sources: NDArray[np.str_]
    warnings: tuple[Notice, ...]


def shift_to_mid_year(
    population: Floats,
    ages: Span,
    open_age: int | None,
    census_date: datetime.date,
    births: Births | None,
    allow_for_mortality: bool = False,
) -> MidYearPopulation:
    """`allow_for_mortality` thins each month's births by the survival of its people to the census."""
    days = calendar.monthrange(census_date.year, census_date.month)[1]
    census_month = census_date.month - 1 + census_date.day / days
    gap = _MID_YEAR - census_month
    if gap == 0:
        return MidYearPopulation(population, population, np.full(ages.length, "none"), ())

    # A last row for the people of age -1, born between the census and a later mid-year.
    rows = np.append(ages.values(), -1)
    now = 12 * census_date.year + census_month
    eldest = now - 12.0 * (rows + 1)
    movers = (eldest, eldest + gap) if gap > 0 else (eldest + 12 + gap, eldest + 12)
    moving = _born_between(births, *movers, now, allow_for_mortality)
    everyone = _born_between(births, eldest, eldest + 12, now, allow_for_mortality)
    from_births = quotient(moving, everyone)[:-1]
    newborn = float(quotient(moving[-1:], everyone[:1])[0])
    even_share = np.full(ages.length, abs(gap) / 12)
    counted = np.isfinite(from_births)
    if open_age == ages.last:
        counted[-1] = False
    share = np.where(counted, from_births, even_share)

    if gap > 0:
        is_open = open_age == ages.last
        even = _grow_older(population, even_share, ages, is_open, gap / 12)
        shifted = _grow_older(population, share, ages, is_open, gap / 12 if np.isnan(newborn) else newborn)
        used = np.append(np.isfinite(newborn) and ages.first == 0, counted[:-1]) | counted
    else:
        even, shifted = (_grow_younger(population, one, open_age == ages.last) for one in (even_share, share))
        used = np.append(counted[1:], False) | counted
    used &= np.isfinite(shifted)
    notices = _notices(ages, open_age, gap, counted, shifted)
    return MidYearPopulation(even, shifted, np.where(used, "births", "none"), notices)


def _born_between(births: Births | None, start: Floats, end: Floats, now: float, thinned: bool) -> Floats:
    """Births between times in months since year 0, at most a year apart; NaN if a month is unknown."""
    if births is None:
        return np.full(len(start), np.nan)
    months: Integers = np.floor(start).astype(np.int64)[:, None] + np.arange(13)
    first, last = np.maximum(months, start[:, None]), np.minimum(months + 1, end[:, None])
    position = months - 12 * births.first_year
    inside = (position >= 0) & (position < births.months.size)
    born = np.full(months.shape, np.nan)
    born[inside] = births.months.ravel()[position[inside]]
    if thinned:
        born *= _survival((now - (first + last) / 2) / 12)
    # The tolerance keeps rounding in the dates from asking for a month that is not needed.
    total: Floats = np.where(last - first > 1e-9, born * (last - first), 0.0).sum(axis=1)
    return total


def _survival(age: Floats) -> Floats:
    plateau = np.log(_HIGHEST_HAZARD / _GOMPERTZ_LEVEL) / _GOMPERTZ_SLOPE
    rising = _GOMPERTZ_LEVEL / _GOMPERTZ_SLOPE * np.expm1(_GOMPERTZ_SLOPE * np.minimum(age, plateau))
    survival: Floats = np.exp(-rising - _HIGHEST_HAZARD * np.maximum(age - plateau, 0.0))
    return survival


def _grow_older(population: Floats, share: Floats, ages: Span, is_open: bool, newborn: float) -> Floats:
    """`newborn` is the births from the census to mid-year, as a fraction of the population aged 0."""
    leaving = population * share
    if is_open:
        leaving[-1] = 0.0
    youngest = population[0] * newborn if ages.first == 0 else np.nan
    shifted: Floats = population - leaving + np.append(youngest, leaving[:-1])
    return shifted


def _grow_younger(population: Floats, share: Floats, is_open: bool) -> Floats:
    leaving = population * share
    if is_open:
        # The open group's first age is not counted apart: continue the fall of the two ages below it.
        below = population[-3:-1]
        fall = quotient(below[1:], below[:1], 1.0) if len(below) == 2 else np.ones(1)
        first_age = np.minimum(below[-1] * min(fall[0], 1.0), population[-1]) if len(below) else np.nan
        leaving[-1] = first_age * share[-1]
    shifted: Floats = population - leaving + np.append(leaving[1:], 0.0 if is_open else np.nan)
    return shifted


def _notices(
    ages: Span, open_age: int | None, gap: float, counted: NDArray[np.bool_], shifted: Floats
) -> tuple[Notice, ...]:
    values, notices = ages.values(), []
    if (assumed := ~counted & (values != open_age)).any():
        message = (
            f"The births do not cover the people aged {describe_runs(values[assumed])} at the census, "
            "so their birthdays are taken as evenly spread."
        )
        notices.append(Notice("births_incomplete", message))
    if (unknown := np.isnan(shifted)).any():
        message = (
            f"There is no mid-year population at age {describe_runs(values[unknown])}: it needs the census "
            f"count at that age and at the next {'younger' if gap > 0 else 'older'} one."
        )
        notices.append(Notice("age_not_shifted", message))
    if gap > 0 and ages.first == 0:
        message = "Age 0 includes children born after the census, estimated from the count aged 0."
        notices.append(Notice("newborn_estimated", message))
    if gap < 0 and open_age == ages.last:
        message = f"Those aged exactly {open_age} in the open group are estimated from the two ages below it."
        notices.append(Notice("open_group_estimated", message))
    return tuple(notices)
