"""The quick way through the usual file: headings on the first line, and as many cells on every other.

It declines anything else, and `pages` then reads the file with the same result.
"""

import re
from typing import cast

import numpy as np

from app.formats.portfolio.columns import Cells, Columns, check_policies, names_total
from app.formats.portfolio.headings import Header, read_header
from app.formats.readers.files.encodings import as_utf8
from app.formats.readers.files.page import Cell, Origin
from app.limits import Limits

_FIRST_LINE = re.compile(rb"(?:\xef\xbb\xbf)?([^\x00\r\n]{1,4096})[\r\n]")
# Text is split this many bytes at a time, so that unused columns never pile up.
_STRETCH = 1 << 16


def plain_columns(content: bytes, where: str, limits: Limits) -> Columns | None:
    first = _FIRST_LINE.match(content)
    if first is None:
        return None
    headings = first[1].decode(errors="replace").replace('"', "")
    separator = max(",;\t|", key=headings.count)
    if "\ufffd" in headings or (header := read_header(headings.split(separator), where)) is None:
        return None
    text, encoding = as_utf8(content)
    text = text.rstrip(b"\n") + b"\n"
    cells = Cells(header.positions)
    start = text.index(b"\n") + 1
    while start < len(text):
        end = text.find(b"\n", start + _STRETCH) + 1 or len(text)
        split = _split(text[start:end], separator, header)
        if split is None or (end == len(text) and _is_total(split[-header.width :])):
            return None
        for role, position in header.positions.items():
            cells.extend(role, cast(list[Cell], split[position :: header.width]))
        check_policies(len(cells), limits)
        start = end
    # A row without a number for its age may be a footnote, or the headings again.
    if not cells or not all(age[:1].isdigit() for age in cells.labels["age"].texts):
        return None
    origin = Origin(where, "text", separator=separator, encoding=encoding)
    return Columns(origin, cells, np.arange(2, len(cells) + 2), header.unused)


def _is_total(row: list[str]) -> bool:
    return names_total(next(filter(str.strip, row), ""))


def _split(lines: bytes, separator: str, header: Header) -> list[str] | None:
    """The cells of whole lines, row after row."""
    mark = separator.encode()
    ends = lines.translate(None, bytes(set(range(256)) - set(mark + b'\n"'))).replace(b'""', b"")
    row = mark * (header.width - 1) + b"\n"
    if ends != row * (len(ends) // len(row)):
        return None
    flat = lines.replace(b"\n", mark)
    if b'"' in flat:
        opening = flat.count(mark + b'"') + flat.startswith(b'"')
        if not flat.count(b'"') == 2 * opening == 2 * flat.count(b'"' + mark):
            return None
        flat = flat.replace(b'"', b"")
    return flat[:-1].decode(errors="replace").split(separator)
