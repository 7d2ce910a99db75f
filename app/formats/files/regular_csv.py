"""Long text with as many cells on every line, cut into cells by pyarrow.

It gives the worksheet that splitting each line would, several times faster.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.errors import OutOfMemory
from app.formats.arrow import load_arrow
from app.formats.files.building import BYTES_PER_NEW_TEXT, PADDING, without_blank_rows
from app.formats.files.guards.sizes import TEXTS_PER_ROW, check_size
from app.formats.files.packed_texts import PackedTexts
from app.formats.files.worksheet import BLANK, SheetOrigin, Worksheet
from app.limits import Limits
from app.memory import address_limit, need_memory

# Shorter text is split in less time than pyarrow takes to load.
_SHORTEST = 1 << 20
_MOST_COLUMNS = 500
# Loading pyarrow takes 50 MB, and this many addresses, which a ulimit counts.
_LIBRARY_BYTES, _AMPLE_ADDRESSES = 200 << 20, 2 << 30
# A column with more different cells than this holds ids or figures, which are not compared across columns.
_SHARED_LABELS = 2000
_MOSTLY = 0.9
_BLOCK = 1 << 18
_BYTES_PER_CELL, _BYTES_PER_HASHED_TEXT = 12, 100


def read_regular(content: bytes, origin: SheetOrigin, lines: int, limits: Limits) -> Worksheet | None:
    """None unless each of the `lines` is one row, as wide as the first."""
    assert origin.separator is not None
    width = content.count(origin.separator.encode(), 0, content.find(b"\n")) + 1
    if len(content) < _SHORTEST or not 1 < width <= _MOST_COLUMNS:
        return None
    # To pyarrow a quotation mark after a space opens nothing. One byte is quicker to search for than two.
    if (b'"' in content and b' "' in content) or not _has_room_for_arrow():
        return None
    need_memory(2 * len(content) + _BYTES_PER_CELL * min(lines * width, len(content)))
    columns = _columns(content, origin.separator, width)
    if not columns or len(columns[0]) != lines:
        return None
    check_size(origin.where, lines, lines * width, limits)
    labels, codes = [], np.empty((width, lines), dtype=np.int32)
    unmerged = set()
    for position in range(width):
        need_memory(lines * _BYTES_PER_HASHED_TEXT)
        cells = columns.pop(0).combine_chunks()
        if _mostly_differ(cells):
            unmerged.add(position)
        different, codes[position] = _trimmed_labels(cells, merges=position not in unmerged)
        labels.append(different)
        if sum(map(len, labels)) > TEXTS_PER_ROW * limits.max_rows:
            return None
    # This allows for a reader that unpacks them all.
    need_memory(sum(map(len, labels)) * BYTES_PER_NEW_TEXT + len(content))
    texts, by_label = _sheet_texts(labels)
    for position, known in enumerate(by_label):
        codes[position] = known.take(codes[position])
    return without_blank_rows(
        Worksheet(
            origin,
            texts,
            codes,
            None,
            np.arange(1, lines + 1),
            np.full(lines, width),
            unmerged=frozenset(unmerged),
        )
    )


def _has_room_for_arrow() -> bool:
    # Once loaded it keeps its addresses, which later and larger requests would then lack.
    if "pyarrow.csv" not in sys.modules and address_limit() < _AMPLE_ADDRESSES:
        return False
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


def _mostly_differ(cells: Any) -> bool:
    """As ids and amounts do, under a heading that comes once. Finding their few repeats is slow."""
    sample, compute = cells[:_SHARED_LABELS], load_arrow().compute
    if len(cells) <= _SHARED_LABELS or len(sample.unique()) < _MOSTLY * len(sample):
        return False
    return bool(compute.equal(cells, cells[0]).true_count == 1)


def _trimmed_labels(cells: Any, merges: bool) -> tuple[Any, NDArray[np.int32]]:
    """The cells in the order that they come, each once if it `merges`, and each row's position among them."""
    trim = load_arrow().compute.utf8_trim
    if not merges:
        return trim(cells, PADDING), np.arange(len(cells), dtype=np.int32)
    untrimmed, positions = _hashed(cells)
    labels, by_untrimmed = _hashed(trim(untrimmed, PADDING))
    return labels, positions if len(labels) == len(untrimmed) else by_untrimmed.take(positions)


def _hashed(cells: Any) -> tuple[Any, NDArray[np.int32]]:
    encoded = cells.dictionary_encode()
    return encoded.dictionary, np.asarray(np.from_dlpack(encoded.indices), np.int32)


def _sheet_texts(labels: list[Any]) -> tuple[PackedTexts, list[NDArray[np.int32]]]:
    """The texts, and the codes of each column's labels. Columns share only their first labels."""
    arrow = load_arrow()
    # These take the codes BLANK and NATIVE: no trimmed cell ends in a space. `arrow.array` imports pandas.
    offsets = arrow.py_buffer(np.array([0, 0, 2], dtype=np.int32))
    reserved = arrow.StringArray.from_buffers(2, offsets, arrow.py_buffer(b"0 "))
    shared, codes = _hashed(arrow.concat_arrays([reserved, *(one[:_SHARED_LABELS] for one in labels)]))
    ends = np.cumsum([len(reserved), *(min(len(one), _SHARED_LABELS) for one in labels)])
    texts, by_label = [shared], []
    for one, first_codes in zip(labels, np.split(codes, ends)[1:-1], strict=True):
        own = one[len(first_codes) :]
        own_codes = np.arange(len(own), dtype=np.int32) + sum(map(len, texts))
        if len(own):
            own_codes[np.from_dlpack(arrow.compute.binary_length(own)) == 0] = BLANK
        texts.append(own)
        by_label.append(np.concatenate([first_codes, own_codes]))
    return PackedTexts(arrow.concat_arrays(texts)), by_label
