"""Adds days up to months, months to years, and the series that a layout asks to have added."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import unsuitable
from app.formats.readers.extract.cells import Cells
from app.formats.readers.extract.conflicts import StatedNumber, conflict
from app.formats.readers.extract.coordinates import NONE, UNKNOWN_DAY
from app.formats.readers.layout.meanings import IGNORE
from app.formats.vocabulary.labels import is_total
from app.formats.vocabulary.numerals import Kind
from app.services.births import month_lengths
from app.services.lexis import Integers, Mask, Notice
from app.services.spans import describe_runs

_PLACING = ("year", "month", "quarter", "day", "age", "open", "sex", "part", "cohort", "edition")
_PER_YEAR = {"month": 12, "quarter": 4}
_FEWEST_ONES = 10
# In days without a death, past which a month is taken to be cut short.
_LONGEST_LULL = 6


def combined(keys: Sequence[Integers]) -> Integers:
    """One number from 0 up for each distinct combination of some arrays' elements."""
    index = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        shifted = key - key.min(initial=0)
        index = np.unique(index * (int(shifted.max(initial=0)) + 1) + shifted, return_inverse=True)[1]
    return index


def with_series_summed(cells: Cells) -> Cells:
    """A combination without a row counts nobody; one whose number is missing makes its sum missing."""
    if not cells.layout.sum:
        return cells
    if cells.measure == "rate":
        raise BadInput(
            "layout_mismatch", f"{cells.where}: rates cannot be added up, as the layout's sum asks."
        )
    summed = [cells.table.labels_named(name) for name in cells.layout.sum]
    counted = np.broadcast_to(cells.facet("skip") == NONE, cells.values.shape)
    for labels in summed:
        totals = labels.where([text == IGNORE or is_total(text) for text in cells.table.meant(labels)])
        cells, counted = (
            cells.without(totals[None, :], "totals of the rows that are added up"),
            counted & ~totals,
        )
    is_dash = counted & (cells.area.cut(cells.area.sheet.kinds) == Kind.DASH.value)
    placed = cells.facet("month" if cells.measure == "births" else "age") != NONE
    cells = replace(cells, values=np.where(is_dash & placed, 0.0, cells.values))
    terms = np.broadcast_to(combined([labels.index for labels in summed]), cells.values.shape)
    return _summed(cells, counted, terms, (), None)


def by_month(cells: Cells, is_sparse: bool = False) -> Cells:
    """Where months have several days each. A date that only stands for its month is left as it is."""
    if "day" not in cells.facets:
        return cells
    known = np.isfinite(cells.values)
    year, month, day = (cells.spread(name) for name in ("year", "month", "day"))
    dated = known & (day != NONE) & (month != NONE)
    months = np.unique((year * 13 + month)[dated])
    has_day_column = bool(cells.table.body.with_role("day"))
    if not dated.any() or (
        not has_day_column and len(np.unique(((year * 13 + month) * 32 + day)[dated])) < 2 * len(months)
    ):
        return cells
    if cells.measure not in ("births", "deaths"):
        raise _not_yearly(cells)
    cells = _totals_or_parts(cells, dated, known & (month != NONE) & ~dated, year * 13 + month, "day")
    if not (dated := dated & np.isfinite(cells.values)).any():
        return cells
    first = int(year[dated].min())
    lengths = month_lengths(np.arange(first, year[dated].max() + 1))
    days = np.zeros(known.shape, dtype=np.int64)
    days[dated] = lengths[year[dated] - first, month[dated] - 1]
    cells = cells.without(dated & (day > days), "days that their months do not have")
    if is_sparse:
        days = _needed_of_sparse_days(dated, year * 13 + month, day, days)
    cells = _summed(cells, dated & np.isfinite(cells.values), day, ("day",), days)
    return replace(cells, facets={name: facet for name, facet in cells.facets.items() if name != "day"})


def _needed_of_sparse_days(dated: Mask, month: Integers, day: Integers, lengths: Integers) -> Integers:
    """No day is needed in a month that the table covers, and more than it has in any other."""
    months, firsts, index = np.unique(month[dated], return_index=True, return_inverse=True)
    has_rows = np.arange(32) > lengths[dated][firsts, None]
    has_rows[index, day[dated]] = True
    weeks = np.lib.stride_tricks.sliding_window_view(has_rows[:, 1:], _LONGEST_LULL + 1, axis=1)
    covered = np.all(weeks.any(axis=2), axis=1)
    return np.where(np.isin(month, months[covered]), 0, lengths + 1)


def _omits_zeros(cells: Cells) -> bool:
    """A table with many counts of one death and none of zero has no row where nobody died."""
    if cells.measure != "deaths" or cells.facets.keys().isdisjoint(_PER_YEAR):
        return False
    placed = np.broadcast_to((cells.facet("skip") == NONE) & (cells.facet("age") != NONE), cells.values.shape)
    counts = cells.values[placed]
    return bool((counts > 0).all() and np.count_nonzero(counts == 1) >= _FEWEST_ONES)


def by_year(cells: Cells) -> Cells:
    """Deaths or exposures of whole years. A year may be written as one of its days."""
    is_sparse = _omits_zeros(cells)
    cells = by_month(cells, is_sparse)
    if cells.facets.keys().isdisjoint(_PER_YEAR):
        return cells
    known, year = np.isfinite(cells.values), cells.spread("year")
    partial = known & ((cells.facet("month") != NONE) | (cells.facet("quarter") != NONE))
    cells = _totals_or_parts(cells, partial, known & ~partial, year, "month")
    known = np.isfinite(cells.values)
    partial &= known
    for name, needed in _PER_YEAR.items():
        parts = partial & (cells.facet(name) != NONE)
        if cells.measure == "deaths" and len(np.unique(cells.spread(name)[parts])) == needed:
            cells = cells.without(partial & ~parts, "quarters, beside the months")
            terms = np.full(known.shape, needed)
            if is_sparse:
                held = np.unique((year * 13 + cells.spread(name))[parts]) // 13
                terms[np.isin(year, np.flatnonzero(np.bincount(held) == needed))] = 0
            return _summed(cells, parts, cells.spread(name), tuple(_PER_YEAR), terms)
    if (known & ~partial).any():
        return cells.without(partial, "parts of years")
    days = np.unique(np.where(cells.spread("day") == NONE, NONE, cells.spread("month"))[known])
    if len(days) != 1 or days[0] == NONE:
        raise _not_yearly(cells)
    return cells


def _totals_or_parts(cells: Cells, parts: Mask, wholes: Mask, period: Integers, part: str) -> Cells:
    """Where a period has both, its rows without a day or month are its totals, unless they count too few."""
    doubled = parts & np.isin(period, period[wholes])
    if not doubled.any():
        return cells
    beside = wholes & np.isin(period, period[doubled])
    are_totals = cells.values[beside].sum() >= cells.values[doubled].sum() / 2
    if are_totals or cells.measure in ("rate", "exposures"):
        return cells.without(doubled, f"{part}s whose totals are given")
    share = cells.values[beside].sum() / cells.values[parts | wholes].sum()
    message = f"{cells.where}: counts of unknown {part}, {share:.2%} of all, are left out."
    return cells.without(beside, f"of unknown {part}").warning(Notice("unknown_left_out", message))


def _not_yearly(cells: Cells) -> BadInput:
    return unsuitable(
        "not_yearly",
        f"{cells.where}: the table goes by day, month or quarter; whole years are needed. "
        "Only counts of deaths are added up, and only if they cover the year.",
        2,
    )


def _summed(
    cells: Cells, among: Mask, terms: Integers, over: Sequence[str], needed: Integers | None
) -> Cells:
    """Puts each sum in the first of its cells. `terms` tell them apart, and a sum has `needed` of them."""
    at = np.flatnonzero(among)
    if not len(at):
        return cells
    kept = [name for name in _PLACING if name in cells.facets and name not in over]
    groups = combined([cells.spread(name)[among] for name in kept])
    values = cells.values[among]
    _, firsts, same = np.unique(combined([groups, terms[among]]), return_index=True, return_inverse=True)
    if (clash := np.abs(values - values[firsts][same]) > 0).any():
        later = int(np.argmax(clash))
        one, other = (divmod(int(at[k]), cells.values.shape[1]) for k in (firsts[same[later]], later))
        raise conflict(StatedNumber(cells, *one), StatedNumber(cells, *other), "one part of a sum")
    sums = np.bincount(groups[firsts], values[firsts])
    heads = at[np.unique(groups, return_index=True)[1]]
    result = np.where(among, np.nan, cells.values)
    result.flat[heads] = sums
    cells = replace(cells, values=result)
    held = np.bincount(groups[firsts], terms[among][firsts] != UNKNOWN_DAY)
    if needed is None or not (short := held < needed.flat[heads]).any():
        return cells
    incomplete = np.zeros(result.shape, dtype=bool)
    incomplete.flat[heads[short]] = True
    years = describe_runs(np.unique(cells.spread("year")[incomplete]))
    message = (
        f"{cells.where}: some {over[0]}s of {years} have no count, so the sums that need them are left out."
    )
    return cells.without(incomplete, "sums that lack a part").warning(Notice("sums_incomplete", message))
