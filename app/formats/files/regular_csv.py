"""Long text with as many cells on every line, cut into cells by pyarrow.

It gives the worksheet that splitting each line would, several times faster.
"""

import sys
from typing import Any

import numpy as np

from app.errors import OutOfMemory
from app.formats.arrow import load_arrow
from app.formats.files.building import BYTES_PER_NEW_TEXT, PADDING, without_blank_rows
from app.formats.files.guards.sizes import TEXTS_PER_ROW, check_size
from app.formats.files.worksheet import NATIVE, SheetOrigin, Worksheet
from app.limits import Limits
from app.memory import need_memory

# Shorter text is split in less time than pyarrow takes to load.
_SHORTEST = 1 << 20
_MOST_COLUMNS = 500
# Loading pyarrow takes 50 MB, and this many addresses, which a ulimit counts.
_LIBRARY_BYTES = 200 << 20
_BLOCK = 1 << 18
_BYTES_PER_CELL, _BYTES_PER_HASHED_TEXT = 12, 100


def read_regular(content: bytes, origin: SheetOrigin, lines: int, limits: Limits) -> Worksheet | None:
    """None unless each of the `lines` is one row, as wide as the first."""
    assert origin.separator is not None
    width = content.count(origin.separator.encode(), 0, content.find(b"\n")) + 1
    # To pyarrow a quotation mark after a space opens nothing.
    if len(content) < _SHORTEST or not 1 < width <= _MOST_COLUMNS or b' "' in content:
        return None
    if not _has_room_for_arrow():
        return None
    need_memory(2 * len(content) + _BYTES_PER_CELL * min(lines * width, len(content)))
    columns = _columns(content, origin.separator, width)
    if not columns or len(columns[0]) != lines:
        return None
    check_size(origin.where, lines, lines * width, limits)
    labels, codes = [], np.empty((width, lines), dtype=np.int32)
    count = 0
    for position in range(width):
        need_memory(lines * _BYTES_PER_HASHED_TEXT)
        encoded = columns.pop(0).combine_chunks().dictionary_encode()
        codes[position] = np.from_dlpack(encoded.indices) + count
        labels.append(encoded.dictionary)
        count += len(encoded.dictionary)
        if count > TEXTS_PER_ROW * limits.max_rows:
            return None
    need_memory(count * BYTES_PER_NEW_TEXT + len(content) + codes.nbytes)
    texts, by_label = _shared_texts(labels)
    numbered = np.arange(1, lines + 1)
    return without_blank_rows(
        Worksheet(origin, texts, by_label[codes], None, numbered, np.full(lines, width))
    )


def _has_room_for_arrow() -> bool:
    try:
        need_memory(0 if "pyarrow.csv" in sys.modules else _LIBRARY_BYTES)
    except OutOfMemory:
        return False
    return True


def _columns(content: bytes, separator: str, width: int) -> list[Any]:
    """Empty if a row has another width or is not UTF-8."""
    arrow = load_arrow()
    names = list(map(str, range(width)))
    try:
        table = arrow.csv.read_csv(
            arrow.BufferReader(content),
            arrow.csv.ReadOptions(column_names=names, block_size=_BLOCK, use_threads=False),
            arrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow.csv.ConvertOptions(column_types=dict.fromkeys(names, arrow.string())),
        )
    except ValueError:
        return []
    return list(table.columns)


def _shared_texts(labels: list[Any]) -> tuple[list[str], Any]:
    """The sheet's texts, and the code of each of its columns' labels once that is trimmed."""
    arrow = load_arrow()
    # One empty text comes first, to take the code of a blank. `arrow.array` would import pandas.
    blank = arrow.compute.utf8_slice_codeunits(labels[0][:1], 0, 0)
    trimmed = arrow.compute.utf8_trim(arrow.concat_arrays([blank, *labels]), PADDING)
    encoded = trimmed.dictionary_encode()
    texts, codes = encoded.dictionary.to_pylist(), np.from_dlpack(encoded.indices)[1:]
    texts.insert(NATIVE, "0")
    return texts, codes + (codes >= NATIVE)
