"""Plain tables, the form in which a document goes to CSV or a spreadsheet."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

# Columns by name, all of one length. A cell is text, a number, a truth value or None.
Sheet = Mapping[str, Sequence[Any]]


def cells_sheet(ages: Sequence[int], years: Sequence[int], matrices: Mapping[str, Sequence[Any]]) -> Sheet:
    """`[age][year]` matrices as one row a cell, year by year."""
    return {
        "year": [year for year in years for _ in ages],
        "age": [age for _ in years for age in ages],
        **{
            name: [cell for year in zip(*matrix, strict=True) for cell in year]
            for name, matrix in matrices.items()
        },
    }


def records_sheet(kind: type[BaseModel], records: Iterable[BaseModel]) -> Sheet:
    """One row a record, one column a field."""
    rows = list(records)
    return {name: [getattr(row, name) for row in rows] for name in kind.model_fields}
