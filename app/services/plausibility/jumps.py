"""Rules on changes from one year to the next that no war, epidemic or migration makes."""

from math import log

import numpy as np

from app.services.lexis import Floats, Mask
from app.services.plausibility.lives import BAND, BAND_STARTS, BEYOND_CHANCE, Lives, bands
from app.services.spans import Span

# What really changes mortality fades over the ages, so neighbouring bands never part by this much at once.
_OLDER, _SHARP_OLDER = Span(50, 94), log(1.3)
_YOUNGER, _SHARP_YOUNGER = Span(25, 49), log(1.5)
# Before this year conscription made sharp edges at the younger ages, old people's ages were less sure,
# and those of the oldest band were guesses.
_PEACE, _SHARP_IN_OLD_DATA = 1955, log(2.2)
_POOLED_BEFORE, _POOLED_AFTER = 5, 3

# New territory or new policies bring their deaths with them.
_JUDGED, _POPULATION_JUMP = Span(50, 99), log(1.35)


def band_jump(lives: Lives) -> str | None:
    """Looks for an edge: a band whose rates part from the next band's, for two years or up to the last."""
    if len(lives.years) < 3:
        return None
    rows = bands(Span(_YOUNGER.first, _OLDER.last))
    deaths, people = (cells[rows] for cells in lives.by_band)
    # Half a death keeps the logarithm finite.
    log_rates = np.log((deaths + 0.5) / np.where(people > 0, people, np.nan))
    edges = log_rates[1:] - log_rates[:-1]
    at_once = edges[:, 2:] - edges[:, 1:-1]
    later = np.hstack([edges[:, 3:], edges[:, -1:]]) - edges[:, :-2]
    size = np.minimum(np.abs(at_once), np.abs(later)) * (at_once * later > 0)
    is_older, in_peace = BAND_STARTS[rows][:-1, None] >= _OLDER.first, lives.years[2:] >= _PEACE
    of_late: Floats = np.where(is_older, _SHARP_OLDER, _SHARP_YOUNGER)
    of_old: Floats = np.where(is_older, _SHARP_IN_OLD_DATA, np.inf)
    of_old[-1] = np.inf
    limit = np.where(in_peace, of_late, of_old)
    if not (sharp := size > limit).any():
        return None
    sharp &= _parts_beyond_chance(deaths, people, lives.dispersion)[:, 2:]
    if not sharp.any():
        return None
    column = int(sharp.any(axis=0).argmax())
    edge = int(np.where(sharp[:, column], size[:, column], 0).argmax())
    return _describe_band(lives, log_rates, BAND_STARTS[rows][0], edge, column + 2)


def _parts_beyond_chance(deaths: Floats, people: Floats, dispersion: float) -> Mask:
    """`[edge, year]`, pooling some years before each and some from it on."""
    count = deaths.shape[1]
    years = np.arange(count)
    first, end = np.maximum(years - _POOLED_BEFORE, 0), np.minimum(years + _POOLED_AFTER, count)
    died, lived = (np.pad(cells, ((0, 0), (1, 0))).cumsum(axis=1) for cells in (deaths, people))
    before, after = died[:, years] - died[:, first] + 0.5, died[:, end] - died[:, years] + 0.5
    growth = (lived[:, end] - lived[:, years]) / (lived[:, years] - lived[:, first])
    variance = dispersion * (1 / before + 1 / after)
    parting = np.diff(np.log(after / before / growth), axis=0)
    return np.asarray(np.abs(parting) > BEYOND_CHANCE * np.sqrt(variance[1:] + variance[:-1]))


def _describe_band(lives: Lives, log_rates: Floats, first_age: int, edge: int, year: int) -> str:
    change = log_rates[:, year] - log_rates[:, year - 1]
    change -= np.nanmedian(change)
    low = high = edge + int(abs(change[edge + 1]) > abs(change[edge]))
    with_it = change / change[low] > 0.5
    while low > 0 and with_it[low - 1]:
        low -= 1
    while high + 1 < len(change) and with_it[high + 1]:
        high += 1
    ages = Span(int(first_age + low * BAND), int(first_age + (high + 1) * BAND - 1))
    parted = log_rates[edge + 1] - log_rates[edge]
    parted -= parted[year - 1]
    stays = int(np.cumprod(parted[year:] / parted[year] > 0.5).sum())
    years = Span(int(lives.years[year]), int(lives.years[year + stays - 1]))
    return (
        f"In {years} the death rates at {lives.name(ages)} are {np.exp(change[low : high + 1].mean()):.2g} "
        "times what they were, against those of the other ages. No real change stops so sharply at one age. "
        f"Check how ages were recorded then, or forecast with exclude_years={years}."
    )


def population_jump(lives: Lives) -> str | None:
    if not lives.has_enough_of(_JUDGED):
        return None
    deaths, people = (cells[bands(_JUDGED)] for cells in lives.by_band)
    in_both = (people[:, 1:] > 0) & (people[:, :-1] > 0)
    before, after = ((cells * in_both).sum(axis=0) for cells in (people[:, :-1], people[:, 1:]))
    growth = np.log(after / before)
    if not (jumps := np.abs(growth) > _POPULATION_JUMP).any():
        return None
    died_before, died = ((cells * in_both).sum(axis=0) for cells in (deaths[:, :-1], deaths[:, 1:]))
    # The deaths at the rates of the year before, so that a portfolio may take in younger lives.
    expected = np.where(in_both, deaths[:, :-1] / people[:, :-1] * people[:, 1:], 0).sum(axis=0)
    gap = np.log(expected / died) * np.sign(growth)
    jumps &= (gap > _POPULATION_JUMP) & (np.abs(np.log(died / died_before)) < np.abs(growth) / 2)
    jumps &= gap > BEYOND_CHANCE * np.sqrt(lives.dispersion * (1 / died + 1 / died_before))
    if not jumps.any():
        return None
    at = int(jumps.argmax())
    return (
        f"The population at {lives.name(_JUDGED)} changes by {np.expm1(growth[at]):+.0%} from "
        f"{lives.years[at]} to {lives.years[at + 1]}, and the deaths do not follow. Check that every year "
        "counts the same people in the same unit."
    )
