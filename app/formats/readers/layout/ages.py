"""Reads a table's age labels together: which are single ages, which the open group, which subtotals."""

from collections.abc import Callable
from dataclasses import replace

from app.formats.files.refusals import Unsuitable, unsuitable
from app.formats.vocabulary.labels import OPEN, Ages

_FEWEST_SINGLE_AGES = 20

# The start of a message about the label at a position.
Places = Callable[[int], str]


def not_single(place: str) -> Unsuitable:
    return unsuitable("ages_not_single", f"{place} is a group of ages; single years of age are needed.", 2)


def usable_ages(read: list[Ages | None], places: Places) -> list[Ages | None]:
    """Single ages and open groups; None for a label that is unread, or a group that single ages make up for.

    Groups above many single ages are left out, and the open group above them too.
    """
    read = _as_single(read)
    singles = {ages.first for ages in read if ages and ages.first == ages.last}
    top = max(singles, default=-1)
    ends_at_top = False
    for at, ages in enumerate(read):
        if (
            ages
            and ages.first < ages.last < OPEN
            and not singles.issuperset(range(ages.first, ages.last + 1))
        ):
            if len(singles) < _FEWEST_SINGLE_AGES or (ages.first <= top and ages.last <= top):
                raise not_single(places(at))
            ends_at_top = True

    def is_usable(ages: Ages) -> bool:
        return ages.first == ages.last or (ages.last == OPEN and not (ends_at_top and ages.first > top + 1))

    return [ages if ages and is_usable(ages) else None for ages in read]


def _as_single(read: list[Ages | None]) -> list[Ages | None]:
    """Life tables write each single age as `60-61`."""
    closed = [ages for ages in read if ages and ages.last != OPEN]
    starts = {ages.first for ages in closed}
    consecutive = len(starts) > max(2, max(starts, default=0) - min(starts, default=0))
    if not consecutive or any(ages.first and ages.last != ages.first + 1 for ages in closed):
        return read
    return [ages and (ages if ages.last == OPEN else replace(ages, last=ages.first)) for ages in read]
