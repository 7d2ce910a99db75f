"""A portfolio's cells as written, by column, whatever file they came from."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from app.errors import BadInput
from app.formats.readers.context import over_limit
from app.formats.readers.files.page import Cell, Origin
from app.formats.readers.vocabulary.labels import is_total
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Integers, Notice

# What is still to come for a policy whose cells have been read: its numbers, and its values.
_BYTES_A_POLICY = 250
_LABELLED = ("age", "sex", "start_age")


class Labels:
    """A column of few distinct cells, each of which is kept once."""

    def __init__(self) -> None:
        self._codes: dict[Cell, int] = defaultdict(count().__next__)
        self._parts: list[Integers] = []

    def extend(self, cells: list[Cell]) -> None:
        self._parts.append(np.fromiter(map(self._codes.__getitem__, cells), np.int64, len(cells)))

    @property
    def texts(self) -> list[str]:
        """In the order in which they first appear."""
        return list(map(as_text, self._codes))

    @property
    def positions(self) -> Integers:
        """Each row's, among `texts`."""
        return np.concatenate(self._parts)


class Cells:
    """The cells of the columns that have a role. Text may still have spaces around it."""

    def __init__(self, roles: Iterable[str]) -> None:
        self.labels = {role: Labels() for role in roles if role in _LABELLED}
        self.written: dict[str, list[Cell]] = {role: [] for role in roles if role not in _LABELLED}

    @classmethod
    def of(cls, by_role: dict[str, list[Cell]]) -> "Cells":
        cells = cls(by_role)
        for role, column in by_role.items():
            cells.extend(role, column)
        return cells

    def extend(self, role: str, cells: list[Cell]) -> None:
        (self.labels[role] if role in _LABELLED else self.written[role]).extend(cells)

    def __len__(self) -> int:
        return len(self.written["amount"])


@dataclass(frozen=True, eq=False, repr=False)
class Columns:
    """`lines` numbers the rows of `cells`, and `unused` are the headings of the other columns."""

    origin: Origin
    cells: Cells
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


def check_policies(policies: int, limits: Limits) -> None:
    if policies > limits.max_policies:
        raise over_limit("portfolio", f"it has more than {limits.max_policies:,} policies", "max_policies")
    need_memory(policies * _BYTES_A_POLICY)


def names_total(text: str) -> bool:
    """An id such as T does not."""
    return len(text.strip()) > 1 and is_total(text)


def as_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else repr(cell).removesuffix(".0")
