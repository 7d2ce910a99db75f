"""Tidy CSV: one row a cell, an empty field where a value does not exist."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from app.schemas.common import Document, with_nulls
from app.schemas.corrections import Correction
from app.schemas.sheets import Sheet

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
    # A StringIO would hold four bytes for each character.
    text = io.TextIOWrapper(io.BytesIO(), "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, sheet))
    writer.writerows(zip(*map(_inert_column, sheet.values()), strict=True))
    return text.detach().getvalue()


def _inert_column(column: Sequence[Any]) -> Iterable[Any]:
    has_text = any(issubclass(kind, str) for kind in set(map(type, column)))
    return map(_inert, column) if has_text else column


def _inert(cell: Any) -> Any:
    """Keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
