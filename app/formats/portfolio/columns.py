"""The rows of a sheet that hold policies, and its columns by their roles."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from app.errors import BadInput
from app.formats.files.worksheet import Cell, SheetOrigin, Worksheet, as_text
from app.services.lexis import Integers


@dataclass(frozen=True, eq=False, repr=False)
class PolicyColumns:
    """`positions` has each role's column, and `unused` the headings of the columns that have none.

    `top` is the row of the headings. `remarks` are the titles and notes around the table, and `left_out`
    the lines that were taken for totals or notes.
    """

    sheet: Worksheet
    top: int
    rows: Integers
    positions: dict[str, int]
    unused: list[str]
    remarks: tuple[str, ...] = ()
    left_out: tuple[int, ...] = ()
    _labels: dict[str, tuple[list[str], Integers]] = field(default_factory=dict, init=False)

    @property
    def origin(self) -> SheetOrigin:
        return self.sheet.origin

    @property
    def place(self) -> str:
        return place_in(self.origin)

    def line(self, row: int) -> int:
        return int(self.sheet.lines[self.rows[row]])

    def heading(self, role: str) -> str:
        return self.sheet.cell(self.positions[role], self.top)

    def without(self, rows: Integers) -> "PolicyColumns":
        lines = self.sheet.lines[self.rows[rows]].tolist()
        return replace(self, rows=np.delete(self.rows, rows), left_out=(*self.left_out, *lines))

    def cells(self, role: str) -> Sequence[Cell]:
        """Text, or a number where the file holds one."""
        return self.sheet.cells(self.positions[role], self.rows)

    def labels(self, role: str) -> tuple[list[str], Integers]:
        """The different cells as text, and each row's position among them."""
        if role not in self._labels:
            self._labels[role] = self.sheet.labels(self.positions[role], self.rows)
        return self._labels[role]

    def texts(self, role: str) -> Sequence[str]:
        cells = self.cells(role)
        return cast(Sequence[str], cells) if self.sheet.numbers is None else list(map(cell_text, cells))

    def may_repeat(self, role: str) -> bool:
        return self.sheet.may_repeat(self.positions[role], self.rows)

    def fault(self, row: int, role: str, complaint: str, code: str = "bad_row") -> BadInput:
        detail = f"{self.place} {self.line(row)}, column {role}: {complaint}"
        return BadInput(code, detail, table="portfolio", line=self.line(row), column=role)


def place_in(origin: SheetOrigin) -> str:
    """The start of a message about a row, but for the row's number."""
    return f"{origin.where}, {'row' if origin.separator is None else 'line'}"


def bad_row(origin: SheetOrigin, line: int, complaint: str) -> BadInput:
    return BadInput("bad_row", f"{place_in(origin)} {line}: {complaint}", table="portfolio", line=line)


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else as_text(cell)
