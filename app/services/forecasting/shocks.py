"""Finds the years in which a war or an epidemic lifted mortality for a while."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from app.services.lexis import Floats, Integers, quotient
from app.services.models.experience import Experience
from app.services.spans import Span


@dataclass(frozen=True)
class _Group:
    """Ages, the least excess in log m that counts as a shock there, and whether epidemics show there."""

    ages: Span
    least_excess: float
    epidemics: bool


_GROUPS = (_Group(Span(15, 49), 0.2, epidemics=False), _Group(Span(50, 99), 0.05, epidemics=True))
# Read backwards, mortality rises anyway, so a shock needs this much more.
_BACKWARDS_EXCESS = 0.15
# In standard deviations of a yearly change: what starts a shock, and what keeps one going.
_STARTS, _LASTS = 3.5, 1.5
# Covid-19 is known to have struck in these years, so a smaller excess is believed.
PANDEMIC, _PANDEMIC_EXCESS = Span(2020, 2022), 0.025
_PANDEMIC_STARTS, _PANDEMIC_LASTS = 1.5, 1.0
# An excess that outlasts the pandemic is taken as the new level, unless it is larger than this.
_AFTER_PANDEMIC = 0.14
# A rise that lasts longer than this is a change of level. Only a war's excess may last the longer time.
_LONGEST, _LONGEST_WAR, _WAR_EXCESS = 4, 7, 0.3
# A smaller excess is a hard winter or two; if it goes on, the trend has slowed.
_CRISIS_EXCESS, _LONGEST_MILD = 0.14, 2
_USUAL_FALL = 0.015
_TREND_YEARS, _LEVEL_YEARS, _LEAST_YEARS, _SURE_YEARS = 15, 3, 4, 10
_MAD_TO_SD = 1.4826


def shock_years(populations: Iterable[Experience], ignored: Collection[int] = ()) -> list[int]:
    """The shock years of populations on one grid, pooled so that the two sexes get the same years."""
    populations = list(populations)
    found: set[int] = set()
    for group in _GROUPS:
        if (held := group.ages.overlap(populations[0].grid.age_span)) is None:
            continue
        years, level, noise = _levels([one.window(held, None) for one in populations], ignored)
        if group.epidemics:
            found.update(_pandemic_after_few_years(years, level, noise))
        if len(years) <= _LEAST_YEARS:
            continue
        spread = _spread(years, level, noise)
        found.update(_runs(years, level, spread, group))
        # A shock in the first years has no past to stand out from, so those are read backwards.
        first = slice(_TREND_YEARS + _LONGEST_WAR, None, -1)
        stricter = _Group(group.ages, group.least_excess + _BACKWARDS_EXCESS, epidemics=False)
        backwards = _runs(years[first], level[first], spread[first], stricter)
        if years[0] in backwards:
            found.update(year for year in backwards if year < years[0] + _LONGEST_WAR)
    return sorted(found)


def _levels(populations: list[Experience], ignored: Collection[int]) -> tuple[Integers, Floats, Floats]:
    """The years with data, the log of their deaths over those at the mean rates, and its Poisson error."""
    years = populations[0].grid.years
    deaths, expected = np.zeros((2, len(years)))
    for population in populations:
        dying, exposure = population.counted
        deaths += dying.sum(axis=0)
        expected += np.nan_to_num(quotient(dying.sum(axis=1), exposure.sum(axis=1))) @ exposure
    kept = (deaths > 0) & ~np.isin(years, list(ignored))
    return years[kept], np.log(deaths[kept] / expected[kept]), 1 / np.sqrt(deaths[kept])


def _pandemic_after_few_years(years: Integers, level: Floats, noise: Floats) -> list[int]:
    """The pandemic's years in a series with too few earlier ones for a trend; the usual trend stands in."""
    before = np.flatnonzero(years < PANDEMIC.first)
    if not 0 < len(before) < _SURE_YEARS:
        return []
    detrended = level + _USUAL_FALL * years
    excess = detrended - detrended[before[-_LEVEL_YEARS:]].mean()
    is_high = excess > np.maximum(_PANDEMIC_EXCESS, _PANDEMIC_STARTS * np.sqrt(2) * noise)
    struck: list[int] = years[is_high & (years >= PANDEMIC.first) & (years <= PANDEMIC.last)].tolist()
    return struck


def _spread(years: Integers, level: Floats, noise: Floats) -> Floats:
    """The standard deviation of an ordinary yearly change, from the 30 changes nearest to each year."""
    changes = np.diff(level) / np.diff(years)
    width = min(2 * _TREND_YEARS, len(changes))
    windows = np.lib.stride_tricks.sliding_window_view(changes, width)
    deviations = np.median(np.abs(windows - np.median(windows, axis=1, keepdims=True)), axis=1)
    nearest = np.clip(np.arange(len(years)) - _TREND_YEARS, 0, len(windows) - 1)
    return np.asarray(np.maximum(_MAD_TO_SD * deviations[nearest], np.sqrt(2) * noise))


def _runs(years: Integers, level: Floats, spread: Floats, group: _Group) -> list[int]:
    """Goes through the years in the order given, setting each against the ordinary ones before it."""
    points: list[tuple[int, float]] = list(zip(years.tolist(), level.tolist(), strict=True))
    ordinary, shocks = points[:_LEAST_YEARS], []
    position = _LEAST_YEARS
    while position < len(points):
        recent = ordinary[-_TREND_YEARS:]
        lag = min(_LEVEL_YEARS, len(recent) // 2)
        slope = median((b[1] - a[1]) / (b[0] - a[0]) for a, b in zip(recent, recent[lag:], strict=False))
        base = fmean(value - slope * year for year, value in recent[-_LEVEL_YEARS:])
        # A trend from few years is unsure, so departures from it must be larger.
        usual_change = float(spread[position]) * max(_SURE_YEARS / len(recent), 1) ** 0.5
        # Mortality that merely stops falling is no shock, so the trend counts for a few years only.
        excesses: list[float] = []
        for year, value in points[position : position + _LONGEST_WAR + 1]:
            ahead = year - recent[-1][0]
            excess = value - base - slope * (recent[-1][0] + max(-_LEVEL_YEARS, min(ahead, _LEVEL_YEARS)))
            if excess < _threshold(year, abs(ahead), excesses, usual_change, group):
                break
            excesses.append(excess)
        run = points[position : position + max(len(excesses), 1)]
        if excesses and len(excesses) <= _longest(run, median(excesses)):
            shocks += [year for year, _ in run]
        else:
            ordinary += run
        position += len(run)
    return shocks


def _longest(run: list[tuple[int, float]], excess: float) -> int:
    if excess > _WAR_EXCESS:
        return _LONGEST_WAR
    is_pandemic = any(year == PANDEMIC.first + 1 for year, _ in run)
    return _LONGEST if is_pandemic or excess > _CRISIS_EXCESS else _LONGEST_MILD


def _threshold(year: int, ahead: int, run: list[float], spread: float, group: _Group) -> float:
    """The excess that makes a year a shock, given the excesses of the shock years just before it."""
    if PANDEMIC.first <= year <= PANDEMIC.last and group.epidemics:
        return max(_PANDEMIC_EXCESS, (_PANDEMIC_LASTS if run else _PANDEMIC_STARTS) * spread)
    if year == PANDEMIC.last + 1:
        return max(group.least_excess, _AFTER_PANDEMIC, _STARTS * spread)
    if run:
        return max(group.least_excess, _LASTS * spread * ahead**0.5, median(run) / 3)
    return max(group.least_excess, _STARTS * spread * max(ahead / _LEVEL_YEARS, 1) ** 0.5)
