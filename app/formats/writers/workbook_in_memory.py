"""An XlsxWriter workbook that never touches the disk, since its rows may be a portfolio's.

The library either holds every cell as an object, which takes a gigabyte for the largest portfolio, or writes
each finished row to a named file, which a killed process leaves behind. Here it writes them to packed memory.
"""

import io
import shutil
import zipfile
from typing import Any

from isal import igzip
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from app.memory import need_memory

_NO_ROWS = b"<sheetData/>"
_STRETCH = 1 << 16
_GzipFile: Any = igzip.IGzipFile


class WorkbookInMemory(Workbook):  # type: ignore[misc]
    """The rows of each sheet must be written in order. `content` ends the work."""

    def __init__(self) -> None:
        self._without_rows = io.BytesIO()
        super().__init__(self._without_rows, {"in_memory": True})
        self.worksheet_class = _PackedSheet

    def content(self) -> bytes:
        self.close()
        sheets = {f"xl/worksheets/sheet{sheet.index + 1}.xml": sheet for sheet in self.worksheets()}
        need_memory(sum(sheet.packed_rows.tell() for sheet in sheets.values()))
        whole = io.BytesIO()
        with zipfile.ZipFile(self._without_rows) as parts, zipfile.ZipFile(whole, "w") as book:
            for entry in parts.infolist():
                xml = parts.read(entry)
                with book.open(entry, "w") as part:
                    if entry.filename in sheets:
                        before, after = xml.split(_NO_ROWS)
                        part.write(before + b"<sheetData>")
                        sheets[entry.filename].move_rows_to(part)
                        part.write(b"</sheetData>" + after)
                    else:
                        part.write(xml)
        return whole.getvalue()


class _PackedSheet(Worksheet):  # type: ignore[misc]
    """The library's `constant_memory` mode, with another place for the rows."""

    def _initialize(self, init_data: dict[str, Any]) -> None:
        super()._initialize(init_data)
        self.constant_memory = True
        self.packed_rows = io.BytesIO()
        packer = _GzipFile(fileobj=self.packed_rows, mode="wb", compresslevel=1)
        self.fh = self.row_data_fh = io.TextIOWrapper(packer, encoding="utf-8", newline="")

    def _write_optimized_sheet_data(self) -> None:
        self.row_data_fh.close()
        self.fh.write(_NO_ROWS.decode())

    def move_rows_to(self, part: Any) -> None:
        self.packed_rows.seek(0)
        with self.packed_rows, _GzipFile(fileobj=self.packed_rows, mode="rb") as rows:
            shutil.copyfileobj(rows, part, _STRETCH)
