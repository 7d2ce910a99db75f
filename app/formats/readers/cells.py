"""Reads one measure out of one table: its numbers, and for each the year, age and sex that place it."""

from dataclasses import dataclass, replace

import numpy as np

from app.errors import BadInput
from app.formats.readers.blocks import Block
from app.formats.readers.body import Body, check_widths, read_body
from app.formats.readers.choices import Chosen, choose_columns, is_picked, narrow_rows, swap_hint
from app.formats.readers.columns import TIME_ROLES, Column, name_columns
from app.formats.readers.context import Context, Measure, listing, unsuitable
from app.formats.readers.countries import country_of
from app.formats.readers.exports import CORRECTED, NEED_PERIOD, is_corrected
from app.formats.readers.keys import (
    GROUP,
    NONE,
    TOTAL,
    UNKNOWN,
    Facets,
    Places,
    check_has_single_ages,
    column_facets,
    row_facets,
)
from app.formats.readers.numerals import Kind
from app.formats.readers.titles import Title
from app.formats.readers.values import Area, check_last_number, read_values, with_dashes_as_zero
from app.formats.readers.words import fold
from app.services.lexis import SEXES, Floats, Integers, Notice

_SKIPPED = {TOTAL: "a total", UNKNOWN: "of unknown age, sex or month", GROUP: "a group of ages"}
_ANY_YEAR = 2000


@dataclass(frozen=True)
class Wanted:
    """With `named`, the file itself must say that it holds the measure. A census needs no `year`."""

    measure: Measure
    named: bool = False
    needs_year: bool = True


@dataclass(frozen=True, eq=False)
class Cells:
    """`values` is `[column, row]` over `area`, and each facet broadcasts to it."""

    measure: Measure
    area: Area
    values: Floats
    facets: Facets
    title: Title
    place: str | None
    columns: list[Column]
    body: Body
    notices: list[Notice]

    def facet(self, name: str) -> Integers:
        return self.facets.get(name, np.full((1, 1), NONE))

    @property
    def where(self) -> str:
        return self.area.page.origin.where

    @property
    def layout(self) -> str:
        if self.title.hmd and self.area.page.origin.separator:
            return "hmd"
        return "long" if len(self.area.columns) == 1 else "wide"


def read_cells(block: Block, wanted: Wanted, context: Context) -> Cells:
    page, measure = block.page, wanted.measure
    own_title = Title((*filter(None, [page.origin.sheet]), *page.remarks, *block.title))
    _check_shape(block, own_title)
    columns = name_columns(block, measure == "births")
    _fit_roles(columns, measure, context)
    chosen = choose_columns(block, columns, measure, context)
    _check_axes(block, columns, chosen, wanted, own_title)
    body = read_body(block, columns)
    if not len(body.rows):
        raise unsuitable("no_values", f"{page.at(block.header_row)}: there are no rows under the header.", 1)
    if not chosen.named and not any(labels.role is None for labels in body.labels):
        _check_measure(page.origin.where, own_title, wanted)
    check_has_single_ages(body)
    narrow_rows(body, measure, context)
    title = _full_title(block, body, columns, chosen, own_title)
    if not chosen.named:
        _check_measure(page.origin.where, title, wanted)
    used = [column for column, _ in chosen.columns]
    places = Places(body, headings=[column.heading for column in used])
    facets = _joined(
        row_facets(body, context), column_facets([said for _, said in chosen.columns], places, context)
    )
    check_widths(block, [*columns, *(replace(c, said=said) for c, said in chosen.columns)], body.rows)
    area = Area(page, used, body.rows)
    values, notices = read_values(area, measure, context)
    notices += check_last_number(area, values)
    notices += _complete(facets, own_title, wanted, page.origin.where)
    if measure != "births" and (dashes := area.cut(page.kinds) == Kind.DASH.value).any():
        counts = np.where(facets.get("skip", NONE) == NONE, values, np.nan)
        values = np.where(dashes, with_dashes_as_zero(counts, dashes, facets["age"], facets["year"]), values)
    cells = Cells(measure, area, values, facets, title, _place(body, own_title), columns, body, notices)
    return _without_skipped(cells)


def _check_shape(block: Block, title: Title) -> None:
    where = block.page.origin.where
    if title.hmd and "cohort" in title.hmd.shape:
        raise unsuitable("not_a_period_table", f"{where}: this is a cohort table. {NEED_PERIOD}", 3)
    if title.hmd and title.hmd.measure == "other":
        raise unsuitable(
            "wrong_table", f"{where}: this is a life table, whose rates are smoothed. Send counts.", 3
        )
    if any(fold(cell) in ("ageinterval", "age interval") for cell in block.header[-1]):
        raise unsuitable(
            "raw_input_file",
            f"{where}: this is raw input to HMD. Send its output, such as Deaths_lexis.txt.",
            3,
        )


def _fit_roles(columns: list[Column], measure: Measure, context: Context) -> None:
    """A mother's age, or a month of death, is a series like any other, of which the total is read."""
    roles = {column.role for column in columns}
    for column in columns:
        if measure == "births" and column.role == "cohort" and roles.isdisjoint({"year", "date"}):
            column.role = "year"
        elif column.role in (
            ("age", "cohort", "triangle") if measure == "births" else ("cohort",) * (measure == "population")
        ):
            column.role, column.is_numeric = "repeat" if measure == "population" else None, False
        elif not column.role and column.is_numeric and is_picked(column, context):
            column.said, column.is_numeric = None, False


def _check_axes(block: Block, columns: list[Column], chosen: Chosen, wanted: Wanted, title: Title) -> None:
    roles = {column.role for column in columns}
    across = [said for _, said in chosen.columns]
    if wanted.measure == "births":
        has_axis = bool(roles & {"date", "month", "quarter", "year"}) or any(said.period for said in across)
    else:
        has_axis = (
            "age" in roles or any(said.ages for said in across) or "year" in roles and _has_sections(block)
        )
    if not has_axis:
        raise _no_axis(block, wanted, "month" if wanted.measure == "births" else "age")


def _has_sections(block: Block) -> bool:
    return int(np.count_nonzero(block.page.kinds[:, block.rows[0]])) == 1


def _no_axis(block: Block, wanted: Wanted, axis: str) -> BadInput:
    needed = "year and month (or quarter)" if wanted.measure == "births" else "year and single years of age"
    return unsuitable(
        "column_missing",
        f"{block.page.at(block.header_row)}: no {axis} column was found among "
        f"{listing(filter(None, block.header[-1]), 12) or 'the headings'}. The table of {wanted.measure} needs {needed}.",
        1,
    )


def _check_measure(where: str, title: Title, wanted: Wanted) -> None:
    named = title.measures
    if {"deaths", "rate"} <= set(named):
        later = max(("deaths", "rate"), key=named.index)
        named = [measure for measure in named if measure != later]
    if named and wanted.measure not in named:
        held = {"other": "a life table", "rate": "rates"}.get(named[0], named[0])
        raise unsuitable(
            "wrong_table",
            f"{where}: by its title the table holds {held}, not {wanted.measure}. {swap_hint(named)}",
            3,
        )
    if not named and (wanted.named or wanted.measure == "rate"):
        raise unsuitable("wrong_table", f"{where}: no title or heading says that it holds {wanted.measure}.")


def _full_title(block: Block, body: Body, columns: list[Column], chosen: Chosen, own: Title) -> Title:
    """Headings, and labels that are the same in every row, say what a title says."""
    constant = [labels for labels in body.labels if labels.role is None and len(labels.texts) == 1]
    lines = [labels.texts[0] for labels in constant]
    lines += [column.heading for column, _ in chosen.columns[:3]]
    lines += [column.heading for column in columns if column.role in (*TIME_ROLES, "age")]
    lines += [
        labels.texts[0]
        for labels in body.labels
        if labels.role in TIME_ROLES and "mid" in labels.texts[0].lower()
    ]
    lines += [
        f"unit mult: {body.page.cell(c.position, int(body.rows[0]))}"
        for c in columns
        if fold(c.heading) == "unit mult"
    ]
    if is_corrected(body.page, {column.heading: column.position for column in columns}, body.rows):
        lines.append(CORRECTED)
    return Title((*lines, *own.lines), block.notes)


def _place(body: Body, title: Title) -> str | None:
    if title.hmd:
        return title.hmd.name
    for labels in body.labels:
        if labels.role == "area" or (
            labels.role is None and len(labels.texts) == 1 and len(labels.texts[0]) > 3
        ):
            if country := country_of(labels.texts[0]):
                return country
    return title.country


def _joined(by_row: Facets, by_column: Facets) -> Facets:
    facets = by_column | by_row
    for name in by_row.keys() & by_column.keys():
        facets[name] = np.where(by_row[name] == NONE, by_column[name], by_row[name])
    return facets


def _complete(facets: Facets, title: Title, wanted: Wanted, where: str) -> list[Notice]:
    """Takes from the title the sex and the year that no column gives."""
    notices = []
    if "sex" not in facets:
        sex = "total" if wanted.measure == "births" and len(title.lines) > 3 else title.sex or "total"
        facets["sex"] = np.full((1, 1), SEXES.index(sex))
    if wanted.measure == "births" and facets.keys().isdisjoint({"month", "quarter"}):
        raise unsuitable(
            "column_missing", f"{where}: births are needed by month or quarter, not by year alone.", 2
        )
    if wanted.measure != "births" and "age" not in facets:
        raise unsuitable("ages_not_single", f"{where}: the table has no single years of age, only totals.", 2)
    if "year" not in facets:
        if wanted.needs_year and title.year is None:
            raise unsuitable(
                "column_missing", f"{where}: no year column was found, nor years across the top.", 1
            )
        facets["year"] = np.full((1, 1), title.year if wanted.needs_year else _ANY_YEAR)
        if wanted.needs_year:
            notices.append(
                Notice("year_from_title", f"{where}: the year, {title.year}, is taken from the title.")
            )
    return notices


def _without_skipped(cells: Cells) -> Cells:
    """Blanks totals and the unknown, and whatever has no place."""
    skip = cells.facet("skip")
    placed = (skip == NONE) & (cells.facet("year") != NONE) & (cells.facet("sex") != NONE)
    if cells.measure == "births":
        placed = placed & ((cells.facet("month") != NONE) | (cells.facet("quarter") != NONE))
    else:
        placed = placed & (cells.facet("age") != NONE)
    if placed.all():
        return cells
    skip, placed = (np.broadcast_to(facet, cells.values.shape) for facet in (skip, placed))
    known = np.isfinite(cells.values)
    for code, reason in (*_SKIPPED.items(), (NONE, "a total")):
        if (dropped := known & ~placed & (skip == code)).any():
            cells.body.left_out.append(
                f"{int(dropped.sum())} numbers, from {cells.area.first(dropped)}: {reason}"
            )
    unknown, counted = (cells.values[known & among].sum() for among in (skip == UNKNOWN, placed))
    if unknown > 0 and cells.measure != "rate":
        message = (
            f"{cells.where}: counts of unknown {'month' if cells.measure == 'births' else 'age or sex'}, "
            f"{unknown / (unknown + counted):.2%} of all, are left out."
        )
        cells.notices.append(Notice("unknown_left_out", message))
    return replace(cells, values=np.where(placed, cells.values, np.nan))
