"""Whether one table, on its own, has the shape of what it is read as.

A table that fails here only goes without advice, so the bounds are tighter than a warning's could be.
"""

import numpy as np

from app.formats.readers.assemble.contents import LaidOut
from app.formats.readers.assemble.surfaces import FEMALE, MALE, Surface
from app.formats.readers.extract.coordinates import NONE
from app.services.lexis import Floats

_FEWEST_AGES, _OLD_AGE = 15, 60
_LEAST_FILLED = 0.6
_LONGEST_MONTH = 31
# From 80-84 to 85-89 death rates rise by about 70%, and deaths by less, since few people are left.
_STEEPEST_DEATHS, _FLATTEST_RATES = 1.55, 1.2
# For some bands of ages, the death rates between which every national population has been.
_RATES = {(20, 39): (1e-4, 0.05), (50, 64): (1.5e-3, 0.06), (70, 84): (0.012, 0.2), (90, 99): (0.1, 0.7)}
# How many more men there must be among the old than among the young to show that the sexes are swapped.
_SWAPPED = 1.1


def has_its_shape(table: LaidOut) -> bool:
    """True of a table that is too small to tell."""
    if table.births:
        months = table.births.months[np.isfinite(table.births.months).all(axis=1)]
        return not len(months) or bool(np.median(months.max(axis=1) - 3 * months.min(axis=1)) <= 0)
    surface = _surface(table)
    if not _has_enough_ages(surface):
        return True
    like = {"deaths": _like_deaths, "rate": _like_rates}.get(table.found.measure, _like_people)
    shapes = [like] if table.is_named else [_like_deaths, _like_people]
    profiles = [one for one in _profiles(surface) if np.isfinite(one).any()]
    return not any(map(_is_a_line, profiles)) and any(all(map(like, profiles)) for like in shapes)


def bears_out_a_guess(table: LaidOut) -> bool:
    """Whether there is enough of a table for its shape to be evidence, and its cells make a grid."""
    if table.births:
        months = table.births.months
        given = np.isfinite(months)
        whole = months[given.all(axis=1)]
        # Months differ in length, so their births differ more than a population does.
        are_uneven = np.abs(np.diff(whole)).sum() > 0.005 * whole.sum()
        return bool(are_uneven and np.median(whole) > _LONGEST_MONTH)
    surface = _surface(table)
    ages, years = surface.ages, surface.known.any(axis=0)
    filled = surface.known[ages.first : ages.last + 1, years].mean()
    adds_up = all(notice.code != "total_differs" for notice in surface.notices)
    return bool(_has_enough_ages(surface) and ages.last >= _OLD_AGE and filled >= _LEAST_FILLED and adds_up)


def bears_out_the_sexes(table: LaidOut) -> bool:
    """Women and men are about as many, and women live longer."""
    if table.births:
        return False
    women, men = _profiles(_surface(table))[[FEMALE, MALE]]
    if table.found.measure == "rate":
        return 1 / _SWAPPED < _band(men, 50, 79) / _band(women, 50, 79) < 3
    both = np.flatnonzero(np.isfinite(women + men) & (women + men > 0))
    if not len(both) or not 0.6 < men[both].sum() / max(women[both].sum(), 1) < 1.5:
        return False
    are_copies = np.abs(men - women)[both].sum() < 0.002 * men[both].sum()
    # Other halves, such as Lexis triangles or counts of two dates, differ most at age 0.
    least, most = (0.6, 1.8) if table.found.measure == "deaths" else (0.9, 1.25)
    if are_copies or (max(men[0], women[0]) > 100 and not least * women[0] < men[0] < most * women[0]):
        return False
    young, old = both[(both >= 20) & (both < 70)], both[both >= 80]
    if not len(young):
        # With only the oldest ages to go by, the men must plainly die out first.
        young, old = np.array_split(both, 2)
        return bool(_SWAPPED * men[old].sum() * women[young].sum() < men[young].sum() * women[old].sum())
    return not men[old].sum() * women[young].sum() > _SWAPPED * men[young].sum() * women[old].sum()


def has_fewer_young_men(table: LaidOut) -> bool:
    """Of two ways round, the less likely: more boys are born, and more men die young."""
    if table.surface is None:
        return False
    women, men = _profiles(table.surface)[[FEMALE, MALE]]
    ages = (0, 29) if table.found.measure in ("population", "exposures") else (15, 69)
    return _band(men, *ages) < _band(women, *ages)


def bears_out_the_months(table: LaidOut) -> bool:
    """February is short."""
    assert table.births is not None
    january, february, march = np.nansum(table.births.months[:, :3], axis=0)
    return bool(february < 0.97 * min(january, march))


def may_be_in_thousands(table: LaidOut) -> bool:
    """Counts of people are whole, and means of two end in a half."""
    if table.found.measure != "population" or table.found.parts[0].layout.unit != "persons":
        return False
    people = _surface(table).values
    return bool(np.mean(people[np.isfinite(people)] % 0.5 > 0) > 0.5 and np.nanmax(people) < 30_000)


def _surface(table: LaidOut) -> Surface:
    assert table.surface is not None
    return table.surface


def _has_enough_ages(surface: Surface) -> bool:
    return bool(np.count_nonzero(surface.known.any(axis=1)) >= _FEWEST_AGES)


def _profiles(surface: Surface) -> Floats:
    """`[sex, age]`: the mean over the years, without open groups."""
    ages = np.arange(surface.values.shape[1])[:, None]
    given = np.isfinite(surface.values) & ((surface.open_at == NONE) | (ages < surface.open_at))
    years = given.sum(axis=2)
    return np.asarray(np.where(given, surface.values, 0).sum(axis=2) / np.where(years, years, np.nan))


def _band(profile: Floats, first: int, last: int) -> float:
    """The mean at some ages. NaN if the table lacks them, so that no comparison finds a fault."""
    given = profile[first : last + 1]
    given = given[np.isfinite(given)]
    return max(float(given.mean()), 1e-12) if len(given) >= 3 else np.nan


def _is_a_line(profile: Floats) -> bool:
    """As years, ages and row numbers are."""
    given = profile[np.isfinite(profile)]
    return bool(np.mean(np.abs(np.diff(given, 2)) <= 1e-9 * given.max()) > 0.9) if len(given) > 2 else False


def _like_deaths(deaths: Floats) -> bool:
    old = _band(deaths, 65, 84)
    faults = (
        np.nanmax(deaths) < 1,
        old < 1.3 * _band(deaths, 10, 39),
        old < 0.9 * _band(deaths, 50, 59),
        _band(deaths, 85, 89) > _STEEPEST_DEATHS * _band(deaths, 80, 84),
        _band(deaths, 100, 109) > _band(deaths, 85, 94),
    )
    return not any(faults) and np.isfinite(deaths[_OLD_AGE - 10 :]).any().item()


def _like_people(people: Floats) -> bool:
    adults = _band(people, 25, 54)
    faults = (
        _band(people, 0, 14) < 0.2 * adults,
        _band(people, 0, 14) > 5 * adults,
        _band(people, 75, 89) > 0.9 * _band(people, 40, 69),
        _band(people, 90, 99) > 0.6 * _band(people, 75, 84),
    )
    return not any(faults) and np.isfinite(people[_OLD_AGE - 10 :]).any().item()


def _like_rates(rates: Floats) -> bool:
    levels = [(_band(rates, *ages), bounds) for ages, bounds in _RATES.items()]
    faults = (
        any(level < least or level > most for level, (least, most) in levels),
        _band(rates, 70, 84) < 2 * _band(rates, 50, 64),
        _band(rates, 85, 89) < _FLATTEST_RATES * _band(rates, 80, 84),
    )
    return not any(faults) and np.isfinite(rates[_OLD_AGE:]).any().item()
