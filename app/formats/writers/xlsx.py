"""Workbooks: a sheet for each matrix or table, and one for provenance."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from app.formats.writers.layout import age_labels, cohorts_sheet, pedigree
from app.schemas.common import About, Document
from app.schemas.corrections import Correction
from app.schemas.sheets import Sheet

Rows = Iterable[Sequence[Any]]

NAME_AND_VALUE = ("name", "value")


def write_correction(correction: Correction) -> bytes:
    table = correction.table
    # Years of birth must not pass for calendar years when the workbook is read again.
    corner = "age" if table.grid.shape == "period" else f"age ({table.grid.shape} table)"
    sheets: dict[str, Rows] = {}
    for name in correction.fields:
        rows = zip(age_labels(table), table.matrix(name).tolist(), strict=True)
        sheets[name] = [[corner, *table.grid.years.tolist()], *([age, *row] for age, row in rows)]
    sheets["cohorts"] = _rows(cohorts_sheet(table))
    sheets["provenance"] = [NAME_AND_VALUE, ("id", correction.id), *pedigree(correction.about)]
    return write_workbook(sheets)


def write_document(document: Document) -> bytes:
    sheets = {name: _rows(sheet) for name, sheet in document.sheets().items()}
    if isinstance(document, About):
        sheets["provenance"] = [NAME_AND_VALUE, *pedigree(document)]
    return write_workbook(sheets)


def _rows(sheet: Sheet) -> Rows:
    return [list(sheet), *zip(*sheet.values(), strict=True)]


def write_workbook(sheets: Mapping[str, Rows]) -> bytes:
    # Loaded here, so that commands which write no workbook start sooner.
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, 1, 34 if name in ("provenance", "basis") else 12)
            sheet.set_row(0, None, bold)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    _write(sheet, row, column, cell)
    return content.getvalue()


def _write(sheet: Any, row: int, column: int, cell: Any) -> None:
    """By type, since the library's own `write` turns some text into formulas and links."""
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
