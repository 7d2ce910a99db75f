"""A portfolio's cells as written, by column, whatever file they came from."""

from dataclasses import dataclass

from app.errors import BadInput
from app.formats.readers.context import over_limit
from app.formats.readers.files.page import Cell, Origin
from app.limits import Limits
from app.services.lexis import Integers, Notice


@dataclass(frozen=True, eq=False, repr=False)
class Columns:
    """`cells` are by role, and `lines` numbers their rows. Text may still have spaces around it."""

    origin: Origin
    cells: dict[str, list[Cell]]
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


def as_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else repr(cell).removesuffix(".0")
