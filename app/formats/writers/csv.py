"""Tidy CSV: one row a cell, an empty field where a value does not exist."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from app.schemas.common import Document, with_nulls
from app.schemas.corrections import Correction
from app.schemas.sheets import Sheet

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
# The separator, the quotation mark, and all that some program takes for the end of a line.
_TO_QUOTE = ',"\n\r\v\f\x1c\x1d\x1e\x85\u2028\u2029'
_NEEDS_QUOTES = re.compile(f"[{_TO_QUOTE}]")
_NEEDS_CARE = re.compile(f"[{_TO_QUOTE}{re.escape(''.join(_FORMULA_STARTS))}]")
_BATCH = 10_000


def write_correction(correction: Correction) -> bytes:
    return write_sheet(cells_of(correction))


def cells_of(correction: Correction) -> Sheet:
    table, grid = correction.table, correction.table.grid
    years, ages = np.meshgrid(grid.years, grid.ages)
    cells = {
        "year": years,
        "age": ages,
        "cohort": grid.cell_cohorts,
        **({"triangle": np.full(grid.size, grid.shape)} if grid.shape in ("lower", "upper") else {}),
        "sex": np.full(grid.size, table.sex),
        **{name: table.matrix(name) for name in correction.fields},
        "source": grid.spread(table.cohort_source),
        # A column of its own keeps `age` numeric.
        "open_age": np.full(grid.size, np.array(grid.open_age)),
    }
    columns = {name: matrix.T.ravel() for name, matrix in cells.items()}
    return {name: with_nulls(v) if name in correction.fields else v.tolist() for name, v in columns.items()}


def write_document(document: Document) -> bytes:
    return write_sheet(next(iter(document.sheets().values())))


def write_sheet(sheet: Sheet) -> bytes:
    """Not by the module csv, which leaves a cell unquoted if its line break is not the one that ends rows."""
    content = io.BytesIO()
    content.write(_lines([[name] for name in sheet]))
    for start in range(0, max(map(len, sheet.values()), default=0), _BATCH):
        content.write(_lines([column[start : start + _BATCH] for column in sheet.values()]))
    return content.getvalue()


def _lines(columns: Iterable[Sequence[Any]]) -> bytes:
    rows = zip(*map(_written, columns), strict=True)
    return "\n".join([*map(",".join, rows), ""]).encode()


def _written(column: Sequence[Any]) -> Iterable[str]:
    kinds = set(map(type, column))
    if kinds <= {int, float}:
        return map(repr, column)
    if kinds == {str} and not _NEEDS_CARE.search("".join(column)):
        return column
    return map(_cell, column)


def _cell(cell: Any) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else _quoted(str(cell))
    # The apostrophe keeps a spreadsheet from running text as a formula.
    return _quoted(f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
