"""Excel's old binary workbooks, read by xlrd, which keeps only the cells that there are."""

import io
from typing import Any

from app.formats.files.workbooks import Sheets
from app.memory import need_memory

# A number takes 6 bytes in the file and 41 in memory, and a cell far to the right pads its whole row.
_BYTES_PER_BYTE = 8
_PADDING_PER_BYTE, _MOST_PADDING = 170, 170 << 20


def xls_sheets(content: bytes) -> Sheets:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return ""
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    need_memory(_BYTES_PER_BYTE * len(content) + min(_PADDING_PER_BYTE * len(content), _MOST_PADDING))
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    for position, name in enumerate(book.sheet_names()):
        rows = book.sheet_by_index(position).get_rows()
        yield name, enumerate(([value(cell) for cell in row] for row in rows), 1)
        book.unload_sheet(position)
