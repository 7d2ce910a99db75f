"""Excel's xlsx workbooks, read by calamine.

calamine lays out a sheet's whole rectangle, copies a shared text into every cell that has it, and ends the
process if it cannot get the memory. So each part is measured as it streams by, and packed anew: the library
sees only what has been measured.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.sax.saxutils import escape

from app.cancellation import stop_if_abandoned
from app.formats.files.building import BYTES_PER_NEW_TEXT
from app.formats.files.guards.sizes import check_size, check_texts
from app.formats.files.guards.xml_events import XmlReader
from app.formats.files.unpack import stretches
from app.formats.files.workbooks import Rows, Sheets
from app.limits import Limits
from app.memory import need_memory

_CELLS_PER_ROW = 7
_BYTES_PER_PLACE, _BYTES_PER_CELL, _BYTES_PER_TEXT = 32, 40, 32
_COPIES_OF_THE_ZIP = 4
_LONGEST_TAG = 8 << 20
_LONGEST_COPIED_TEXT, _LONGEST_TEXT = 32, 1 << 15
_MOST_PIECES = 200
_STAND_IN = "\uf8ff"

_EMPTY_TAG = re.compile(rb"<(?:c|row) r=[^<>]*/>")
_TAG = re.compile(rb"<(?:[^\s<>:]+:)?(c|row)[\s>/]")
_REFERENCE = re.compile(rb"""[\s"']r\s*=\s*["']([^"']*)""")
_LETTERS = bytes(range(ord("A"), ord("Z") + 1))
_DIGITS = b"0123456789"
_ESCAPED = re.compile(r"_x00([0-9A-Fa-f]{2})_")


def xlsx_sheets(archive: zipfile.ZipFile, where: str, limits: Limits) -> Sheets:
    from python_calamine import CalamineWorkbook

    checked, long_texts, sizes = io.BytesIO(), dict[str, str](), [0]
    need_memory(2 * sum(entry.compress_size for entry in archive.infolist()))
    with zipfile.ZipFile(checked, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name in (name for name in dict.fromkeys(archive.namelist()) if _is_xml(name)):
            with packed.open(name, "w") as part:
                if name.lower().endswith("sharedstrings.xml"):
                    texts = _SharedTexts(where).read(stretches(archive, name))
                    sizes.append(_write_shared(texts, part, long_texts, where, limits))
                else:
                    sizes.append(_copy_measured(stretches(archive, name), part, where, limits))
    need_memory(max(_COPIES_OF_THE_ZIP * checked.tell(), *sizes))
    checked.seek(0)
    with checked:
        book = CalamineWorkbook.from_filelike(checked)
    for name in book.sheet_names:
        need_memory(max(sizes))
        yield name, _rows(book.get_sheet_by_name(name), long_texts)


def _is_xml(name: str) -> bool:
    return name.lower().endswith((".xml", ".rels"))


def _rows(sheet: Any, long_texts: dict[str, str]) -> Rows:
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    for number, row in enumerate(sheet.iter_rows(), 1):
        yield number, margin + (list(map(long_texts.get, row, row)) if long_texts else row)


class _SharedTexts(XmlReader[str]):
    """The table of texts that cells refer to by number, without the guides to pronunciation."""

    def __init__(self, where: str) -> None:
        super().__init__(where)
        self._pieces: list[str] = []
        self._in_text = self._in_guide = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._in_guide |= tag == "rPh"
        self._in_text = tag == "t" and not self._in_guide

    def end(self, tag: str) -> None:
        self._in_text = False
        self._in_guide &= tag != "rPh"
        if tag == "si":
            self.ready.append("".join(self._pieces))
            self._pieces.clear()

    def text(self, text: str) -> None:
        if self._in_text and len(self._pieces) < _MOST_PIECES:
            self._pieces.append(text)


def _write_shared(
    texts: Iterator[str], part: IO[bytes], long_texts: dict[str, str], where: str, limits: Limits
) -> int:
    """Gives the memory that the library will take for the texts.

    A long one is left in `long_texts`, under a short stand-in that the library may copy freely.
    """
    count = 0
    buffered = io.BufferedWriter(part)
    buffered.write(b"<sst>")
    for count, text in enumerate(texts, 1):
        check_texts(where, count, limits)
        if len(text) > _LONGEST_COPIED_TEXT or text.startswith(_STAND_IN):
            if len(long_texts) % 1000 == 0:
                need_memory(1000 * _LONGEST_TEXT)
            text = text[:_LONGEST_TEXT]
            stand_in = f"{_STAND_IN}{len(long_texts)}"
            long_texts[stand_in], text = _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text), stand_in
        buffered.write(f'<si><t xml:space="preserve">{escape(text)}</t></si>'.encode())
    buffered.write(b"</sst>")
    buffered.detach()
    return count * BYTES_PER_NEW_TEXT


def _copy_measured(pieces: Iterator[bytes], part: IO[bytes], where: str, limits: Limits) -> int:
    """Copies a part, and gives the memory that the library will take for it."""
    extent = _Extent()
    for piece in _whole_tags(pieces):
        stop_if_abandoned()
        part.write(extent.measured(piece))
        check_size(where, extent.rows, max(extent.places, extent.cells), limits, _CELLS_PER_ROW)
    return extent.memory


def _whole_tags(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """The same bytes, cut only where a tag begins."""
    rest = b""
    for piece in pieces:
        rest += piece
        if (cut := rest.rfind(b"<")) > 0:
            yield rest[:cut]
            rest = rest[cut:]
        if len(rest) > _LONGEST_TAG:
            raise ValueError("a tag without an end")
    yield rest


class _Extent:
    """How far the cells of a sheet reach at most. One without an address follows the one before it."""

    def __init__(self) -> None:
        self.cells = self._texts = self._bytes = 0
        self._last_row = self._last_column = 0
        self._unnumbered_rows = self._run = self._longest_run = 0
        self._is_sheet = False

    @property
    def rows(self) -> int:
        return self._last_row + self._unnumbered_rows

    @property
    def places(self) -> int:
        return self.rows * (self._last_column + self._longest_run)

    @property
    def memory(self) -> int:
        """calamine lists the cells in room that doubles, lays out their rectangle, and then copies that."""
        listed = _BYTES_PER_CELL << self.cells.bit_length()
        rectangle = _BYTES_PER_PLACE * self.places
        return rectangle + max(listed, rectangle) + _BYTES_PER_TEXT * self._texts + self._bytes

    def measured(self, piece: bytes) -> bytes:
        """The piece without its empty cells, which formatting can scatter far beyond the table."""
        self._is_sheet |= b"sheetData" in piece
        if not self._is_sheet:
            self._bytes += 2 * len(piece)
            return piece
        piece = _EMPTY_TAG.sub(b"", piece)
        tags = _TAG.findall(piece)
        cells, rows = tags.count(b"c"), tags.count(b"row")
        self.cells += cells
        self._texts += piece.count(b't="s') + piece.count(b't="i')
        # What is not markup may be text that a cell holds itself.
        self._bytes += max(len(piece) - 60 * len(tags), 0)
        self._take_addresses(b" ".join(_REFERENCE.findall(piece)).upper())
        if piece.count(b"<row r=") < rows or piece.count(b"<c r=") < cells:
            self._take_unaddressed(piece)
        return piece

    def _take_addresses(self, addresses: bytes) -> None:
        if addresses.translate(None, _LETTERS + _DIGITS + b" "):
            raise ValueError("not the address of a cell")
        numbers = set(addresses.translate(None, _LETTERS).split())
        self._last_row = max([self._last_row, *map(int, numbers)])
        for letters in set(addresses.translate(None, _DIGITS).split()):
            column = 0
            for letter in letters[:8]:
                column = 26 * column + letter - ord("A") + 1
            self._last_column = max(self._last_column, column)

    def _take_unaddressed(self, piece: bytes) -> None:
        for tag in _TAG.finditer(piece):
            if not _REFERENCE.search(piece, tag.start(), piece.find(b">", tag.start())):
                self._unnumbered_rows += tag[1] == b"row"
                self._run += tag[1] == b"c"
                self._longest_run = max(self._longest_run, self._run)
            if tag[1] == b"row":
                self._run = 0
