"""The sheets of xlsx and xls workbooks."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from app.errors import BadInput, MortcorrError
from app.formats.readers.context import quote, unsuitable
from app.formats.readers.files.page import Cell, Origin, Page, build_page, check_size
from app.formats.readers.files.unpack import Member
from app.limits import Limits

# A cell of a workbook takes several times the memory of one in text.
_CELL_COST = 4
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([^"']*)""")
_ADDRESS = re.compile(rb"([A-Za-z]{0,3})([0-9]{1,7})")
_TAG = re.compile(rb"<(?:\w+:)?(c|row|si)[\s>/]")
_EMPTY_TAG = re.compile(rb"<(?:c|row) r=[^<>]*/>")
_PROMISED_STRINGS = re.compile(rb"""\suniqueCount\s*=\s*["'][^"']*["']""")

Sheets = Iterator[tuple[str, list[list[Any]]]]


def read_workbook(member: Member, where: str, limits: Limits) -> list[Page]:
    if member.parts is not None and "xl/workbook.xml" not in member.parts:
        raise unsuitable("unknown_format", f"{where}: save this kind of workbook as xlsx or CSV.")
    kind = "xls" if member.parts is None else "xlsx"
    pages, cells = [], 0
    for name, rows in (
        _xls(member.content, where) if member.parts is None else _xlsx(member.parts, where, limits)
    ):
        origin = Origin(f"{where}, sheet {quote(name)}", kind, member.name, name)
        numbered = ((number, [_cell(cell) for cell in row]) for number, row in enumerate(rows, 1))
        pages.append(build_page(origin, numbered, limits, typed=True))
        cells += pages[-1].codes.size
        check_size(where, 0, _CELL_COST * cells, limits)
    return pages


def _cell(value: Any) -> Cell:
    if type(value) in (float, int):
        return float(value)
    return value.isoformat()[:10] if isinstance(value, datetime.date) else str(value)


@contextmanager
def _refusing_damage(where: str) -> Iterator[None]:
    """The libraries fail in many ways on a damaged file, and a panic in Rust is not even an Exception."""
    try:
        yield
    except (MortcorrError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:
        raise BadInput(
            "file_damaged", f"{where}: the workbook is damaged, truncated or protected by a password."
        ) from None


def _xlsx(parts: dict[str, bytes], where: str, limits: Limits) -> Sheets:
    from python_calamine import CalamineWorkbook

    # Packed anew, so that the library sees only what has been measured.
    checked = io.BytesIO()
    with _refusing_damage(where):
        with zipfile.ZipFile(checked, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, _measured(content, where, limits))
        checked.seek(0)
        book = CalamineWorkbook.from_filelike(checked)
        for name in book.sheet_names:
            yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _measured(part: bytes, where: str, limits: Limits) -> bytes:
    """The library lays out a sheet's whole rectangle, so one far cell could take all memory."""
    check_size(where, 0, part.count(b"<"), limits)
    if b"sheetData" not in part:
        return _PROMISED_STRINGS.sub(b"", part)
    part = _EMPTY_TAG.sub(b"", part)
    last_row = last_column = addresses = 0
    for reference in _REFERENCE.finditer(part):
        if (address := _ADDRESS.fullmatch(reference[1])) is None:
            raise ValueError("not the address of a cell")
        column = 0
        for letter in address[1].upper():
            column = 26 * column + letter - ord("A") + 1
        last_row, last_column = max(last_row, int(address[2])), max(last_column, column)
        addresses += 1
    rows, widest = _count_tags(part) if sum(1 for _ in _TAG.finditer(part)) > addresses else (0, 0)
    check_size(where, last_row + rows, _CELL_COST * (last_row + rows) * (last_column + widest), limits)
    return part


def _count_tags(sheet: bytes) -> tuple[int, int]:
    """Rows, and the most cells in one: a cell without an address follows the one before it."""
    rows = cells = widest = 0
    for tag in _TAG.finditer(sheet):
        rows, cells = (rows + 1, 0) if tag[1] == b"row" else (rows, cells + 1)
        widest = max(widest, cells)
    return rows, widest


def _xls(content: bytes, where: str) -> Sheets:
    """By xlrd, which keeps only the cells that there are: the old format cannot be measured beforehand."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ""
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with _refusing_damage(where):
        book = xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
        for position, name in enumerate(book.sheet_names()):
            yield name, [[value(cell) for cell in row] for row in book.sheet_by_index(position).get_rows()]
            book.unload_sheet(position)
