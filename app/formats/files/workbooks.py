"""The sheets of a workbook of any kind, as worksheets."""

import datetime
from collections.abc import Iterable, Iterator
from typing import Any

from app.errors import BadInput
from app.formats.files.building import from_rows
from app.formats.files.guards.damage import refusing_damage
from app.formats.files.guards.sizes import check_size
from app.formats.files.own_exports import with_provenance
from app.formats.files.refusals import quote
from app.formats.files.worksheet import Cell, SheetOrigin, Worksheet
from app.limits import Limits

_MOST_SHEETS = 5000
_PLAIN = frozenset((str, float))

# Each sheet's name, and its rows with their numbers.
Rows = Iterable[tuple[int, list[Any]]]
Sheets = Iterator[tuple[str, Rows]]


def read_workbook(sheets: Sheets, kind: str, where: str, member: str, limits: Limits) -> list[Worksheet]:
    read: list[Worksheet] = []
    cells = 0
    with refusing_damage(where, "the workbook is damaged, truncated or protected by a password"):
        for name, rows in sheets:
            origin = SheetOrigin(f"{where}, sheet {quote(name)}", kind, member, name)
            plain = (
                (number, row if _PLAIN.issuperset(map(type, row)) else [_cell(cell) for cell in row])
                for number, row in rows
            )
            read.append(from_rows(origin, plain, limits, typed=True))
            cells += read[-1].codes.size
            check_size(where, 0, cells, limits)
            if len(read) > _MOST_SHEETS:
                raise BadInput("too_many_tables", f"{where}: the workbook has over {_MOST_SHEETS} sheets.")
    return with_provenance(read)


def _cell(value: Any) -> Cell:
    if type(value) in (float, int):
        return float(value)
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)
