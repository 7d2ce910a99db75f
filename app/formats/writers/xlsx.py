"""Workbooks: a cover, a sheet for each matrix or table, and one for provenance."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

from app.cancellation import stop_if_abandoned
from app.formats.writers.cover import FoldedRow, SeriousRow, cover_rows, in_reading_order, serious_rows
from app.formats.writers.layout import age_labels, cohorts_sheet, pedigree
from app.formats.writers.recount import annuity_rows, recount_on_cover
from app.memory import need_memory
from app.schemas.common import About, Document
from app.schemas.corrections import Correction
from app.schemas.sheets import Sheet
from app.services.correction.checks.harm import RecentAnnuities
from app.services.lexis import Floats, quotient
from app.services.notices import by_severity
from app.services.spans import Span

Rows = Iterable[Sequence[Any]]

NAME_AND_VALUE = ("name", "value")

_STRETCH, _PACKED_BYTES_A_CELL = 5000, 20

# In characters, and in points.
_COVER_WIDTH, _LINE_HEIGHT = 100, 15

# How a sheet's numbers are shown, by the first word of its name. Every cell keeps its full precision.
_NUMBER_FORMATS = {
    "rate": "0.000000",
    "q": "0.000000",
    "indicator": "0.0000",
    "birthdays": "0.0000",
    "recount": "0.0000",
    "annuities": "0.0000",
    "cohorts": "0.0000",
    "deaths": "#,##0.00",
    "exposure": "#,##0.00",
}
# These sheets are coloured on one scale, so that each is a picture by age and year.
_PICTURES = ("birthdays", "recount")
_COLOUR_SCALE = {
    "type": "3_color_scale",
    "min_type": "num",
    "min_value": 0.9,
    "min_color": "#67a9cf",
    "mid_type": "num",
    "mid_value": 1.0,
    "mid_color": "#ffffff",
    "max_type": "num",
    "max_value": 1.1,
    "max_color": "#ef8a62",
}
_ACROSS = {
    "period": "calendar years",
    "cohort": "years of birth",
    "lower": "lower Lexis triangles of",
    "upper": "upper Lexis triangles of",
}


def write_correction(correction: Correction) -> bytes:
    table, grid = correction.table, correction.table.grid
    matrices = _matrices(correction)
    # Years of birth must not pass for calendar years when the workbook is read again.
    corner = "age" if grid.shape == "period" else f"age ({grid.shape} table)"
    sheets: dict[str, Rows] = {}
    for name in in_reading_order(matrices):
        rows = zip(age_labels(table), matrices[name].tolist(), strict=True)
        sheets[name] = [[corner, *grid.years.tolist()], *([age, *row] for age, row in rows)]
    annuities = RecentAnnuities.of(table) if "birthdays" in matrices else None
    if annuities is not None:
        sheets["annuities"] = annuity_rows(annuities)
    sheets["cohorts"] = _rows(cohorts_sheet(table))
    sheets["provenance"] = [NAME_AND_VALUE, ("id", correction.id), *pedigree(correction.about)]
    extent = describe_extent(grid.age_span, grid.year_span, grid.shape)
    recount = recount_on_cover(table, annuities) if "recount" in table.details else ""
    cover = cover_rows(correction.about, correction.id, table.checks, extent, sheets, recount)
    return write_workbook(sheets, cover)


def _matrices(correction: Correction) -> dict[str, Floats]:
    """Unless fields were picked, a workbook holds q too, and the two parts of a recounted indicator."""
    table = correction.table
    if correction.fields != table.fields:
        return {name: table.matrix(name) for name in correction.fields}
    matrices = {name: table.matrix(name) for name in table.available_fields if name != "recount"}
    if table.is_recounted:
        matrices |= {"birthdays": quotient(table.indicator, table.recount), "recount": table.recount}
    return matrices


def describe_extent(ages: Span, years: Span, shape: str) -> str:
    return f"Ages {ages} run down, and across are the {_ACROSS[shape]} {years}."


def write_document(document: Document) -> bytes:
    sheets = {name: _rows(sheet) for name, sheet in document.sheets().items()}
    if isinstance(document, About):
        sheets["provenance"] = [NAME_AND_VALUE, *pedigree(document)]
    serious, _, _ = by_severity(getattr(document, "warnings", ()))
    return write_workbook(sheets, alarm=list(serious_rows(serious)) if serious else None)


def _rows(sheet: Sheet) -> Rows:
    return chain([list(sheet)], zip(*sheet.values(), strict=True))


def write_workbook(sheets: Mapping[str, Rows], cover: Rows | None = None, alarm: Rows | None = None) -> bytes:
    """The workbook opens on an `alarm`. That sheet comes last, since programs read the first."""
    # Loaded here, so that commands which write no workbook start sooner.
    from app.formats.writers.workbook_in_memory import WorkbookInMemory

    book = WorkbookInMemory()
    if cover is not None:
        _add_text(book, "cover", cover)
    for name, rows in sheets.items():
        _add_table(book, name, rows)
    if alarm is not None:
        _add_text(book, "serious warnings", alarm).activate()
    return book.content()


def _add_text(book: Any, name: str, rows: Rows) -> Any:
    sheet = book.add_worksheet(name)
    sheet.outline_settings(symbols_below=False)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 26, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, _COVER_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
    heading = book.add_format({"bold": True, "font_size": 14, "font_color": "#0b5c8e"})
    red = {"bold": True, "font_color": "#b3261e"}
    red_heading = book.add_format(red | {"font_size": 14})
    red_text = book.add_format(red | {"text_wrap": True, "valign": "top"})
    for row, cells in enumerate(rows):
        is_serious = isinstance(cells, SeriousRow)
        if len(cells) == 1:
            sheet.set_row(row, 22, red_heading if is_serious else heading)
        elif cells:
            # Not every spreadsheet program makes a row as high as its wrapped text.
            height = 2 + _LINE_HEIGHT * len(textwrap.wrap(cells[1], _COVER_WIDTH - 15 * is_serious))
            folding = {"level": 1, "hidden": True} if isinstance(cells, FoldedRow) else {}
            sheet.set_row(row, height, red_text if is_serious else None, folding)
        _write_row(sheet, row, cells)
    return sheet


def _add_table(book: Any, name: str, rows: Rows) -> None:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    is_list = name in ("provenance", "basis")
    side = "left" if is_list else "right"
    sheet.set_row(0, None, book.add_format({"bold": True, "bottom": 1, "align": side}))
    sheet.set_column(0, 0, 34 if is_list else 12, book.add_format({"align": side}))
    numbers = _NUMBER_FORMATS.get(name.split("_")[0], "General")
    style = book.add_format({"num_format": numbers, "align": side})
    for row, cells in enumerate(rows):
        if row == 0:
            sheet.set_column(1, max(len(cells) - 1, 1), 70 if is_list else 14, style)
        if row == 0 and name == "annuities":
            sheet.set_column(4, 5, 14, book.add_format({"num_format": "+0.00%;-0.00%;0.00%"}))
        if row % _STRETCH == _STRETCH - 1:
            stop_if_abandoned()
            need_memory(_STRETCH * len(cells) * _PACKED_BYTES_A_CELL)
        _write_row(sheet, row, cells)
    if name in _PICTURES:
        sheet.conditional_format(1, 1, row, len(cells) - 1, _COLOUR_SCALE)


def _write_row(sheet: Any, row: int, cells: Sequence[Any]) -> None:
    """By type, since the library's own `write` turns some text into formulas and links."""
    for column, cell in enumerate(cells):
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif isinstance(cell, int | float):
            if math.isfinite(cell):
                sheet.write_number(row, column, cell)
        elif cell is not None:
            sheet.write_string(row, column, _plain(str(cell)))


def _plain(text: str) -> str:
    """XlsxWriter takes text in `<r>...</r>` for rich-text markup and writes it unescaped."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
