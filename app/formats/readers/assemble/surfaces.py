"""Lays a measure out by sex, age and year, and checks that it makes a grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.formats.files.own_exports import NEED_PERIOD
from app.formats.files.refusals import unsuitable
from app.formats.readers.assemble.placing import place
from app.formats.readers.context import layout_text
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.conflicts import RivalColumns
from app.formats.readers.extract.coordinates import LOWER, NONE, UPPER
from app.formats.readers.guess.open_ages import counts_an_open_group, marked_open_ages
from app.formats.vocabulary.labels import REST
from app.services.lexis import SEXES, Floats, Integers, Mask, Notice, Sex, cohort_of
from app.services.spans import Span, describe_runs

FEMALE, MALE, BOTH = range(3)
# Past this age a table without an open group has counted everybody.
LAST_AGE_OF_LIFE = 105

_PARTS = 3
_SLACK = 0.02
# Both sexes together count about twice as many as either.
_LEAST_TOTAL = 1.45


@dataclass(frozen=True, eq=False)
class Surface:
    """`values` and `extra` are `[sex, age, year]`, with ages from 0 and NaN for what is not given.

    `extra` holds lower triangles, or populations before a change of territory. A year's open group stands
    at its age in `open_at`, which is NONE for a year without one. `unlabelled` are the open ages that no
    label marks.
    """

    values: Floats
    extra: Floats | None
    years: Span
    open_at: Integers
    notices: tuple[Notice, ...] = ()
    left_out: tuple[str, ...] = ()
    unlabelled: tuple[int, ...] = ()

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
    cube, years, opens, left_out = _cube(tables)
    whole, extra = _join_parts(cube, len(opens), first)
    singles = whole.shape[1] - len(opens)
    known = _known(whole if extra is None or first.measure != "population" else np.fmax(whole, extra))
    open_at, slots = _open_groups(known, opens)
    if unused := int(known[singles:].sum() - np.count_nonzero(open_at != NONE)):
        left_out.append(f"{unused} open age groups: subtotals of ages that are given singly")
    values = _with_open_row(whole, singles, open_at, slots)
    if extra is not None:
        extra = _with_open_row(extra, singles, open_at, slots)
    _check_total(values, first)
    notices = _total_notices(values, first, any(one.layout.sex == "total" for one in tables))
    for counts in (values, extra) if first.measure != "rate" else ():
        if counts is not None:
            np.copyto(counts[BOTH], counts[FEMALE] + counts[MALE], where=np.isnan(counts[BOTH]))
    surface = Surface(values, extra, years, open_at, tuple(notices), tuple(left_out))
    if not surface.known.any():
        raise unsuitable("ages_not_single", f"{first.where}: no single year of age has a value.", 2)
    _check_single_ages(surface, first)
    _check_complete(surface, tables[-1])
    return _with_unlabelled_open_groups(surface, tables)


def _cube(tables: Sequence[Cells]) -> tuple[Floats, Span, list[int], list[str]]:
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

    placed, left_out = place(tables, positions, int(np.prod(shape)), describe)
    return placed.reshape(shape), years, opens, left_out


def _parts(table: Cells) -> Integers:
    """0 for a whole square, or else the triangle that the row names or its cohort implies."""
    part = np.maximum(table.facet("part"), 0)
    if "cohort" not in table.facets:
        return part
    cohort, is_open = table.facet("cohort"), table.facet("open") == 1
    implied = cohort_of(table.facet("year"), table.facet("age")) - cohort + LOWER
    given = (cohort != NONE) & (table.facet("age") >= 0) & (table.facet("year") != NONE)
    fits = (implied == LOWER) | (implied == UPPER)
    misfit = given & ~is_open & (~fits | ((part > 0) & (part != implied)))
    if misfit.any() and (misfit := misfit & np.isfinite(table.values)).any():
        row = int(np.argmax(misfit.any(axis=0)))
        raise BadInput(
            "cohort_mismatch",
            f"{table.area.sheet.at(int(table.area.rows[row]))}: the cohort must be year - age "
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


def _with_open_row(counts: Floats, singles: int, open_at: Integers, slots: Integers) -> Floats:
    years = np.flatnonzero(open_at != NONE)
    counts[:, open_at[years], years] = counts[:, slots[years], years]
    return counts[:, :singles]


def _check_total(values: Floats, table: Cells) -> None:
    """Beside one sex, a column that is taken for the total may be the other sex, or either may be a rate."""
    given = [sex for sex in (FEMALE, MALE) if np.isfinite(values[sex]).any()]
    if len(given) == 1 and table.measure != "rate":
        one, both = values[given[0]], values[BOTH]
        misfits = (both < one) | ((one > 0) & (one < 1) & (both > 1000))
        if 4 * np.count_nonzero(misfits) > np.count_nonzero(np.isfinite(both + one)):
            said = f"{table.where}: what is taken for both sexes does not fit the {SEXES[given[0]]}s."
            raise BadInput("bad_label", said).about(RivalColumns(table.table))


def _total_notices(values: Floats, table: Cells, has_sexless_table: bool) -> list[Notice]:
    given = [sex for sex in (FEMALE, MALE) if np.isfinite(values[sex]).any()]
    if has_sexless_table and len(given) == 1 and table.measure != "rate":
        shared = np.isfinite(values[BOTH] + values[given[0]])
        if values[BOTH][shared].sum() < _LEAST_TOTAL * values[given[0]][shared].sum():
            message = (
                f"{table.where}: a table that names no sex is taken to be of both, but counts little more "
                f"than that of {SEXES[given[0]]}s. If it is of the other sex, state its `sex` in the layout."
            )
            return [Notice("implausible_data", message)]
    gap = np.abs(values[BOTH] - values[FEMALE] - values[MALE])
    differing = int(np.count_nonzero(gap > 2 + _SLACK * values[BOTH]))
    if table.measure == "rate" or not differing:
        return []
    message = f"{table.where}: in {differing} cells the total is not female + male. Each is used as given."
    return [Notice("total_differs", message)]


def _check_single_ages(surface: Surface, table: Cells) -> None:
    ages = np.flatnonzero(surface.known.any(axis=1))
    steps = np.diff(ages)
    # The step up to an open group may be wide.
    telling_steps = len(steps) - 1 if len(steps) > 2 else len(steps)
    if len(steps) and 2 * np.count_nonzero(steps > 1) > telling_steps:
        after_gap = np.broadcast_to(table.facet("age"), table.values.shape) == ages[np.argmax(steps > 1) + 1]
        row = int(np.argmax(after_gap.any(axis=0)))
        raise unsuitable(
            "ages_not_single",
            f"{table.area.sheet.at(int(table.area.rows[row]))}: the ages are {describe_runs(ages)}; "
            "single years of age are needed.",
            2,
        )


def _check_complete(surface: Surface, table: Cells) -> None:
    """A file that ends in the middle of a year, when all others are whole, was cut off."""
    sheet, last_row = table.area.sheet, int(table.area.rows[-1])
    if sheet.origin.separator is None or last_row != len(sheet.lines) - 1:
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
            f"{sheet.at(last_row)}: the file ends at age {age} of {year}, though other years reach "
            f"age {others[0]}. It looks truncated: download it again, or remove that year.",
        )


def _with_unlabelled_open_groups(surface: Surface, tables: Sequence[Cells]) -> Surface:
    """As the layout states them, or else as they are guessed for each age at which some years end."""
    first = tables[0]
    closed = (surface.open_at == NONE) & (surface.tops != NONE)
    last_ages = np.unique(surface.tops[closed]).tolist()
    notices = []
    if stated := [table.layout.open_age for table in tables if table.layout.open_age is not None]:
        listed = ([one] if isinstance(one, int) else one for one in stated if one != "labelled")
        ages = sorted({age for one in listed for age in one})
        if absent := set(ages) - {*last_ages, *surface.open_at.tolist()}:
            raise BadInput(
                "layout_mismatch",
                f"{first.where}: the layout's open_age is {min(absent)}, but the years end at the ages "
                f"{describe_runs(np.unique(surface.tops[surface.tops != NONE]))}.",
            )
    else:
        marked = set().union(*map(marked_open_ages, tables)) if last_ages else set()
        ages = [age for age in last_ages if age in marked or _counts_too_many(surface, closed, age, first)]
        notices = [_open_age_assumed(surface, closed, age, first) for age in ages]
    open_at = np.where(closed & np.isin(surface.tops, ages), surface.tops, surface.open_at)
    return replace(surface, open_at=open_at, notices=(*surface.notices, *notices), unlabelled=tuple(ages))


def _counts_too_many(surface: Surface, closed: Mask, age: int, table: Cells) -> bool:
    years = closed & (surface.tops == age)
    return table.measure != "rate" and counts_an_open_group(surface.values[:, :, years], age)


def _open_age_assumed(surface: Surface, closed: Mask, age: int, table: Cells) -> Notice:
    years = surface.years.values()[closed & (surface.tops == age)]
    when = f" in {describe_runs(years)}" if len(years) < np.count_nonzero(surface.tops != NONE) else ""
    piece = layout_text(table.table.name, {"open_age": "labelled"})
    return Notice(
        "open_age_assumed",
        f"{table.where}: age {age} is read as {age} and over{when}, since it is the last and counts too many "
        f"or is marked so. If it is a single age, send {piece}.",
    )
