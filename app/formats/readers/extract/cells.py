"""Reads one measure out of one table: its numbers, and for each the year, age and sex that place it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from app.formats.readers.context import Context, Measure, listing, unsuitable
from app.formats.readers.extract.coordinates import (
    GROUP,
    NONE,
    TOTAL,
    UNKNOWN,
    Facets,
    facets_of,
    sex_code_notices,
)
from app.formats.readers.extract.values import Area, check_last_number, read_values, with_dashes_as_zero
from app.formats.readers.files.own_exports import CORRECTED, is_corrected, stated_open_age
from app.formats.readers.layout.blocks import Block
from app.formats.readers.layout.columns import Column, name_columns
from app.formats.readers.layout.roles import REPEAT, TIME_ROLES, settle_roles
from app.formats.readers.layout.rows import Body, check_widths, read_body
from app.formats.readers.layout.selection import Chosen, choose_columns, is_picked, narrow_rows, pick_series
from app.formats.readers.layout.suitability import Wanted, check_axes, check_kind, check_measure
from app.formats.readers.layout.titles import Title
from app.formats.readers.vocabulary.countries import country_of
from app.formats.readers.vocabulary.words import fold
from app.services.lexis import SEXES, Floats, Integers, Mask, Notice

_SKIPPED = {TOTAL: "totals", UNKNOWN: "of unknown age, sex or month", GROUP: "groups of ages", NONE: "totals"}
_ANY_YEAR = 2000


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
    page, measure, where = block.page, wanted.measure, block.page.origin.where
    own_title = Title((*filter(None, [page.origin.sheet]), *page.remarks, *block.title))
    check_kind(block, own_title)
    columns = name_columns(block, measure == "births")
    settle_roles(block, columns, measure == "births")
    _fit_roles(columns, measure, context)
    chosen = choose_columns(block, columns, measure)
    body = read_body(block, columns)
    if not len(body.rows):
        raise unsuitable("no_values", f"{page.at(block.header_row)}: there are no rows under the header.", 1)
    if not chosen.named and all(labels.role for labels in body.labels):
        check_measure(where, own_title, wanted)
    check_axes(block, body, chosen, wanted, own_title)
    chosen = pick_series(where, chosen, context)
    narrow_rows(body, measure, context)
    title = _full_title(block, body, columns, chosen, own_title)
    if not chosen.named:
        check_measure(where, title, wanted)

    area = Area(page, [column for column, _ in chosen.columns], body.rows)
    check_widths(block, columns, area.columns, body.rows)
    facets = facets_of(body, chosen, context)
    open_age = stated_open_age(page, {column.heading: column.position for column in columns}, body.rows)
    if open_age is not None and "age" in facets and "open" not in facets:
        facets["open"] = np.where(facets["age"] == open_age, 1, NONE)
    values, notices = read_values(area, measure, context)
    notices += [*check_last_number(area, values), *_complete(facets, own_title, wanted, where)]
    notices += [*_unread_years(where, columns, facets), *sex_code_notices(body)]
    cells = Cells(measure, area, values, facets, title, _place(body, own_title), columns, body, notices)
    return _without_skipped(cells)


def _fit_roles(columns: list[Column], measure: Measure, context: Context) -> None:
    """For births the year of birth is the year, and a mother's age is a series like any other."""
    has_year = any(column.role in ("year", "date") for column in columns)
    for column in columns:
        if measure == "births" and column.role == "cohort" and not has_year:
            column.role = "year"
        elif measure == "births" and column.role in ("age", "cohort", "triangle"):
            column.role, column.is_numeric = None, False
        elif measure == "population" and column.role in ("cohort", "triangle"):
            column.role = REPEAT
        elif not column.role and column.is_numeric and is_picked(column, context):
            column.said, column.is_numeric = None, False


def _full_title(block: Block, body: Body, columns: list[Column], chosen: Chosen, own: Title) -> Title:
    """Headings, and labels that are the same in every row, say what a title says."""
    lines = [labels.texts[0] for labels in body.labels if labels.role is None and len(labels.texts) == 1]
    lines += [column.heading for column, _ in chosen.columns[:3]]
    lines += [column.heading for column in columns if column.role in (*TIME_ROLES, "age")]
    lines += [one.texts[0] for one in body.labels if one.role in TIME_ROLES and "mid" in fold(one.texts[0])]
    for column in (column for column in columns if fold(column.heading) == "unit mult"):
        lines.append(f"unit mult: {body.page.cell(column.position, int(body.rows[0]))}")
    if is_corrected(body.page, {column.heading: column.position for column in columns}, body.rows):
        is_raw = all(column.heading.endswith("_raw") for column, _ in chosen.columns)
        lines.append("Methods Protocol: v5" if is_raw else CORRECTED)
    return Title((*lines, *own.lines), block.notes)


def _place(body: Body, title: Title) -> str | None:
    if title.hmd:
        return title.hmd.name
    for labels in body.labels:
        spelt_out = labels.role is None and len(labels.texts) == 1 and len(labels.texts[0]) > 3
        if (labels.role == "area" or spelt_out) and (country := country_of(labels.texts[0])):
            return country
    return title.country


def _complete(facets: Facets, title: Title, wanted: Wanted, where: str) -> list[Notice]:
    """Takes from the title the sex and the year that no column gives."""
    if "sex" not in facets:
        # A title of births may well speak of their mothers.
        sex = (title.sole_sex if wanted.measure == "births" else title.sex) or "total"
        facets["sex"] = np.full((1, 1), SEXES.index(sex))
    if "year" in facets:
        return []
    if not wanted.needs_year:
        facets["year"] = np.full((1, 1), _ANY_YEAR)
        return []
    if title.year is None:
        raise unsuitable("column_missing", f"{where}: no row or column gives a year.", 1)
    facets["year"] = np.full((1, 1), title.year)
    return [Notice("year_from_title", f"{where}: the year, {title.year}, is taken from the title.")]


def _unread_years(where: str, columns: list[Column], facets: Facets) -> list[Notice]:
    """Where years run across: columns of other years, whose headings say more than is understood."""
    if len(facets["year"]) == 1:
        return []
    read = {str(year) for year in np.unique(facets["year"])}
    unread = [one.heading for one in columns if set(re.findall(r"(?:1[5-9]|2[01])\d\d", one.heading)) - read]
    message = f"{where}: columns {listing(unread, 6)} are left out. To use one, head it with its year alone."
    return [Notice("columns_left_out", message)] if unread else []


def _without_skipped(cells: Cells) -> Cells:
    """Blanks totals and the unknown, and whatever has no place."""
    skip, year, age = map(cells.facet, ("skip", "year", "age"))
    placed = (skip == NONE) & (year != NONE) & (cells.facet("sex") != NONE)
    if cells.measure == "births":
        placed = placed & ((cells.facet("month") != NONE) | (cells.facet("quarter") != NONE))
    else:
        placed = placed & (age != NONE)
    values = cells.values
    if not placed.all():
        _report_skipped(cells, *(np.broadcast_to(facet, values.shape) for facet in (skip, placed)))
        values = np.where(placed, values, np.nan)
    if cells.measure != "births" and np.isnan(values).any():
        values = np.where(placed, with_dashes_as_zero(cells.area, values, age, year), np.nan)
    return replace(cells, values=values)


def _report_skipped(cells: Cells, skip: Integers, placed: Mask) -> None:
    known = np.isfinite(cells.values)
    for code, reason in _SKIPPED.items():
        if (dropped := known & ~placed & (skip == code)).any():
            first = cells.area.page.place(int(cells.area.rows[dropped.any(axis=0).argmax()]))
            count = int(dropped.sum())
            cells.body.left_out.append(f"{count} number{'s' * (count > 1)}, from {first} on: {reason}")
    unknown, counted = (cells.values[known & among].sum() for among in (skip == UNKNOWN, placed))
    if unknown > 0 and cells.measure != "rate":
        what = "month" if cells.measure == "births" else "age or sex"
        share = unknown / (unknown + counted)
        message = f"{cells.where}: counts of unknown {what}, {share:.2%} of all, are left out."
        cells.notices.append(Notice("unknown_left_out", message))
