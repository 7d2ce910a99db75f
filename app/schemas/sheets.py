"""Plain tables, the form in which a document goes to CSV or a spreadsheet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from numpy.typing import NDArray
from pydantic import BaseModel

# Columns by name, all of one length. A cell is text, a number, a truth value or None.
Sheet = Mapping[str, Sequence[Any]]


class ArrayColumn(Sequence[Any]):
    """A NumPy array as a column. Only the cells that are being read become Python's own."""

    def __init__(self, cells: NDArray[Any]) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, at: int | slice) -> Any:
        return self._cells[at].tolist() if isinstance(at, slice) else self._cells.item(at)

    def __iter__(self) -> Iterator[Any]:
        cells: list[Any] = self._cells.tolist()
        return iter(cells)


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
