"""Guesses a table's structure: its columns' roles, its labels' meanings, and the rows to read."""

from typing import Any

from app.formats.files.refusals import listing
from app.formats.readers.context import Context
from app.formats.readers.guess.headings import is_life_table, with_respelt_headings
from app.formats.readers.guess.hmd import hmd_structure
from app.formats.readers.guess.labels import Glossary, LabelGuesser
from app.formats.readers.guess.parts import name_parts, with_codes
from app.formats.readers.guess.patterns import naming_values, pinning_headings
from app.formats.readers.guess.roles import guess_roles
from app.formats.readers.guess.series import SeriesGuesser, select_by_codes
from app.formats.readers.guess.suitability import Wanted, check_axes, check_kind, check_measure, life_table
from app.formats.readers.guess.value_columns import Headed, candidate_columns, pick_series, wrong_table
from app.formats.readers.layout.columns import IGNORED, YEAR, Column, Header
from app.formats.readers.layout.meanings import Meanings
from app.formats.readers.layout.tables import SheetTable, TableOpener
from app.schemas.layout import Columns, Part
from app.services.lexis import Notice


def guess_structure(
    opener: TableOpener, stated: Part, wanted: Wanted, context: Context
) -> tuple[Part, list[Notice]]:
    """`stated`, with all that it does not say about columns, labels and series."""
    header, measure = opener.header, wanted.measure
    picks = context.options.area or context.options.series
    if not picks and (known := hmd_structure(header, stated, measure)):
        return known, []
    if stated.columns and stated.columns.value:
        stated = with_respelt_headings(header, stated, measure)
    columns = guess_roles(header, stated, measure)
    codes = select_by_codes(header, columns, context)
    found = _value_columns(header, columns, stated, wanted)
    is_named = stated.holds is not None or any(said.measure == measure for _, said in found)
    if stated.holds is None:
        check_kind(header.block)
        if is_life_table(columns) and (measure == "rate" or not is_named):
            raise life_table(header.block)

    labels = LabelGuesser(header.block, header.table, Meanings(stated))
    labels.by_words(columns)
    layout = stated.stating(holds=measure, select=(codes | (stated.select or {})) or None)
    table = opener.open(_describing(header, layout, columns, found, labels.glossary))
    if not is_named and not table.body.with_role(None):
        check_measure(table, table.own_title, wanted)
    has_values = stated.columns and stated.columns.value
    if not context.options.series and (named := name_parts(table, columns, found, labels, not has_values)):
        found = named
        table = opener.open(_describing(header, layout, columns, found, labels.glossary))
    check_axes(table, wanted)
    notices: list[Notice] = []
    if not has_values:
        found, notices = pick_series(table, found, context)
        table = opener.open(_describing(header, layout, columns, found, labels.glossary))

    series = SeriesGuesser(with_codes(table), measure, context)
    series.narrow()
    if not is_named:
        check_measure(series.table, series.table.title, wanted)
    labels.by_numbers(series.table)
    layout = layout.stating(select=series.select or None, sum=series.sum or None)
    layout = _describing(header, layout, columns, found, labels.glossary)
    return layout, [*labels.all_notices(), *notices, *series.notices, *_unread_years(series.table, stated)]


def _value_columns(header: Header, columns: list[Column], stated: Part, wanted: Wanted) -> Headed:
    measure = wanted.measure
    if not (stated.columns and stated.columns.value):
        return candidate_columns(header, columns, measure, wanted.named)
    found = [
        (one, one.value_heading)
        for one in header.with_roles(stated, measure == "births")
        if one.value_heading
    ]
    held = {said.measure for _, said in found if said.measure} - {"other"}
    if stated.holds is None and held - {measure}:
        raise wrong_table(
            header, f"the table holds {listing((one.heading for one, _ in found), 6)}", held, measure
        )
    return found


def _describing(
    header: Header, layout: Part, columns: list[Column], found: Headed, glossary: Glossary
) -> Part:
    """The layout with these guesses written into it. What it states already stays."""
    values, meanings = naming_values(header, found, layout.holds == "births")
    roles = {
        one.role: header.name_of(one) for one in columns if one.role and one.role in Columns.model_fields
    }
    given = {role: name for role, name in layout.columns or () if name is not None}
    named: dict[str, Any] = roles | {"value": values[0] if len(values) == 1 else values} | given
    ignored = [header.name_of(column) for column in columns if column.role == IGNORED]

    guessed: dict[str, dict[str, Any]] = {
        scope: {label: int(one) if one.isdigit() else one for label, one in own.items()}
        for scope, own in glossary.items()
        if own
    }
    if meanings and "value" not in given:
        guessed["heading"] = meanings
    labels: dict[str, Any] = dict(guessed)
    for name, meaning in (layout.labels or {}).items():
        labels[name] = guessed.get(name, {}) | meaning if isinstance(meaning, dict) else meaning
    return layout.stating(
        columns=Columns.model_construct(**named), ignore=ignored or None, labels=labels or None
    )


def pinned(header: Header, layout: Part) -> Part:
    """With all the headings and the header's place, so that a file of another shape is refused."""
    values = layout.columns.value if layout.columns else None
    headings = layout.headings or pinning_headings(
        header, [values] if isinstance(values, str) else values or []
    )
    block, origin = header.block, header.block.sheet.origin
    lines = block.sheet.lines[block.header_rows].tolist() or [0]
    header_row = None if origin.header_first or block.number > 1 else lines[0] if len(lines) == 1 else lines
    return layout.stating(
        headings=headings, header_row=header_row, encoding=origin.encoding, separator=origin.separator
    )


def _unread_years(table: SheetTable, stated: Part) -> list[Notice]:
    """Where years run across: columns of other years, whose headings say more than is understood."""
    read = {str(said.period.year) for said in table.headings if said.period}
    if len(read) < 2 or (stated.columns and stated.columns.value):
        return []
    unread = [one.heading for one in table.columns if set(YEAR.findall(one.heading)) - read and not one.role]
    message = (
        f"{table.where}: the columns {listing(unread, 6)} are left out, since their headings say more than a "
        "year. To read one, add it to `columns.value` in the layout."
    )
    return [Notice("columns_left_out", message)] if unread else []
