"""Tells what kind of file a member is by its content, and turns it into pages."""

import re
from collections.abc import Iterator
from typing import Any

import orjson

from app.errors import BadInput
from app.formats.readers.context import quote, unsuitable
from app.formats.readers.files.delimited import read_text
from app.formats.readers.files.encodings import as_utf8
from app.formats.readers.files.own_exports import with_provenance
from app.formats.readers.files.page import Cell, Origin, Page, build_page, check_size
from app.formats.readers.files.unpack import Member
from app.formats.readers.files.workbooks import read_workbook
from app.limits import Limits

_OLE = b"\xd0\xcf\x11\xe0"
_OPENING = 4096
_HTML = re.compile(
    rb"\s*<.*?<?(?:!doctype html|html|head|body|form|table|script)\b", re.IGNORECASE | re.DOTALL
)
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*"')
_BINARY = re.compile(rb"[\x00-\x08]|^%PDF")
_LARGEST_WHOLE = 10**18
# A value parsed from JSON takes several times the memory of a cell in text.
_VALUE_COST = 8


def pages_of(member: Member, table: str, limits: Limits) -> list[Page]:
    where = f"{table}, file {quote(member.name)}" if member.name else table
    if member.parts is not None or member.content.startswith(_OLE):
        return with_provenance(read_workbook(member, where, limits))
    content, encoding = as_utf8(member.content)
    opening = content[:_OPENING]
    if not re.search(rb"\S", content):
        raise unsuitable("file_empty", f"{where}: the file is empty.")
    if _HTML.match(opening):
        raise unsuitable(
            "html_page",
            f"{where}: this is an HTML page, not data; often a login page saved in place of a download. "
            "Log in and download the file again, as text, CSV or a workbook.",
        )
    if _BINARY.search(opening) or opening.lstrip().startswith(b"<?xml"):
        raise unsuitable(
            "unknown_format", f"{where}: this is not text, CSV, JSON rows, xlsx, xls, gzip or zip."
        )
    if _JSON.match(opening):
        return [page_of_rows(_parse_rows(content, where, limits), where, limits, member.name)]
    return [read_text(content, where, member.name, encoding, limits)]


def _parse_rows(content: bytes, where: str, limits: Limits) -> list[Any]:
    marks = content.count(b",") + content.count(b"[")
    check_size(where, content.count(b"{"), _VALUE_COST * marks, limits)
    try:
        rows = orjson.loads(content)
    except orjson.JSONDecodeError as error:
        raise unsuitable(
            "bad_json", f"{where}, line {error.lineno}: the JSON is malformed or truncated."
        ) from None
    if isinstance(rows, dict) and len(rows) == 1:
        (rows,) = rows.values()
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise unsuitable("bad_json", f"{where}: a JSON file must be a list of row objects.")
    return rows


def page_of_rows(rows: list[Any], where: str, limits: Limits, member: str = "") -> Page:
    """Row objects under a header of their keys, numbered from 1."""
    check_size(where, len(rows), 0, limits)
    if not rows:
        raise unsuitable("file_empty", f"{where}: there are no rows.")
    names: dict[str, None] = {}
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise BadInput(
                "bad_row", f'{where}, row {number}: a row must be an object, such as {{"year": 2000}}.'
            )
        names.update(dict.fromkeys(row))
    check_size(where, len(rows), len(rows) * len(names), limits)

    def numbered() -> Iterator[tuple[int, list[Cell]]]:
        yield 0, list(names)
        for number, row in enumerate(rows, 1):
            yield number, [_cell(row.get(name)) for name in names]

    return build_page(Origin(where, "json", member), numbered(), limits, typed=True)


def _cell(value: Any) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    return float(value) if isinstance(value, float) or abs(value) < _LARGEST_WHOLE else "inf"
