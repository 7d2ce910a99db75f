"""Workbooks that are one XML document: OpenDocument's (ods) and Excel 2003's.

calamine reads ods too, but it lays out repeated rows and columns before they can be counted, and one cell
repeated a billion times takes a few bytes. Here a repeat is counted first, and an empty one costs nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from app.formats.files.guards.sizes import check_size
from app.formats.files.guards.xml_events import XmlReader
from app.formats.files.workbooks import Rows, Sheets
from app.formats.files.worksheet import Cell
from app.limits import Limits

_MOST_COLUMNS = 1 << 14
_LONGEST_TEXT = 1 << 15


@dataclass(frozen=True, slots=True)
class _Row:
    """`sheet` is the sheet's position and name. The row stands `repeats` times, from its `number` on."""

    sheet: tuple[int, str]
    number: int
    repeats: int
    cells: list[tuple[int, int, Cell]]

    def laid_out(self) -> list[Cell]:
        row: list[Cell] = []
        for column, repeats, value in self.cells:
            row += [""] * (column - len(row)) + [value] * repeats
        return row


class _GridReader(XmlReader[_Row]):
    """Keeps the place in the workbook, and the text of the cell that is open."""

    def __init__(self, where: str, limits: Limits) -> None:
        super().__init__(where)
        self._limits = limits
        self._sheet = (0, "")
        self._cells: list[tuple[int, int, Cell]] = []
        self._text = ""
        self.row = self.column = 0
        self.is_in_text = False

    def text(self, text: str) -> None:
        if self.is_in_text and len(self._text) < _LONGEST_TEXT:
            self._text += text

    def take_text(self) -> str:
        text, self._text, self.is_in_text = self._text, "", False
        return text

    def start_sheet(self, name: str) -> None:
        self._sheet, self.row = (self._sheet[0] + 1, name), 0

    def add_cell(self, value: Cell, repeats: int = 1) -> None:
        if value != "":
            if self.column + repeats > _MOST_COLUMNS:
                raise ValueError("more columns than a spreadsheet has")
            self._cells.append((self.column, repeats, value))
        self.column += repeats

    def end_row(self, repeats: int = 1) -> None:
        if self._cells:
            check_size(self.where, self.row + repeats, 0, self._limits)
            self.ready.append(_Row(self._sheet, self.row + 1, repeats, self._cells))
        self._cells, self.column = [], 0
        self.row += repeats


def _count(attributes: dict[str, str], name: str, least: int) -> int:
    count = int(attributes.get(name, least))
    if count < least:
        raise ValueError("a count or a position that goes backwards")
    return count


class _OdsReader(_GridReader):
    _CELLS = ("table-cell", "covered-table-cell")
    # What floats over a cell is no part of it.
    _ASIDES = ("annotation", "frame", "custom-shape", "shapes", "tracked-changes", "dde-links", "ruby-text")

    def __init__(self, where: str, limits: Limits) -> None:
        super().__init__(where, limits)
        self._cell: dict[str, str] = {}
        self._row_repeats, self._asides = 1, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._asides or tag in self._ASIDES:
            self._asides += 1
        elif tag in self._CELLS:
            self._cell, self.is_in_text = attributes, False
        elif tag in ("p", "h", "s", "tab", "line-break"):
            self.is_in_text = True
            self.text(" ")
        elif tag == "table-row":
            self._row_repeats = _count(attributes, "number-rows-repeated", 1)
        elif tag == "table":
            self.start_sheet(attributes.get("name", ""))

    def text(self, text: str) -> None:
        if not self._asides:
            super().text(text)

    def end(self, tag: str) -> None:
        if self._asides:
            self._asides -= 1
        elif tag in self._CELLS:
            self.add_cell(self._value(self.take_text()), _count(self._cell, "number-columns-repeated", 1))
        elif tag == "table-row":
            self.end_row(self._row_repeats)

    def _value(self, shown: str) -> Cell:
        kind = self._cell.get("value-type")
        if self._cell.get("calcext:value-type") == "error":
            return ""
        if kind in ("float", "percentage", "currency"):
            return float(self._cell["value"])
        return self._cell["date-value"][:10] if kind == "date" else shown.strip()


class _Excel2003Reader(_GridReader):
    def __init__(self, where: str, limits: Limits) -> None:
        super().__init__(where, limits)
        self._value: Cell = ""
        self._kind, self._in_comment = "", False
        self._merged = self._spanned = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "Cell":
            self.column = _count(attributes, "Index", self.column + 1) - 1
            self._value, self._merged = "", _count(attributes, "MergeAcross", 0)
        elif tag == "Data" and not self._in_comment:
            self._kind, self.is_in_text = attributes.get("Type", ""), True
        elif tag == "Row":
            self.row = _count(attributes, "Index", self.row + 1) - 1
            self._spanned = _count(attributes, "Span", 0)
        elif tag == "Worksheet":
            self.start_sheet(attributes.get("Name", ""))
        elif tag == "Comment":
            self._in_comment = True

    def end(self, tag: str) -> None:
        if tag == "Data" and not self._in_comment:
            self._value = self._typed(self.take_text().strip())
        elif tag == "Cell":
            self.add_cell(self._value)
            self.column += self._merged
        elif tag == "Row":
            self.end_row()
            self.row += self._spanned
        elif tag == "Comment":
            self._in_comment = False

    def _typed(self, text: str) -> Cell:
        if self._kind == "Number":
            # Offices' own exporters put marks such as ".." in cells of this type too.
            try:
                return float(text)
            except ValueError:
                return text
        return {"DateTime": text[:10], "Error": ""}.get(self._kind, text)


def ods_sheets(xml: Iterable[bytes], where: str, limits: Limits, encoding: str | None = None) -> Sheets:
    return _sheets(_OdsReader(where, limits).read(xml, encoding))


def excel_2003_sheets(xml: bytes, where: str, limits: Limits) -> Sheets:
    return _sheets(_Excel2003Reader(where, limits).read([xml], "utf-8"))


def _sheets(rows: Iterator[_Row]) -> Sheets:
    for (_, name), own in groupby(rows, key=lambda row: row.sheet):
        yield name, _repeated(own)


def _repeated(rows: Iterator[_Row]) -> Rows:
    for row in rows:
        cells = row.laid_out()
        for number in range(row.number, row.number + row.repeats):
            yield number, cells
