"""The rows of a sheet that hold policies, and its columns by their roles."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from app.errors import BadInput
from app.formats.files.worksheet import NATIVE, Cell, SheetOrigin, Worksheet, as_text
from app.services.lexis import Integers, Notice


@dataclass(frozen=True, eq=False, repr=False)
class PolicyColumns:
    """`positions` has each role's column, and `unused` the headings of the columns that have none."""

    sheet: Worksheet
    rows: Integers
    positions: dict[str, int]
    unused: list[str]
    warnings: tuple[Notice, ...] = ()

    @property
    def origin(self) -> SheetOrigin:
        return self.sheet.origin

    @property
    def place(self) -> str:
        return place_in(self.origin)

    def line(self, row: int) -> int:
        return int(self.sheet.lines[self.rows[row]])

    def cells(self, role: str) -> list[Cell]:
        """Text, or a number where the file holds one."""
        return self.sheet.cells(self.positions[role], self.rows)

    def labels(self, role: str) -> tuple[list[str], Integers]:
        """The different cells as text, and each row's position among them."""
        return self.sheet.labels(self.positions[role], self.rows)

    def texts(self, role: str) -> list[str]:
        cells = self.cells(role)
        return cast(list[str], cells) if self.sheet.numbers is None else list(map(cell_text, cells))

    def may_repeat(self, role: str) -> bool:
        codes = self.sheet.codes[self.positions[role], self.rows]
        return bool(NATIVE in codes or np.bincount(codes).max() > 1)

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
