"""Cuts the lines of a text file into cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice
from operator import methodcaller

import numpy as np

from app.errors import BadInput
from app.formats.files.building import from_rows
from app.formats.files.fixed_width import read_aligned
from app.formats.files.guards.sizes import check_size
from app.formats.files.refusals import unsuitable
from app.formats.files.regular_csv import read_regular
from app.formats.files.whole_numbers import read_whole_numbers
from app.formats.files.worksheet import SheetOrigin, Worksheet
from app.formats.vocabulary.numerals import Kind, kind_of
from app.limits import Limits

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 200
_TELLING_LINES = 20
_SAMPLE_WIDTH = 2000
_FIRST_STRETCH = 1 << 12
_LONGEST_LINE = 1 << 18
# A space that does not break parts cells too, unless it groups a number's digits.
_WORD = re.compile(r'"([^"]*)"|((?:\S|(?<=[0-9])[\u00a0\u202f\u2009](?=[0-9]{3}))+)')
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")
# Eurostat packs every key into the first cell: freq,unit,month,geo\TIME_PERIOD
_PACKED_KEYS = re.compile(r'"?\w+(?:,\w+)+\\\w+')

Rows = Iterator[tuple[int, list[str]]]


def read_text(
    content: bytes, where: str, member: str, encoding: str, limits: Limits, separator: str | None = None
) -> Worksheet:
    """A `separator` that is given is not guessed. A space stands for any run of spaces."""
    if len(content) > limits.max_rows:
        check_size(where, _count(content, "\n"), 0, limits)
    sample = _sample(content, where)
    separator = separator or _separator(sample)
    described = f"text, {encoding}, {_SEPARATORS.get(separator, repr(separator))}"
    origin = SheetOrigin(where, described, member, "", separator, not content.endswith(b"\n"), encoding)
    if separator != " ":
        check_size(where, 0, _count(content, separator), limits)
        if separator != "," and any(map(_PACKED_KEYS.match, sample)):
            return from_rows(origin, _unpack_keys(_separated(content, where, separator)), limits)
        if numbers := read_whole_numbers(content, origin, limits):
            return numbers
        regular = read_regular(content, origin, _count(content, "\n") + origin.ends_mid_line, limits)
        return regular or from_rows(origin, _separated(content, where, separator), limits)
    split = _splitter(sample)
    if aligned := read_aligned(content, origin, split, limits):
        return aligned
    return from_rows(origin, enumerate(map(split, _lines(content, where)), 1), limits)


def _sample(content: bytes, where: str) -> list[str]:
    """The first lines, down to the first twenty that end in a number."""
    sample, ending_in_number = [], 0
    for line in islice(filter(str.strip, _lines(content, where)), _SAMPLE_LINES):
        sample.append(line[:_SAMPLE_WIDTH])
        ending_in_number += line.rstrip()[-1].isdigit()
        if ending_in_number == _TELLING_LINES:
            break
    return sample


def _count(content: bytes, character: str) -> int:
    """Several times faster than `bytes.count`."""
    step = _LONGEST_LINE
    characters = np.frombuffer(content, np.uint8)
    stretches = (characters[at : at + step] for at in range(0, len(content), step))
    return sum(int(np.count_nonzero(stretch == ord(character))) for stretch in stretches)


def _lines(content: bytes, where: str) -> Iterator[str]:
    """Without their line ends, decoded a stretch at a time."""

    def stretches() -> Iterator[list[str]]:
        start, size = 0, _FIRST_STRETCH
        while start < len(content):
            end = content.find(b"\n", start + size)
            end = len(content) - content.endswith(b"\n") if end < 0 else end
            if end - start - size > _LONGEST_LINE:
                raise unsuitable("no_table", f"{where}: a line is over {_LONGEST_LINE:,} characters long.")
            yield content[start:end].decode(errors="replace").split("\n")
            start, size = end + 1, _LONGEST_LINE

    return chain.from_iterable(stretches())


def _is_figure(cell: str) -> bool:
    return kind_of(cell.strip(' "')) >= Kind.MISSING


def _figures(cells: list[str]) -> int:
    return sum(map(_is_figure, cells))


def _is_figures(line: str) -> bool:
    words = _by_any_gap(line)
    return len(words) > 1 and 2 * _figures(words[-4:]) >= len(words[-4:])


def _commas_are_in_numbers(line: str) -> bool:
    words = _by_any_gap(line)
    return len(words) > 1 and all(_is_figure(word) for word in words if "," in word)


def _separator(sample: list[str]) -> str:
    """The first mark that cuts numbers loose on at least half as many lines as any other does."""
    cut = {
        mark: [line for line in sample if mark in line and any(map(_is_figure, line.split(mark)))]
        for mark in _SEPARATORS
        if mark != " "
    }
    # A mark that some labels hold, as in the id `12|A`, gives way to one that cuts headings and rows alike.
    if alike := _cuts_all_alike(sample, cut):
        return alike
    # In `2000 60 12,5` the comma is a decimal mark, but not in `Mar 1919,5210` under `date,births`.
    doubtful = [line for line in cut[","] if _commas_are_in_numbers(line)]
    if 2 * len(doubtful) > len(cut[","]) and "," not in sample[max(sample.index(doubtful[0]) - 1, 0)]:
        cut[","] = []
    spaced = sum(map(_is_figures, sample))
    if not any(cut.values()) and not spaced:
        return max(_SEPARATORS, key=lambda mark: mark != " " and sum(mark in line for line in sample))
    most = max(*map(len, cut.values()), spaced)
    return next((mark for mark, lines in cut.items() if 2 * len(lines) >= most), " ")


def _cuts_all_alike(sample: list[str], cut: dict[str, list[str]]) -> str | None:
    """The only mark in a first line of words, if it cuts every line into as many cells: three or more."""
    marks = [mark for mark in cut if sample and mark in sample[0]]
    if len(marks) != 1 or not cut[marks[0]] or sample[0] in cut[marks[0]]:
        return None
    counts = {line.count(marks[0]) for line in sample}
    return marks[0] if len(counts) == 1 and min(counts) > 1 else None


def _separated(content: bytes, where: str, separator: str) -> Rows:
    if b'"' not in content:
        return enumerate(map(methodcaller("split", separator), _lines(content, where)), 1)
    return _quoted(content, where, separator)


def _quoted(content: bytes, where: str, separator: str) -> Rows:
    reader = csv.reader(
        (f"{line}\n" for line in _lines(content, where)), delimiter=separator, skipinitialspace=True
    )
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
    return ((line, [*cells[0].split(",", 20), *cells[1:]]) for line, cells in rows if cells)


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
