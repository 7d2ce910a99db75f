"""Finds the years in which a war or an epidemic lifted mortality for a while. No date is special."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from app.services.forecasting.levels import Levels
from app.services.lexis import Floats
from app.services.models.experience import Experience
from app.services.spans import Span

# Deaths below this age have no say in `auto`'s rates from this age on.
OLDER_FROM = 55

# The ages that are searched, and the least excess in log m that starts a shock there.
_YOUNGER, _OLDER = (Span(15, 49), 0.2), (Span(OLDER_FROM, 99), 0.065)
# Read backwards, mortality rises anyway, so a shock needs this much more.
_BACKWARDS_EXCESS = 0.15
# What starts a shock, in standard deviations of a yearly change. Half of it keeps one going.
_STARTS, _LASTS = 3.0, 0.5
# Only the first years of an excess are a shock, or all of a war's. One that outlasts a war is a new level.
_LONGEST, _LONGEST_WAR, _WAR_EXCESS = 3, 7, 0.3
_TREND_YEARS, _LEVEL_YEARS = 15, 3
# A past with fewer changes than this is filled up with those of a typical national population.
_ENOUGH_CHANGES, _TYPICAL_FALL, _TYPICAL_SPREAD = 15, 0.015, 0.02
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Shocks:
    """`general` years are shocks at every age, and `young` ones only below `OLDER_FROM`."""

    general: frozenset[int] = frozenset()
    young: frozenset[int] = frozenset()

    @property
    def years(self) -> list[int]:
        return sorted(self.general | self.young)

    def without(self, years: Collection[int]) -> "Shocks":
        return Shocks(self.general.difference(years), self.young.difference(years))


NO_SHOCKS = Shocks()


def find_shocks(populations: Iterable[Experience], ignored: Collection[int] = ()) -> Shocks:
    """The populations share a grid and are pooled, so that the two sexes get the same years."""
    populations = list(populations)
    general, young = (_search(populations, ignored, *group) for group in (_OLDER, _YOUNGER))
    return Shocks(general, young - general)


def _search(
    populations: list[Experience], ignored: Collection[int], ages: Span, least_excess: float
) -> frozenset[int]:
    if (held := ages.overlap(populations[0].grid.age_span)) is None:
        return frozenset()
    levels = Levels.of((one.window(held, None) for one in populations), ignored)
    if len(levels.years) < 2:
        return frozenset()
    points = list(zip(levels.years.tolist(), levels.level.tolist(), strict=True))
    starts = np.maximum(least_excess, _STARTS * _spread(levels))
    found = _runs(points, starts)
    # A shock in the first years has no past to stand out from, so those are read backwards.
    first = slice(_TREND_YEARS + _LONGEST_WAR, None, -1)
    backwards = _runs(points[first], starts[first] + _BACKWARDS_EXCESS)
    if (opening := points[0][0]) in backwards:
        found += [year for year in backwards if year < opening + _LONGEST_WAR]
    return frozenset(found)


def _spread(levels: Levels) -> Floats:
    """The standard deviation of an ordinary yearly change, from the 30 changes before each year."""
    changes = np.diff(levels.level) / np.diff(levels.years)
    width = min(2 * _TREND_YEARS, len(changes))
    windows = np.lib.stride_tricks.sliding_window_view(changes, width)
    deviations = _MAD_TO_SD * np.abs(windows - np.median(windows, axis=1, keepdims=True))
    with_chance = np.hypot(_TYPICAL_SPREAD, np.sqrt(2) * np.median(levels.noise))
    typical = np.full((len(windows), max(_ENOUGH_CHANGES - width, 0)), with_chance)
    spread = np.median(np.hstack([deviations, typical]), axis=1)
    before = np.maximum(np.arange(len(levels.years)) - width - 1, 0)
    return np.asarray(np.maximum(spread[before], np.sqrt(2) * levels.noise))


def _runs(points: list[tuple[int, float]], starts: Floats) -> list[int]:
    """Goes through the years in the order given, setting each against the ordinary ones before it."""
    ordinary, shocks = points[:1], []
    position = 1
    while position < len(points):
        coming = points[position : position + _LONGEST_WAR + 1]
        # A level taken from fewer years is less sure, so a departure from it must be larger.
        unsure = ((1 + 1 / min(len(ordinary), _LEVEL_YEARS)) / (1 + 1 / _LEVEL_YEARS)) ** 0.5
        excesses = _excesses(ordinary[-_TREND_YEARS:], coming, unsure * float(starts[position]))
        run = coming[: max(len(excesses), 1)]
        struck = 0
        if 0 < len(excesses) <= _LONGEST_WAR:
            struck = _LONGEST_WAR if median(excesses) > _WAR_EXCESS else _LONGEST
        shocks += [year for year, _ in run[:struck]]
        ordinary += run[struck:]
        position += len(run)
    return shocks


def _excesses(past: list[tuple[int, float]], coming: list[tuple[int, float]], start: float) -> list[float]:
    """How far the coming years stand above the past's trend, for as long as they do."""
    lag = max(min(_LEVEL_YEARS, len(past) // 2), 1)
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in zip(past, past[lag:], strict=False)]
    slope = median(slopes + [-_TYPICAL_FALL] * (_ENOUGH_CHANGES // 2 - len(slopes)))
    last = past[-1][0]
    base = fmean(value - slope * (year - last) for year, value in past[-_LEVEL_YEARS:])
    excesses: list[float] = []
    for year, value in coming:
        # Mortality that merely stops falling is no shock, so the trend counts for a few years only.
        excess = value - base - slope * max(-_LEVEL_YEARS, min(year - last, _LEVEL_YEARS))
        needed = max(_LASTS * start, median(excesses) / 5) if excesses else start
        if excess < needed * max(abs(year - last) / _LEVEL_YEARS, 1) ** 0.5:
            break
        # A new jump on top of an excess that has lasted is a shock of its own.
        if len(excesses) >= _LONGEST and excess > excesses[-1] + start:
            break
        excesses.append(excess)
    return excesses
