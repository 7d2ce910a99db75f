"""A portfolio's cells as written, by column, whatever file they came from."""

from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import over_limit
from app.formats.readers.files import worksheet
from app.formats.readers.files.worksheet import Cell, Origin
from app.formats.readers.vocabulary.labels import is_total
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Floats, Integers, Notice

# The most that is still to come for a policy once its row has been found: its cells, numbers and values.
_BYTES_A_POLICY = 300


class PolicyColumn:
    """Text may still have spaces around it."""

    def __init__(self, cells: list[Cell]) -> None:
        self._cells = cells

    @property
    def cells(self) -> list[Cell]:
        return self._cells

    def texts(self) -> list[str]:
        return list(map(as_text, self.cells))

    def labels(self) -> tuple[list[str], Integers]:
        """The different cells as text, and each row's position among them."""
        positions = {cell: position for position, cell in enumerate(dict.fromkeys(self.cells))}
        return list(map(as_text, positions)), np.fromiter(map(positions.__getitem__, self.cells), np.int64)

    def numbers(self) -> Floats:
        """Raises ValueError unless each cell is a number as a program writes one."""
        return np.fromiter(map(float, self.cells), float)

    def may_repeat(self) -> bool:
        return len(set(self.texts())) < len(self.cells)


@dataclass(frozen=True, eq=False, repr=False)
class PolicyColumns:
    """`lines` numbers the rows, and `unused` are the headings of the columns that have no role."""

    origin: Origin
    by_role: dict[str, PolicyColumn]
    lines: Integers
    unused: list[str]
    warnings: tuple[Notice, ...] = ()

    @property
    def place(self) -> str:
        return place_in(self.origin)

    def fault(self, row: int, role: str, complaint: str, code: str = "bad_row") -> BadInput:
        line = int(self.lines[row])
        detail = f"{self.place} {line}, column {role}: {complaint}"
        return BadInput(code, detail, table="portfolio", line=line, column=role)


def place_in(origin: Origin) -> str:
    """The start of a message about a row, but for the row's number."""
    return f"{origin.where}, {'row' if origin.separator is None else 'line'}"


def bad_row(origin: Origin, line: int, complaint: str) -> BadInput:
    return BadInput("bad_row", f"{place_in(origin)} {line}: {complaint}", table="portfolio", line=line)


def check_policies(count: int, limits: Limits) -> None:
    if count > limits.max_policies:
        raise over_limit("portfolio", f"it has more than {limits.max_policies:,} policies", "max_policies")
    need_memory(count * _BYTES_A_POLICY)


def names_total(text: str) -> bool:
    """An id such as T does not."""
    return len(text.strip()) > 1 and is_total(text)


def as_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else worksheet.as_text(cell)
