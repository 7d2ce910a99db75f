"""A rectangle of cells, whatever file it came from.

Each distinct text is kept once and cells hold its code, so a label is parsed once however often it stands.
"""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.formats.readers.context import over_limit, quote
from app.formats.readers.vocabulary.numerals import Kind, kind_of
from app.limits import Limits
from app.services.lexis import Floats, Integers

# The codes of an empty cell, and of one whose number is in `Page.numbers`.
BLANK, NATIVE = 0, 1

CELLS_PER_ROW = 20
_TEXTS_PER_ROW = 2
_SMALL = 10_000
_BATCH = 256

Cell = str | float


@dataclass(frozen=True)
class Origin:
    """`where` names the table and sheet in messages. `separator` is None unless the file is text."""

    where: str
    format: str
    member: str = ""
    sheet: str = ""
    separator: str | None = None
    ends_mid_line: bool = False

    @property
    def name(self) -> str:
        return "/".join(filter(None, (self.member, self.sheet)))


@dataclass(frozen=True, eq=False)
class Page:
    """`codes` and `numbers` are `[column, row]`. Blank rows are gone, and `lines` numbers the others.

    `widths` counts each row's cells as written, empty ones included. `remarks` are further title lines.
    """

    origin: Origin
    texts: list[str]
    codes: NDArray[np.int32]
    numbers: Floats | None
    lines: Integers
    widths: Integers
    remarks: tuple[str, ...] = ()

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        by_code = np.array([Kind.BLANK, Kind.NUMBER, *map(kind_of, self.texts[2:])], dtype=np.uint8)
        return by_code.take(self.codes)

    def cell(self, column: int, row: int) -> str:
        code = self.codes[column, row]
        if code == NATIVE and self.numbers is not None:
            return _written(float(self.numbers[column, row]))
        return self.texts[int(code)]

    def row(self, row: int) -> list[str]:
        if self.numbers is None:
            return [self.texts[code] for code in self.codes[:, row].tolist()]
        cells = zip(self.codes[:, row].tolist(), self.numbers[:, row].tolist(), strict=True)
        return [_written(number) if code == NATIVE else self.texts[code] for code, number in cells]

    def sentence(self, row: int) -> str:
        """A row that is no part of a table, as the line that it was."""
        return (" " if self.origin.separator == " " else ", ").join(filter(None, self.row(row)))

    def labels(self, column: int, rows: Integers) -> tuple[list[str], Integers]:
        """The distinct texts in part of a column, and each row's position among them."""
        codes = self.codes[column].take(rows)
        written = np.flatnonzero(codes != NATIVE)
        if self.numbers is None or len(written) == len(rows):
            found, index = distinct(codes)
            return [self.texts[code] for code in found.tolist()], index
        numbers = self.numbers[column].take(rows)
        numbers[written] = numbers[np.argmax(codes == NATIVE)]
        values, index = _distinct_numbers(numbers)
        found, among_texts = distinct(codes[written])
        index[written] = len(values) + among_texts
        return [*map(_written, values), *(self.texts[code] for code in found.tolist())], index

    def place(self, row: int) -> str:
        return f"{'row' if self.origin.separator is None else 'line'} {self.lines[row]}"

    def at(self, row: int, column: int | None = None, heading: str = "") -> str:
        """The start of a message about a row or a cell."""
        named = "" if column is None else f", column {quote(heading) if heading else column + 1}"
        return f"{self.origin.where}, {self.place(row)}{named}"


def distinct(codes: NDArray[np.signedinteger]) -> tuple[Integers, Integers]:
    """`np.unique` with its inverse for small whole numbers, without sorting."""
    present = np.bincount(codes) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1).take(codes)


def _distinct_numbers(numbers: Floats) -> tuple[Sequence[float], Integers]:
    small = numbers.min() >= 0 and numbers.max() < _SMALL
    if small and ((whole := numbers.astype(np.int64)) == numbers).all():
        found, index = distinct(whole)
    else:
        found, index = np.unique(numbers, return_inverse=True)
    return found.tolist(), index


def _written(number: float) -> str:
    return repr(number).removesuffix(".0")


class Vocabulary(dict[str, int]):
    """Gives each text, trimmed, its code."""

    def __init__(self) -> None:
        super().__init__({"": BLANK})
        self.texts = ["", "0"]

    def __missing__(self, text: str) -> int:
        if (trimmed := text.strip().strip("\ufeff\u200b")) != text:
            code = self[trimmed]
        else:
            code = len(self.texts)
            self.texts.append(text)
        self[text] = code
        return code


def check_size(where: str, rows: int, cells: int, limits: Limits) -> None:
    if rows > limits.max_rows:
        raise over_limit(where, f"it has more than {limits.max_rows:,} rows", "max_rows")
    if cells > CELLS_PER_ROW * limits.max_rows:
        raise over_limit(
            where, f"its rows span more than {CELLS_PER_ROW * limits.max_rows:,} cells", "max_rows"
        )


def build_page(
    origin: Origin, rows: Iterable[tuple[int, Sequence[Cell]]], limits: Limits, typed: bool = False
) -> Page:
    """From numbered rows. Only `typed` ones may hold floats."""
    vocabulary = Vocabulary()
    codes, numbers, lines, widths = array("i"), array("d"), array("q"), array("q")
    widest, remaining = 1, iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        batch_lines, batch_rows = zip(*batch, strict=True)
        lines.extend(batch_lines)
        widths.extend(map(len, batch_rows))
        widest = max(widest, *widths[-len(batch) :])
        spanned = max(len(lines) * widest, len(vocabulary) * CELLS_PER_ROW // _TEXTS_PER_ROW)
        check_size(origin.where, len(lines), spanned, limits)
        cells: list[Any] = list(chain.from_iterable(batch_rows))
        if typed:
            codes.extend([vocabulary[cell] if isinstance(cell, str) else NATIVE for cell in cells])
            numbers.extend([0.0 if isinstance(cell, str) else cell for cell in cells])
        else:
            codes.extend(map(vocabulary.__getitem__, cells))
    written = np.arange(widest) < np.asarray(widths)[:, None]
    code_matrix = np.zeros(written.shape[::-1], dtype=np.int32)
    code_matrix.T[written] = codes
    kept = np.flatnonzero(code_matrix.any(axis=0))
    number_matrix = None
    if typed:
        number_matrix = np.zeros(code_matrix.shape)
        number_matrix.T[written] = numbers
        number_matrix = number_matrix.take(kept, axis=1)
    code_matrix = code_matrix.take(kept, axis=1)
    return Page(
        origin, vocabulary.texts, code_matrix, number_matrix, np.take(lines, kept), np.take(widths, kept)
    )
