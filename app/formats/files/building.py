"""Makes a worksheet from rows, as text and workbooks give them, or from columns, as data frames do."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.cancellation import stop_if_abandoned
from app.formats.files.guards.sizes import check_size, check_texts
from app.formats.files.worksheet import BLANK, NATIVE, Cell, SheetOrigin, Worksheet
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Floats, Integers, Mask

_BATCH = 256
# Memory is asked for a stretch of cells at a time. A cell costs most when its text is new.
_STRETCH = 200_000
BYTES_PER_NEW_TEXT = 160
_BYTES_PER_CODE, _BYTES_PER_NUMBER = 4, 8
# What is trimmed from a cell: every kind of space, and two marks of no width.
PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\ufeff\u200b"


class TextCodes(dict[str, int]):
    """Gives each text, trimmed, its code."""

    def __init__(self) -> None:
        super().__init__({"": BLANK})
        self.texts = ["", "0"]

    def __missing__(self, text: str) -> int:
        if (trimmed := text.strip(PADDING)) != text:
            code = self[trimmed]
        else:
            code = len(self.texts)
            self.texts.append(text)
        self[text] = code
        return code


def from_rows(
    origin: SheetOrigin, rows: Iterable[tuple[int, Sequence[Cell]]], limits: Limits, typed: bool = False
) -> Worksheet:
    """Each row comes with its number in the file. Only `typed` ones may hold floats."""
    known = TextCodes()
    codes, numbers, lines, widths = array("i"), array("d"), array("q"), array("q")
    widest, granted, remaining = 1, _STRETCH, iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        batch_lines, batch_rows = zip(*batch, strict=True)
        lines.extend(batch_lines)
        widths.extend(map(len, batch_rows))
        widest = max(widest, *widths[-len(batch) :])
        check_size(origin.where, len(lines), len(lines) * widest, limits)
        check_texts(origin.where, len(known), limits)
        if len(lines) * widest > granted:
            stop_if_abandoned()
            need_memory(BYTES_PER_NEW_TEXT * max(_STRETCH, len(batch) * widest))
            granted = len(lines) * widest + _STRETCH
        cells: list[Any] = list(chain.from_iterable(batch_rows))
        if typed:
            codes.extend([known[cell] if isinstance(cell, str) else NATIVE for cell in cells])
            numbers.extend([0.0 if isinstance(cell, str) else cell for cell in cells])
        else:
            codes.extend(map(known.__getitem__, cells))
    texts = known.texts
    del known
    need_memory(len(lines) * widest * (1 + 2 * (_BYTES_PER_CODE + typed * _BYTES_PER_NUMBER)))
    written = np.arange(widest) < np.asarray(widths)[:, None]
    code_matrix = _laid_out(codes, written)
    number_matrix = _laid_out(numbers, written) if typed else None
    return without_blank_rows(
        Worksheet(origin, texts, code_matrix, number_matrix, np.array(lines), np.array(widths))
    )


def _laid_out(cells: "array[Any]", written: Mask) -> NDArray[Any]:
    """As `[column, row]`. It empties `cells`, so that they are not held twice."""
    matrix = np.zeros(written.shape[::-1], dtype=cells.typecode)
    matrix.T[written] = cells
    del cells[:]
    return matrix


def without_blank_rows(sheet: Worksheet) -> Worksheet:
    kept = np.flatnonzero(sheet.codes.any(axis=0))
    if len(kept) == len(sheet.lines):
        return sheet
    codes = sheet.codes.take(kept, axis=1)
    numbers = None if sheet.numbers is None else sheet.numbers.take(kept, axis=1)
    return replace(sheet, codes=codes, numbers=numbers, lines=sheet.lines[kept], widths=sheet.widths[kept])


@dataclass(frozen=True, eq=False)
class Texts:
    """A column in which row `r` has `labels[index[r]]`, or nothing where the index is -1."""

    labels: Sequence[str]
    index: Integers

    def __len__(self) -> int:
        return len(self.index)


# NaN is an empty cell.
ColumnValues = Texts | Floats


def from_columns(
    origin: SheetOrigin, columns: Sequence[tuple[str, ColumnValues]], limits: Limits
) -> Worksheet:
    """Columns of one length, each with its heading. The header is row 0."""
    rows = len(columns[0][1]) if columns else 0
    check_size(origin.where, rows, rows * len(columns), limits)
    labels = sum(len(column.labels) for _, column in columns if isinstance(column, Texts))
    check_texts(origin.where, labels + len(columns), limits)
    need_memory(2 * rows * len(columns) * (_BYTES_PER_CODE + _BYTES_PER_NUMBER) + labels * BYTES_PER_NEW_TEXT)
    known = TextCodes()
    codes = np.zeros((max(len(columns), 1), rows + 1), dtype=np.int32)
    numbers = np.zeros(codes.shape)
    for position, (heading, column) in enumerate(columns):
        codes[position, 0] = known[heading]
        if isinstance(column, Texts):
            by_label = np.array([*map(known.__getitem__, column.labels), BLANK], dtype=np.int32)
            codes[position, 1:] = by_label[column.index]
        else:
            present = ~np.isnan(column)
            codes[position, 1:] = np.where(present, NATIVE, BLANK)
            np.copyto(numbers[position, 1:], column, where=present)
    lines, widths = np.arange(rows + 1), np.full(rows + 1, len(columns))
    return without_blank_rows(Worksheet(origin, known.texts, codes, numbers, lines, widths))
