"""Separated text with nothing but whole numbers under its header, as a series of births has, read at once.

It gives the worksheet that a workbook of the same cells would, several times faster than splitting each line.
"""

import numpy as np

from app.formats.files.building import TextCodes
from app.formats.files.guards.sizes import check_size
from app.formats.files.worksheet import NATIVE, SheetOrigin, Worksheet
from app.limits import Limits

_FEWEST_ROWS = 500
# Longer text would have to ask for its memory.
_LONGEST = 1 << 20
# A float holds any whole number below the last of these exactly.
_POWERS_OF_TEN = 10 ** np.arange(1, 16)


def read_whole_numbers(content: bytes, origin: SheetOrigin, limits: Limits) -> Worksheet | None:
    """None unless every line after the first is as wide as it, and has digits alone, with no leading zero."""
    assert origin.separator is not None
    if len(content) > _LONGEST or origin.ends_mid_line or b'"' in content:
        return None
    separator, (header, _, body) = origin.separator.encode(), content.partition(b"\n")
    known = TextCodes()
    headings = [known[cell] for cell in header.decode(errors="replace").split(origin.separator)]
    marks, width = body.translate(None, b"0123456789"), len(headings)
    rows = len(marks) // width
    if rows < _FEWEST_ROWS or not any(headings) or marks != (separator * (width - 1) + b"\n") * rows:
        return None
    cells = np.fromstring(body.replace(separator, b" "), np.int64, sep=" ")
    digits = len(cells) + np.searchsorted(_POWERS_OF_TEN, cells, side="right").sum()
    if len(cells) != len(marks) or cells.max() >= _POWERS_OF_TEN[-1] or digits != len(body) - len(marks):
        return None
    check_size(origin.where, rows + 1, (rows + 1) * width, limits)
    codes, numbers = np.full((width, rows + 1), NATIVE, np.int32), np.zeros((width, rows + 1))
    codes[:, 0], numbers[:, 1:] = headings, cells.reshape(rows, width).T
    return Worksheet(origin, known.texts, codes, numbers, np.arange(1, rows + 2), np.full(rows + 1, width))
