"""Finds years that lack some of their deaths, as the last does when it is published early."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from app.services.lexis import Floats, Integers
from app.services.plausibility.balance import follows_cohorts, losses
from app.services.plausibility.lives import BEYOND_CHANCE, Lives, bands
from app.services.spans import Span, describe_runs

# Wars and infections move the younger ages too freely.
_AGES = Span(50, 94)
# A year is set against the lowest of the last few, so the drop after an epidemic does not count.
_COMPARED, _TREND_YEARS, _LONGEST_EPIDEMIC = 5, 12, 3
_FASTEST_FALL = 0.04
# The most that log rates can fall below that. The records are 0.16 up to 1950, and 0.05 since 1960.
_ERAS, _GREATEST_FALL = (1948, 1955, 1975), (0.22, 0.12, 0.07)
# With no ordinary year to go by, or in the midst of the data, only a gross shortfall can be told.
_GROSS_FALL = 0.4
_MOST_LATE_YEARS = 3
# In data that swings widely, a fall must also be this many of its usual yearly changes.
_WOBBLES = 2.5

# A census takes people from some ages. Missing deaths are missing from each of these alike.
_BALANCED = (Span(70, 79), Span(80, 87), Span(88, 97))
_LEAST_MISSING = 0.06


@dataclass(frozen=True)
class ShortYears:
    years: tuple[int, ...]
    message: str


def short_years(lives: Lives) -> ShortYears | None:
    deaths, people = (cells[bands(_AGES)] for cells in lives.by_band)
    held = np.flatnonzero(people.any(axis=0))
    if not (has_old := lives.has_enough_of(_AGES)):
        deaths, people = lives.by_band
        held = np.flatnonzero(people.any(axis=0) & (lives.years >= _ERAS[1]))
    if len(held) < 2:
        return None
    died, expected = _against_usual(deaths[:, held], people[:, held])
    shortfalls = _amid_others(lives, lives.years[held], died, expected)
    if has_old:
        shortfalls |= _at_the_end(lives, held)
    if not shortfalls:
        return None
    years = tuple(sorted(shortfalls))
    least, most = (f"{-np.expm1(-extreme(shortfalls.values())):.0%}" for extreme in (min, max))
    share = least if least == most else f"{least} to {most}"
    return ShortYears(
        years,
        f"The deaths of {describe_runs(years)} look incomplete: about {share} seem to be missing, more than "
        "any real fall in mortality explains. Send the final counts, or leave "
        f"{'that year' if len(years) == 1 else 'those years'} out. model=auto gives such a year no weight, "
        "unless year_weights does; other models need exclude_years.",
    )


def _against_usual(deaths: Floats, people: Floats) -> tuple[Floats, Floats]:
    """Each year's deaths, and those that the rates of all the years together would give."""
    rates = deaths.sum(axis=1) / people.sum(axis=1)
    return deaths.sum(axis=0), np.where(np.isfinite(rates), rates, 0.0) @ people


def _amid_others(lives: Lives, years: Integers, died: Floats, expected: Floats) -> dict[int, float]:
    """Years far below the second lowest of those around them, which lets two be short together."""
    if len(years) <= _COMPARED and years[-1] < _ERAS[0]:
        # So few years could all be of famine or war.
        return {}
    level = died / expected
    padded = np.concatenate([np.full(_COMPARED, np.inf), level, np.full(_COMPARED, np.inf)])
    around = padded[np.arange(len(level))[:, None] + np.delete(np.arange(2 * _COMPARED + 1), _COMPARED)]
    around.sort(axis=1)
    usual = around[:, 1 if len(level) > _COMPARED else 0]
    short = lives.surely_more(usual * expected * np.exp(-_GROSS_FALL), died)
    return dict(zip(years[short].tolist(), np.log(usual / level)[short].tolist(), strict=True))


def _at_the_end(lives: Lives, held: Integers) -> dict[int, float]:
    """The longest run of last years that each fall short of the years before the run."""
    recent = held[-_TREND_YEARS - _MOST_LATE_YEARS :]
    rows = lives.rows(_AGES)
    died, expected = _against_usual(lives.deaths[rows, recent], lives.people[rows, recent])
    if not (expected > 0).all():
        return {}
    years, level = lives.years[recent], np.log((died + 0.5) / expected)
    for late in range(min(_MOST_LATE_YEARS, len(years) - _LONGEST_EPIDEMIC - 1), 0, -1):
        # Each year of a run is itself below the last before it, which settles it for nearly all data.
        if level[-late:].max() > level[-late - 1] - _GREATEST_FALL[-1]:
            continue
        carried, wobble = _carried(years[:-late], level[:-late], years[-late:])
        # Over several years mortality can really stray further from its trend.
        real = np.interp(years[-late:], _ERAS, _GREATEST_FALL) * np.sqrt(np.arange(1, late + 1))
        chance = BEYOND_CHANCE * np.sqrt(lives.dispersion / (expected[-late:] * np.exp(carried.min(axis=0))))
        limit = np.maximum(np.sqrt(real**2 + chance**2 + wobble**2), _WOBBLES * wobble)
        if (carried.min(axis=0) - level[-late:] > limit).all():
            missing = np.median(carried, axis=0) - level[-late:]
            return dict(zip(years[-late:].tolist(), missing.tolist(), strict=True))
    if level[-1] < level[-2] and (unaccounted := _unaccounted(lives, int(recent[-1]))):
        return {int(years[-1]): unaccounted}
    return {}


def _carried(years: Integers, level: Floats, to: Integers) -> tuple[Floats, float]:
    """`[from, to]`: the last few levels carried on at the trend; and a typical year's departure from it."""
    # An epidemic in the last years would hide the trend.
    slopes = [_slope(years[:end], level[:end]) for end in (None, -_LONGEST_EPIDEMIC) if len(years[:end]) > 2]
    slope = min(max(min(slopes), -_FASTEST_FALL), 0.0)
    wobble = median(np.abs(np.diff(level) - slope * np.diff(years)).tolist())
    return level[-_COMPARED:, None] + slope * (to - years[-_COMPARED:, None]), wobble


def _slope(years: Integers, level: Floats) -> float:
    """The median of the slopes between every two years."""
    apart = years[:, None] - years
    return float(median(((level[:, None] - level)[apart > 0] / apart[apart > 0]).tolist()))


def _unaccounted(lives: Lives, last: int) -> float:
    """How far the last year's deaths fall short of its cohorts' losses, if they do so at all old ages alike.

    This shows missing deaths even in a year of epidemic, provided the population was not made from them.
    """
    columns = slice(max(last - _COMPARED - 1, 0), last + 1)
    # A step between mid-years holds only half of the last year's deaths.
    halved = lives.counts.population_start is None
    missing = []
    for ages in _BALANCED:
        died, lost, _ = losses(lives, ages, columns)
        gaps = np.log(lost / died)[1:]
        if len(gaps) < _LONGEST_EPIDEMIC or not np.isfinite(gaps).all():
            return 0.0
        gap = gaps[-1] - median(gaps[:-1].tolist())
        # Squares share their deaths between two cohorts, which is all the chance that there is in this.
        chance = 1 / np.sqrt(died[-1])
        if gap < max(_LEAST_MISSING, 2 * chance, 2 * np.ptp(gaps[:-1]) if halved else 0):
            return 0.0
        missing.append(float(gap * (1 + halved)))
    alike = max(missing) < 2 * min(missing)
    in_era = (
        min(missing)
        > np.interp(lives.years[last], _ERAS, _GREATEST_FALL) * _LEAST_MISSING / _GREATEST_FALL[-1]
    )
    return median(missing) if alike and in_era and follows_cohorts(lives) else 0.0
