"""Cuts the lines of a text file into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from app.errors import BadInput
from app.formats.readers.aligned import read_aligned
from app.formats.readers.context import unsuitable
from app.formats.readers.numerals import Kind, kind_of
from app.formats.readers.page import Origin, Page, build_page, check_size
from app.limits import Limits

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 120
_SAMPLE_WIDTH = 2000
_LONGEST_LINE = 1 << 18
_WORD = re.compile(r'"([^"]*)"|([^ \t\n]+)')
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")
_ENDS_IN_NUMBER = re.compile(r"[^,\"]*[^\s,] +[0-9.]+,[0-9]")
# Eurostat packs every key into the first cell: freq,unit,month,geo\TIME_PERIOD
_PACKED_KEYS = re.compile(r"\w+(?:,\w+)+\\\w+")

Rows = Iterator[tuple[int, list[str]]]


def read_text(content: bytes, where: str, member: str, encoding: str, limits: Limits) -> Page:
    if len(content) > limits.max_rows:
        check_size(where, _count_lines(content), 0, limits)
    lines = (line for line in _lines(content, where) if line.strip())
    sample = [line[:_SAMPLE_WIDTH].strip("\n") for line in islice(lines, _SAMPLE_LINES)]
    separator = _separator(sample)
    described = f"text, {encoding}, {_SEPARATORS[separator]}"
    origin = Origin(where, described, member, "", separator, not content.endswith(b"\n"))
    if separator != " ":
        return build_page(origin, _unpack_keys(_separated(content, where, separator)), limits)
    split = _splitter(sample)
    if page := read_aligned(content, origin, split, limits):
        return page
    return build_page(origin, enumerate(map(split, _lines(content, where)), 1), limits)


def _count_lines(content: bytes) -> int:
    """Several times faster than `bytes.count`."""
    step = _LONGEST_LINE
    characters = np.frombuffer(content, np.uint8)
    return sum(np.count_nonzero(characters[at : at + step] == 10) for at in range(0, len(content), step))


def _lines(content: bytes, where: str) -> Iterator[str]:
    file = io.BytesIO(content)
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise unsuitable("no_table", f"{where}: a line is over {_LONGEST_LINE:,} characters long.")
        yield line.decode(errors="replace")


def _figures(cells: list[str]) -> int:
    return sum(kind_of(cell.strip(' "')) >= Kind.MISSING for cell in cells)


def _is_figures(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and 2 * _figures(words[:8]) >= len(words[:8])


def _separator(sample: list[str]) -> str:
    """The first mark that cuts numbers loose on at least half as many lines as any other does."""
    cut = {
        mark: [line for line in sample if mark in line and _figures(line.split(mark)[-12:])]
        for mark in _SEPARATORS
        if mark != " "
    }
    # In `2000 60 12,5` the comma is a decimal mark, but not in `Mar 1919,5210` under `date,births`.
    doubtful = [line for line in cut[","] if _ENDS_IN_NUMBER.match(line)]
    if 2 * len(doubtful) > len(cut[","]) and "," not in sample[max(sample.index(doubtful[0]) - 1, 0)]:
        cut[","] = []
    if not any(cut.values()) and not any(map(_is_figures, sample)):
        return max(_SEPARATORS, key=lambda mark: mark != " " and sum(mark in line for line in sample))
    most = max(*map(len, cut.values()), sum(map(_is_figures, sample[:30])))
    return next((mark for mark, lines in cut.items() if 2 * len(lines) >= most), " ")


def _separated(content: bytes, where: str, separator: str) -> Rows:
    reader = csv.reader(_lines(content, where), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line + 1 and _swallows_rows(cells, separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise BadInput(
            "bad_quotes", f"{where}, line {line}: a quotation mark opens and is not closed."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    inner = (line.split(separator) for cell in cells for line in cell.split("\n")[1:4])
    return any(_figures(parts) > 1 and 2 * _figures(parts) >= len(parts) for parts in inner)


def _unpack_keys(rows: Rows) -> Rows:
    packed = False
    for line, cells in rows:
        packed = packed or (line < _SAMPLE_LINES and bool(cells and _PACKED_KEYS.fullmatch(cells[0].strip())))
        yield line, [*cells[0].split(","), *cells[1:]] if packed and cells else cells


def _by_any_gap(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [quoted or plain for quoted, plain in _WORD.findall(line)]


def _by_wide_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in _WIDE_GAP.split(line.strip())]


def _splitter(sample: list[str]) -> Callable[[str], list[str]]:
    """Cells end at any space, unless only wider gaps give every row the same number. Prose stays whole."""
    rows = [line for line in sample if _is_figures(line) or _figures(_by_wide_gaps(line)[1:][-1:])]
    narrow, wide = (
        Counter(len(split(line)) for line in rows or sample) for split in (_by_any_gap, _by_wide_gaps)
    )
    (width, agreeing), (wide_width, wide_agreeing) = narrow.most_common(1)[0], wide.most_common(1)[0]
    headed = any(len(_by_any_gap(line)) == width for line in sample if line not in rows[1:])
    cut = _by_any_gap
    if wide_width > 1 and (wide_agreeing > agreeing or (wide_agreeing == agreeing and not headed)):
        cut, width = _by_wide_gaps, wide_width

    def split(line: str) -> list[str]:
        cells = cut(line)
        if len(cells) == width or (len(cells) > 1 and _is_figures(line)):
            return cells
        if len(apart := _by_wide_gaps(line)) == width:
            return apart
        return cells if len(cells) == width - 1 or line.strip()[:4].isdigit() else [line]

    return split
