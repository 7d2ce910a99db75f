"""The quick way through the usual file: headings on the first line, and as many cells on every other.

It declines anything else, and `sheets` then reads the file with the same result.
"""

import re

import numpy as np

from app.formats.portfolio.columns import PolicyColumn, PolicyColumns, check_policies, names_total
from app.formats.portfolio.headings import PolicyHeadings, read_header
from app.formats.portfolio.text_column import LONGEST, TextColumn
from app.formats.readers.files.encodings import as_utf8
from app.formats.readers.files.worksheet import Origin
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Integers

_FIRST_LINE = re.compile(rb"(?:\xef\xbb\xbf)?([^\x00\r\n]{1,4096})[\r\n]")
# Text is cut this many bytes at a time, so that the places of unused columns never pile up.
_STRETCH = 1 << 18
_LINE_END, _QUOTE = b'\n"'


def plain_columns(content: bytes, where: str, limits: Limits) -> PolicyColumns | None:
    first = _FIRST_LINE.match(content)
    if first is None:
        return None
    headings = first[1].decode(errors="replace")
    separator = max(",;\t|", key=headings.count)
    if "\ufffd" in headings or headings.lstrip().startswith(("[", "{", "<")):
        return None
    header = read_header(headings.replace('"', "").split(separator), where)
    if header is None:
        return None
    need_memory(2 * len(content))
    text, encoding = as_utf8(content)
    text = text.rstrip(b"\n")
    last_line = text[text.rfind(b"\n") + 1 :].decode(errors="replace").replace('"', "").split(separator)
    if b"\n" not in text or b"\0" in text or names_total(next(filter(str.strip, last_line), "")):
        return None
    by_role = _columns(text + b"\n" + bytes(LONGEST), ord(separator), header, limits)
    if by_role is None:
        return None
    # A row without a number for its age may be a footnote, or the headings again.
    ages, rows = by_role["age"].labels()
    if not all(age[:1].isdigit() for age in ages):
        return None
    origin = Origin(where, "text", separator=separator, encoding=encoding)
    return PolicyColumns(origin, by_role, np.arange(2, len(rows) + 2), header.unused)


def _columns(
    text: bytes, separator: int, header: PolicyHeadings, limits: Limits
) -> dict[str, PolicyColumn] | None:
    wanted, parts, rows = list(header.positions.values()), [], 0
    start, last = text.index(b"\n") + 1, len(text) - LONGEST
    while start < last:
        end = text.find(b"\n", start + _STRETCH) + 1 or last
        spans = _cell_spans(text[start:end], separator, header.width) if end - start < 2 * _STRETCH else None
        if spans is None:
            return None
        parts.append([edges.T[wanted] + start for edges in spans])
        rows, start = rows + len(spans[0]), end
        check_policies(rows, limits)
    starts, ends = (np.hstack(edges) for edges in zip(*parts, strict=True))
    return {role: TextColumn(text, starts[at], ends[at]) for at, role in enumerate(header.positions)}


def _cell_spans(lines: bytes, separator: int, width: int) -> tuple[Integers, Integers] | None:
    """Where the cells `[row, column]` of whole lines start and end, inside any quotation marks."""
    characters = np.frombuffer(lines, np.uint8)
    is_line_end = characters == _LINE_END
    ends = np.flatnonzero(is_line_end | (characters == separator))
    if len(ends) != width * np.count_nonzero(is_line_end) or not is_line_end[ends[width - 1 :: width]].all():
        return None
    starts = np.append(0, ends[:-1] + 1)
    if b'"' in lines:
        quoted = (characters[starts] == _QUOTE) & (characters[ends - 1] == _QUOTE) & (ends - starts > 1)
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(characters == _QUOTE):
            return None
        starts, ends = starts + quoted, ends - quoted
    return starts.reshape(-1, width), ends.reshape(-1, width)
