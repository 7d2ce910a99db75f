"""A rectangle of cells, whatever file it came from.

Cells hold the codes of texts, so a label is parsed once however often it stands. Equal cells of a column have
one code, and so have equal headings and labels of different columns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.formats.files.packed_texts import PackedTexts
from app.formats.files.refusals import quote
from app.formats.vocabulary.numerals import Kind, kinds_of
from app.services.lexis import Floats, Integers, Notice

# The codes of an empty cell, and of one whose number is in `Worksheet.numbers`.
BLANK, NATIVE = 0, 1

_SMALL = 10_000

Cell = str | float


@dataclass(frozen=True)
class SheetOrigin:
    """`where` names the table and sheet in messages. `separator` is None unless the file is text.

    With `header_first` the format itself says that row 0 is the header, and that all other rows are data.
    """

    where: str
    format: str
    member: str = ""
    sheet: str = ""
    separator: str | None = None
    ends_mid_line: bool = False
    encoding: str | None = None
    header_first: bool = False

    @property
    def name(self) -> str:
        return "/".join(filter(None, (self.member, self.sheet)))


@dataclass(frozen=True, eq=False)
class Worksheet:
    """`codes` and `numbers` are `[column, row]`. Blank rows are gone, and `lines` numbers the others.

    `widths` counts each row's cells as written, empty ones included. In the `unmerged` columns of a long
    file, whose cells nearly all differ, equal cells may have different codes.

    The rest is what a format states outside its cells: `remarks` are title lines and `notes` footnotes;
    `roles` says what a column's labels are, and `totals` which of them is the sum of the others.
    """

    origin: SheetOrigin
    texts: Sequence[str]
    codes: NDArray[np.int32]
    numbers: Floats | None
    lines: Integers
    widths: Integers
    remarks: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    roles: Mapping[int, str] = field(default_factory=dict)
    totals: Mapping[int, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    unmerged: frozenset[int] = frozenset()

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        by_code = np.frombuffer(bytes([Kind.BLANK, Kind.NUMBER, *kinds_of(self.texts[2:])]), np.uint8)
        if self.numbers is None:
            return by_code.take(self.codes)
        # Most cells are then numbers, which need no looking up.
        kinds, written = np.full(self.codes.shape, by_code[NATIVE]), np.flatnonzero(self.codes != NATIVE)
        kinds.put(written, by_code.take(self.codes.take(written)))
        return kinds

    @cached_property
    def filled(self) -> NDArray[np.int32]:
        """How many cells of each row are not blank."""
        return np.asarray((self.kinds != Kind.BLANK.value).sum(axis=0, dtype=np.int32))

    def cell(self, column: int, row: int) -> str:
        code = self.codes[column, row]
        if code == NATIVE and self.numbers is not None:
            return as_text(float(self.numbers[column, row]))
        return self.texts[int(code)]

    def row(self, row: int) -> list[str]:
        if self.numbers is None:
            return [self.texts[code] for code in self.codes[:, row].tolist()]
        cells = zip(self.codes[:, row].tolist(), self.numbers[:, row].tolist(), strict=True)
        return [as_text(number) if code == NATIVE else self.texts[code] for code, number in cells]

    def cells(self, column: int, rows: Integers) -> Sequence[Cell]:
        codes = self.codes[column].take(rows)
        texts = self._texts_of(codes)
        if self.numbers is None:
            return texts
        cells = zip(codes.tolist(), self.numbers[column].take(rows).tolist(), texts, strict=True)
        return [number if code == NATIVE else text for code, number, text in cells]

    def sentence(self, row: int) -> str:
        """A row that is no part of a table, as the line that it was."""
        return (" " if self.origin.separator == " " else ", ").join(filter(None, self.row(row)))

    def labels(self, column: int, rows: Integers) -> tuple[list[str], Integers]:
        """The distinct texts in part of a column, and each row's position among them."""
        codes = in_rows(self.codes[column], rows)
        if column in self.unmerged:
            known: dict[str, int] = {}
            index = np.array([known.setdefault(text, len(known)) for text in self._texts_of(codes)], np.int64)
            return list(known), index
        if self.numbers is None or len(written := np.flatnonzero(codes != NATIVE)) == len(rows):
            found, index = distinct(codes)
            return list(self._texts_of(found)), index
        numbers = in_rows(self.numbers[column], rows).copy()
        numbers[written] = numbers[np.argmax(codes == NATIVE)]
        values, index = _distinct_numbers(numbers)
        found, among_texts = distinct(codes[written])
        index[written] = len(values) + among_texts
        return [*values, *(self.texts[code] for code in found.tolist())], index

    def may_repeat(self, column: int, rows: Integers) -> bool:
        """False only if the cells all differ."""
        codes = self.codes[column].take(rows)
        if column in self.unmerged and isinstance(self.texts, PackedTexts):
            return self.texts.take(codes).has_repeats()
        return bool(NATIVE in codes or np.bincount(codes).max() > 1)

    def _texts_of(self, codes: NDArray[np.signedinteger]) -> Sequence[str]:
        if isinstance(self.texts, PackedTexts):
            return self.texts.take(codes)
        return [self.texts[code] for code in codes.tolist()]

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


def in_rows(cells: NDArray[Any], rows: Integers) -> NDArray[Any]:
    """Along the last axis. Rows that follow one another give a view, and cost nothing."""
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1 and (rows[1:] > rows[:-1]).all():
        return cells[..., rows[0] : rows[-1] + 1]
    return cells.take(rows, axis=-1)


def _distinct_numbers(numbers: Floats) -> tuple[list[str], Integers]:
    """As `distinct`, with each number as text."""
    small = numbers.min() >= 0 and numbers.max() < _SMALL
    if small and ((whole := numbers.astype(np.int64)) == numbers).all():
        found, index = distinct(whole)
        return list(map(str, found.tolist())), index
    found, index = np.unique(numbers, return_inverse=True)
    return list(map(as_text, found.tolist())), index


def as_text(number: float) -> str:
    return repr(number).removesuffix(".0")
