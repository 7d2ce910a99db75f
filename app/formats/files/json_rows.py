"""Rows as JSON objects, from a file or from a request's body."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import orjson

from app.errors import BadInput
from app.formats.files.building import from_rows
from app.formats.files.guards.damage import is_lack_of_memory
from app.formats.files.guards.sizes import check_size
from app.formats.files.refusals import Unsuitable, unsuitable
from app.formats.files.worksheet import Cell, SheetOrigin, Worksheet
from app.limits import Limits
from app.memory import need_memory

# A longer whole number, such as a policy's, would lose digits as a float.
_LARGEST_EXACT, _LARGEST_WHOLE = 10**15, 10**100
_PIECE = 1 << 20
_VALUES_PER_ROW = 5
_BYTES_PER_BYTE, _BYTES_PER_VALUE, _BYTES_PER_CONTAINER = 5, 50, 150
_LIST_START = re.compile(rb'\s*(\{\s*"[^"\\]*"\s*:\s*)?\[')
_LIST_END = re.compile(rb"\]\s*(\}\s*)?\Z")
_BETWEEN_ROWS = re.compile(rb"\}\s*,(?=\s*\{)")

Json = dict[str, Any]


def malformed(where: str, line: int) -> Unsuitable:
    return unsuitable("bad_json", f"{where}, line {line}: the JSON is malformed or truncated.")


def prepare_to_parse(text: bytes, where: str, limits: Limits) -> None:
    """Parsed whole, a value of JSON takes several times the memory of a cell."""
    containers, values = text.count(b"[") + text.count(b"{"), text.count(b",") + 2 * text.count(b":")
    check_size(where, containers, values, limits, _VALUES_PER_ROW)
    need_memory(len(text) * _BYTES_PER_BYTE + values * _BYTES_PER_VALUE + containers * _BYTES_PER_CONTAINER)


def parse_whole(content: bytes, where: str, limits: Limits) -> Json:
    """For a document that is one object and cannot be read in pieces."""
    prepare_to_parse(content, where, limits)
    try:
        # orjson would reserve twelve times the text at once.
        document: Json = json.loads(content.decode(errors="replace"))
    except (ValueError, RecursionError) as error:
        raise malformed(where, getattr(error, "lineno", 1)) from None
    return document


def json_text(value: Any) -> str:
    """JSON can spell half a character, which could not be sent back."""
    return str("" if value is None else value).encode(errors="replace").decode()


def read_json_rows(content: bytes, where: str, member: str, limits: Limits) -> Worksheet:
    return sheet_of_rows(_file_rows(content, where, limits), where, limits, member)


def _parse(text: bytes, where: str, limits: Limits) -> Any:
    prepare_to_parse(text, where, limits)
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if is_lack_of_memory(error):
            raise MemoryError from None
        raise malformed(where, error.lineno) from None


def _file_rows(content: bytes, where: str, limits: Limits) -> Iterator[Any]:
    start, end = _LIST_START.match(content), _LIST_END.search(content, max(len(content) - _PIECE, 0))
    is_one_list = start and end and bool(start[1]) == bool(end[1])
    if start and end and is_one_list and len(content) > _PIECE:
        rows = chain.from_iterable(_pieces(content, start.end(), end.start(), where, limits))
    else:
        rows = chain(_list_of_rows(_parse(content, where, limits)))
    for row in rows:
        if not isinstance(row, dict):
            raise unsuitable("bad_json", f"{where}: a JSON file must be a list of row objects, or JSON-stat.")
        yield row


def _list_of_rows(document: Any) -> list[Any]:
    """An object may wrap the rows, beside plain facts such as the address that they came from."""
    if isinstance(document, dict):
        nested = [member for member in document.values() if isinstance(member, list | dict)]
        document = nested[0] if len(nested) == 1 else None
    return document if isinstance(document, list) else [None]


def _pieces(content: bytes, start: int, end: int, where: str, limits: Limits) -> Iterator[list[Any]]:
    """A piece parses only if it was cut between two rows; else a longer one is tried."""
    size = _PIECE
    while start < end:
        gap = _BETWEEN_ROWS.search(content, start + size, end)
        try:
            rows = _parse(b"[%b]" % content[start : gap.start() + 1 if gap else end], where, limits)
        except Unsuitable:
            if gap is None or size > 4 * _PIECE:
                raise malformed(where, _faulty_line(content, start, start + 2 * size)) from None
            size *= 2
        else:
            yield rows
            start, size = gap.end() if gap else end, _PIECE


def _faulty_line(content: bytes, start: int, end: int) -> int:
    lines_before = content.count(b"\n", 0, start)
    try:
        orjson.loads(b"[%b" % content[start:end])
    except orjson.JSONDecodeError as error:
        return lines_before + error.lineno
    return lines_before + 1


def sheet_of_rows(rows: Iterable[Any], where: str, limits: Limits, member: str = "") -> Worksheet:
    """Row objects under a header of their keys, numbered from 1."""
    names: dict[str, None] = {}

    def numbered() -> Iterator[tuple[int, list[Cell]]]:
        number = 0
        for number, row in enumerate(rows, 1):
            if not isinstance(row, dict):
                raise BadInput(
                    "bad_row", f'{where}, row {number}: a row must be an object, such as {{"year": 2000}}.'
                )
            if not row.keys() <= names.keys():
                names.update(dict.fromkeys(row))
                check_size(where, number, number * len(names), limits)
            yield number, [_cell(row.get(name)) for name in names]
        if not number:
            raise unsuitable("file_empty", f"{where}: there are no rows.")
        # Only now are all the keys known.
        yield 0, list(names)

    sheet = from_rows(SheetOrigin(where, "json", member, header_first=True), numbered(), limits, typed=True)
    if not len(sheet.lines) or sheet.lines[-1] != 0:
        raise unsuitable("no_table", f"{where}: the rows have no named fields, such as year, age and deaths.")
    for cells in (*sheet.codes, *(() if sheet.numbers is None else sheet.numbers), sheet.lines):
        cells[:] = np.roll(cells, 1)
    return replace(sheet, widths=np.full(len(sheet.lines), len(names)))


def _cell(value: Any) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if isinstance(value, float) or abs(value) < _LARGEST_EXACT:
        return float(value)
    return str(value) if abs(value) < _LARGEST_WHOLE else "inf"
