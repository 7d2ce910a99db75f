"""Lays a measure out by sex, age and year, and checks that it makes a grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.formats.readers.assemble.placing import place
from app.formats.readers.context import unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.coordinates import LOWER, NONE, UPPER
from app.formats.readers.files.own_exports import NEED_PERIOD
from app.formats.readers.vocabulary.labels import REST
from app.services.lexis import SEXES, Floats, Integers, Mask, Notice, Sex
from app.services.spans import Span, describe_runs

FEMALE, MALE, BOTH = range(3)
# Past this age a table without an open group has counted everybody.
LAST_AGE_OF_LIFE = 105

_PARTS = 3
_SLACK = 0.02
_JUMP = 1.6


@dataclass(frozen=True, eq=False)
class Surface:
    """`values` and `extra` are `[sex, age, year]`, with ages from 0 and NaN for what is not given.

    `extra` holds lower triangles, or populations before a change of territory. A year's open group stands
    at its age in `open_at`, which is NONE for a year without one.
    """

    values: Floats
    extra: Floats | None
    years: Span
    open_at: Integers
    notices: tuple[Notice, ...] = ()

    @cached_property
    def known(self) -> Mask:
        """`[age, year]`: whether any sex has a value."""
        return _known(self.values)

    @cached_property
    def tops(self) -> Integers:
        return _tops(self.known)

    @property
    def ages(self) -> Span:
        ages = np.flatnonzero(self.known.any(axis=1))
        return Span(int(ages[0]), int(ages[-1]))

    @cached_property
    def sexes(self) -> tuple[Sex, ...]:
        return tuple(sex for sex, cells in zip(SEXES, self.values, strict=True) if np.isfinite(cells).any())


def _known(values: Floats) -> Mask:
    return np.asarray(np.isfinite(values).any(axis=0))


def _tops(known: Mask) -> Integers:
    return np.where(known.any(axis=0), len(known) - 1 - np.argmax(known[::-1], axis=0), NONE)


def lay_out(tables: Sequence[Cells]) -> Surface:
    first = tables[0]
    live = [np.isfinite(table.values) for table in tables]
    if not any(cells.any() for cells in live):
        raise unsuitable("no_values", f"{first.where}: every value of {first.measure} is missing.", 2)
    tables = [table for table, cells in zip(tables, live, strict=True) if cells.any()]
    cube, years, opens = _cube(tables)
    whole, extra = _join_parts(cube, len(opens), first)
    singles = whole.shape[1] - len(opens)
    known = _known(whole if extra is None or first.measure != "population" else np.fmax(whole, extra))
    open_at, slots = _open_groups(known, opens)
    values, extra = (
        None if layer is None else _with_open_row(layer, singles, open_at, slots) for layer in (whole, extra)
    )
    assert values is not None
    notices = _total_notices(values, first)
    for layer in (values, extra) if first.measure != "rate" else ():
        if layer is not None:
            np.copyto(layer[BOTH], layer[FEMALE] + layer[MALE], where=np.isnan(layer[BOTH]))
    surface = Surface(values, extra, years, open_at, tuple(notices))
    if not surface.known.any():
        raise unsuitable("ages_not_single", f"{first.where}: no single year of age has a value.", 2)
    _check_single_ages(surface, first)
    _check_complete(surface, tables[-1])
    return _with_unmarked_open_group(surface, first)


def _cube(tables: Sequence[Cells]) -> tuple[Floats, Span, list[int]]:
    """`[part, sex, slot, year]`. The slots are single ages, then one for each open group's label."""
    given = [table.facet("year") for table in tables]
    years = Span(min(int(one[one > 0].min()) for one in given), max(int(one.max()) for one in given))
    starts = (np.where(t.facet("open") == 1, t.facet("age"), NONE) for t in tables if "open" in t.facets)
    opens = sorted({int(start) for ages in starts for start in np.unique(ages[ages != NONE])})
    singles = max(max(int(table.facet("age").max()) for table in tables), 0) + 2
    shape = (_PARTS, len(SEXES), singles + len(opens), years.length)
    positions = []
    for table in tables:
        slot = table.facet("age")
        for position, start in enumerate(opens):
            slot = np.where(
                (table.facet("age") == start) & (table.facet("open") == 1), singles + position, slot
            )
        within = (_parts(table) * shape[1] * shape[2] + slot) * shape[3] + table.facet("year") - years.first
        positions.append(within + table.facet("sex") * (shape[2] * shape[3]))

    def describe(position: int) -> str:
        _, sex, slot, year = map(int, np.unravel_index(position, shape))
        age = f"age {slot}" if slot < singles else "the open age group"
        return f"the value for {years.first + year}, {age}, {SEXES[sex]},"

    return place(tables, positions, int(np.prod(shape)), describe).reshape(shape), years, opens


def _parts(table: Cells) -> Integers:
    """0 for a whole square, or else the triangle that the row names or its cohort implies."""
    part = np.maximum(table.facet("part"), 0)
    if "cohort" not in table.facets:
        return part
    cohort, is_open = table.facet("cohort"), table.facet("open") == 1
    implied = table.facet("year") - table.facet("age") - cohort + LOWER
    given = (cohort != NONE) & (table.facet("age") >= 0) & (table.facet("year") != NONE)
    fits = (implied == LOWER) | (implied == UPPER)
    misfit = given & ~is_open & (~fits | ((part > 0) & (part != implied)))
    if misfit.any() and (misfit := misfit & np.isfinite(table.values)).any():
        row = int(np.argmax(misfit.any(axis=0)))
        raise BadInput(
            "cohort_mismatch",
            f"{table.area.page.at(int(table.area.rows[row]))}: the cohort must be year - age "
            f"(lower triangle) or one less (upper). {NEED_PERIOD}",
        )
    implied = np.where(given & fits, implied, 0)
    # A cohort that is always year - age only names each square's diagonal.
    return np.where(part > 0, part, implied) if (implied == UPPER).any() else part


def _join_parts(cube: Floats, opens: int, table: Cells) -> tuple[Floats, Floats | None]:
    whole, lower, upper = cube
    has_lower, has_upper = np.isfinite(lower).any(), np.isfinite(upper).any()
    if table.measure == "population":
        return whole, lower if has_lower else None
    if not has_lower and not has_upper:
        return whole, None
    if table.measure == "rate" or not (has_lower and (has_upper or np.isfinite(whole + lower).any())):
        raise unsuitable(
            "not_a_period_table", f"{table.where}: the table holds single triangles. {NEED_PERIOD}", 3
        )
    both = lower + upper
    if opens:
        both[:, -opens:] = np.where(np.isnan(both), np.fmax(lower, upper), both)[:, -opens:]
    if ((np.abs(both - whole) > _SLACK + 1e-6 * whole) | (lower > whole + _SLACK)).any():
        raise BadInput(
            "conflicting_duplicates", f"{table.where}: some triangles do not add up to their squares."
        )
    whole = np.where(np.isnan(whole), both, whole)
    return whole, np.where(np.isnan(whole), np.nan, lower) if table.measure == "deaths" else None


def _open_groups(known: Mask, opens: list[int]) -> tuple[Integers, Integers]:
    """Each year's open age and its slot: the first above its single ages, the others being subtotals."""
    singles = len(known) - len(opens)
    following = _tops(known[:singles]) + 1
    open_at, slots = np.full(len(following), NONE), np.zeros(len(following), dtype=np.int64)
    for slot, start in reversed(list(enumerate(opens, singles))):
        first_age = following if start == REST else start
        fitting = known[slot] & (first_age >= following) & (following > 0)
        open_at, slots = np.where(fitting, first_age, open_at), np.where(fitting, slot, slots)
    return open_at, slots


def _with_open_row(layer: Floats, singles: int, open_at: Integers, slots: Integers) -> Floats:
    years = np.flatnonzero(open_at != NONE)
    layer[:, open_at[years], years] = layer[:, slots[years], years]
    return layer[:, :singles]


def _total_notices(values: Floats, table: Cells) -> list[Notice]:
    gap = np.abs(values[BOTH] - values[FEMALE] - values[MALE])
    differing = int(np.count_nonzero(gap > 2 + _SLACK * values[BOTH]))
    if table.measure == "rate" or not differing:
        return []
    message = f"{table.where}: in {differing} cells the total is not female + male. Each is used as given."
    return [Notice("total_differs", message)]


def _check_single_ages(surface: Surface, table: Cells) -> None:
    ages = np.flatnonzero(surface.known.any(axis=1))
    steps = np.diff(ages)
    if len(steps) and 2 * np.count_nonzero(steps > 1) > len(steps) - (len(steps) > 2):
        after_gap = np.broadcast_to(table.facet("age"), table.values.shape) == ages[np.argmax(steps > 1) + 1]
        row = int(np.argmax(after_gap.any(axis=0)))
        raise unsuitable(
            "ages_not_single",
            f"{table.area.page.at(int(table.area.rows[row]))}: the ages are {describe_runs(ages)}; "
            "single years of age are needed.",
            2,
        )


def _check_complete(surface: Surface, table: Cells) -> None:
    """A file that ends in the middle of a year, when all others are whole, was cut off."""
    page, last_row = table.area.page, int(table.area.rows[-1])
    if page.origin.separator is None or last_row != len(page.lines) - 1:
        return
    year, age = (int(table.facet(name)[-1, -1]) for name in ("year", "age"))
    position = year - surface.years.first
    if position < 0 or age < 0 or surface.open_at[position] != NONE or surface.tops[position] > age:
        return
    others = np.delete(surface.tops, position)
    others = others[others != NONE]
    if len(others) and age < others.min() == others.max():
        raise BadInput(
            "file_truncated",
            f"{page.at(last_row)}: the file ends at age {age} of {year}, though other years reach "
            f"age {others[0]}. It looks truncated: download it again, or remove that year.",
        )


def _with_unmarked_open_group(surface: Surface, table: Cells) -> Surface:
    """Some files write `90` for 90 and over, which shows as a jump where counts should fall."""
    ages = surface.ages
    if (surface.open_at != NONE).any() or table.measure == "rate" or ages.last < 80 or ages.length < 20:
        return surface
    last_three = surface.values[:, ages.last - 2 : ages.last + 1]
    earlier, before, last = np.nansum(last_three + 0 * last_three.sum(axis=1, keepdims=True), axis=(0, 2))
    if last < 100 or last <= _JUMP * max(before, earlier):
        return surface
    message = (
        f"{table.where}: age {ages.last} counts far more than the age below, so it is read as {ages.last}+."
    )
    open_at = np.where(surface.tops == ages.last, ages.last, NONE)
    return replace(surface, open_at=open_at, notices=(*surface.notices, Notice("open_age_assumed", message)))
