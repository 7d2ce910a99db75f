"""Reads one measure out of one table: its numbers, and for each the year, age and sex that place it."""

from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing, unsuitable
from app.formats.readers.extract.coordinates import GROUP, NONE, TOTAL, UNKNOWN, UNWANTED, Facets, facets_of
from app.formats.readers.extract.values import (
    NumberRange,
    check_last_number,
    read_values,
    with_dashes_as_zero,
)
from app.formats.readers.layout.rows import check_widths
from app.formats.readers.layout.tables import SheetTable
from app.limits import Limits
from app.schemas.layout import Measure, Part
from app.services.lexis import SEXES, Floats, Integers, Mask, Notice
from app.services.spans import describe_runs

# The year of a census that names none.
ANY_YEAR = 2000

_NO_FACET = np.broadcast_to(np.int64(NONE), (1, 1))
_SKIPPED = {
    TOTAL: "totals",
    UNKNOWN: "of unknown age, sex or month",
    GROUP: "groups of ages",
    UNWANTED: "labels that are to be ignored",
    NONE: "totals",
}


@dataclass(frozen=True, eq=False)
class Cells:
    """`values` is `[column, row]` over `area`, and each facet broadcasts to it."""

    measure: Measure
    table: SheetTable
    layout: Part
    area: NumberRange
    values: Floats
    facets: Facets
    notices: tuple[Notice, ...] = ()
    left_out: tuple[str, ...] = ()

    def facet(self, name: str) -> Integers:
        return self.facets.get(name, _NO_FACET)

    def spread(self, name: str) -> Integers:
        """A facet in the shape of `values`."""
        return np.broadcast_to(self.facet(name), self.values.shape)

    @property
    def where(self) -> str:
        return self.table.where

    @property
    def arrangement(self) -> str:
        if self.table.title.hmd and self.area.sheet.origin.separator:
            return "hmd"
        return "long" if len(self.area.columns) == 1 else "wide"

    def warning(self, *notices: Notice) -> "Cells":
        return replace(self, notices=(*self.notices, *notices))

    def without(self, dropped: Mask, reason: str) -> "Cells":
        """Blanks some cells, and says so in `left_out`, and in a warning if nothing is left of a year."""
        dropped = dropped & np.isfinite(self.values)
        if not dropped.any():
            return self
        first = self.area.sheet.place(int(self.area.rows[dropped.any(axis=0).argmax()]))
        count = int(dropped.sum())
        entry = f"{count} {'number' if count == 1 else 'numbers'}, from {first} on: {reason}"
        rest = replace(self, values=np.where(dropped, np.nan, self.values), left_out=(*self.left_out, entry))
        years = self.spread("year")
        lost = np.setdiff1d(years[dropped], [NONE, *np.unique(years[np.isfinite(rest.values)])])
        if not len(lost) or reason == _SKIPPED[UNWANTED]:
            return rest
        message = f"{self.where}: all that is given for {describe_runs(lost)} is left out ({reason})."
        return rest.warning(Notice("years_left_out", message))


def number_range(table: SheetTable) -> NumberRange:
    return NumberRange(table.block.sheet, table.values, table.body.rows)


def read_cells(
    table: SheetTable, area: NumberRange, measure: Measure, needs_year: bool, limits: Limits
) -> Cells:
    """As the table's layout says. Dates and units are still the file's own."""
    check_widths(table.block, table.columns, area.columns, area.rows)
    facets = _completed(facets_of(table, limits), table, needs_year)
    if measure != "births" and "age" not in facets:
        facets = _with_ages_from_cohorts(facets, table, measure, limits)
    values = read_values(area, table.layout.decimal or "point")
    notices = (*table.block.sheet.notices, *check_last_number(area, values))
    left_out = (*table.body.left_out, *_unused_columns(table))
    return _without_skipped(Cells(measure, table, table.layout, area, values, facets, notices, left_out))


def _completed(facets: Facets, table: SheetTable, needs_year: bool) -> Facets:
    """With the sex and the year that no column gives."""
    layout = table.layout
    for name, stated in (("sex", layout.sex), ("year", layout.year)):
        if stated and name in facets:
            raise BadInput(
                "layout_mismatch",
                f"{table.where}: the layout gives the whole table one {name}, but its rows or columns have "
                f"their own. Leave out `{name}`, or put their column in `ignore`.",
            )
    year = table.title_year if layout.year == "title" else layout.year
    if year is None and needs_year and "year" not in facets:
        raise unsuitable("column_missing", f"{table.where}: no row, column or title gives a year.", 1)
    given = {"sex": SEXES.index(layout.sex or "total"), "year": year or ANY_YEAR}
    return {name: np.full((1, 1), value) for name, value in given.items()} | facets


def _with_ages_from_cohorts(facets: Facets, table: SheetTable, measure: Measure, limits: Limits) -> Facets:
    """A population by year of birth goes by the age reached in the year."""
    if measure != "population" or "cohort" not in facets or table.layout.ages != "reached-in-year":
        raise unsuitable("column_missing", f"{table.where}: no row or column gives an age.", 1)
    cohort = facets.pop("cohort")
    ages = facets["year"] - cohort
    possible = (cohort != NONE) & (ages >= 0) & (ages <= limits.max_age)
    return facets | {"age": np.where(possible, ages, NONE)}


def _unused_columns(table: SheetTable) -> list[str]:
    labelling = {labels.column for labels in table.body.labels}
    unused = [
        column.heading or column.place
        for column in table.columns
        if column.is_numeric
        and not column.value_heading
        and not column.role
        and column.position not in labelling
    ]
    return (
        [f"{'column' if len(unused) == 1 else 'columns'} {listing(unused, 12)}: not used"] if unused else []
    )


def _without_skipped(cells: Cells) -> Cells:
    """Blanks totals and the unknown, and whatever has no place."""
    skip, year, age = map(cells.facet, ("skip", "year", "age"))
    placed = (skip == NONE) & (year != NONE) & (cells.facet("sex") != NONE)
    if cells.measure == "births":
        placed = placed & ((cells.facet("month") != NONE) | (cells.facet("quarter") != NONE))
    else:
        placed = placed & (age != NONE)
    if not placed.all():
        cells = cells.warning(*_unknown_share(cells, placed))
        for code, reason in _SKIPPED.items():
            cells = cells.without(~placed & (skip == code), reason)
    is_summed = "day" in cells.facets or cells.layout.sum
    if (cells.measure != "births" or is_summed) and np.isnan(cells.values).any():
        values = with_dashes_as_zero(cells.area, cells.values, age, year)
        cells = replace(cells, values=np.where(placed, values, np.nan))
    return cells


def _unknown_share(cells: Cells, placed: Mask) -> list[Notice]:
    known = np.isfinite(cells.values)
    unknown, counted = (
        cells.values[known & among].sum() for among in (cells.facet("skip") == UNKNOWN, placed)
    )
    if unknown == 0 or cells.measure == "rate":
        return []
    what = (
        "month"
        if cells.measure == "births"
        else "age, sex or month"
        if "month" in cells.facets
        else "age or sex"
    )
    message = (
        f"{cells.where}: counts of unknown {what}, {unknown / (unknown + counted):.2%} of all, are left out."
    )
    return [Notice("unknown_left_out", message)]
