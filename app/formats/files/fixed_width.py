"""Text whose columns line up, as HMD's does, cut into cells by array operations alone.

It gives the worksheet that splitting each line would, several times faster.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.formats.files.building import BYTES_PER_NEW_TEXT, TextCodes
from app.formats.files.guards.sizes import check_size, check_texts
from app.formats.files.worksheet import NATIVE, SheetOrigin, Worksheet
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Floats, Mask

_MOST_HEAD_LINES = 12
_FEWEST_ROWS = 100
_WIDEST_ROW = 400
_EXACT_DIGITS = 15
_BLOCK = 64
_BYTES_PER_CELL, _BYTES_PER_ROW = 12, 60
_CACHED_LINES = 4096
_SPACE, _POINT, _ZERO, _NEWLINE = b" .0\n"
# Three decimals may be a thousands separator, which only the whole table can settle.
_PLAIN = re.compile(rb"( *[0-9]+)(?:\.([0-9]{1,2}|[0-9]{4,}))? *")

Characters = NDArray[np.uint8]


@dataclass(frozen=True)
class _Body:
    head: list[str]
    characters: Characters


def read_aligned(
    content: bytes, origin: SheetOrigin, split: Callable[[str], list[str]], limits: Limits
) -> Worksheet | None:
    """None unless, after a few lines of heading, all lines are equally long and each field holds one word."""
    body = _find_body(content)
    if body is None:
        return None
    head = [(line, split(text)) for line, text in enumerate(body.head, 1) if text.strip()]
    fields = _fields(body.characters)
    top, rows = len(head), len(body.characters)
    width = max([len(fields), *(len(cells) for _, cells in head)])
    check_size(origin.where, top + rows, (top + rows) * width, limits)
    need_memory(rows * (width * _BYTES_PER_CELL + _BYTES_PER_ROW) + len(content))
    known = TextCodes()
    codes = np.zeros((width, top + rows), dtype=np.int32)
    numbers = np.zeros(codes.shape)
    for row, (_, cells) in enumerate(head):
        codes[: len(cells), row] = [known[cell] for cell in cells]
    for column, (start, end) in enumerate(fields):
        field = body.characters[:, start:end]
        odd = np.flatnonzero(~_read_numbers(field, numbers[column, top:]))
        words, index = np.unique(
            np.ascontiguousarray(field[odd]).view(f"S{end - start}"), return_inverse=True
        )
        check_texts(origin.where, len(known) + len(words), limits)
        need_memory(len(words) * BYTES_PER_NEW_TEXT)
        texts = [word.decode(errors="replace") for word in words.tolist()]
        if any(len(text.split()) != 1 or '"' in text or not text.isascii() for text in texts):
            return None
        codes[column, top:] = NATIVE
        codes[column, top + odd] = np.array([known[text] for text in texts], np.int32)[index.ravel()]
    if len(split(body.characters[0].tobytes().decode())) != len(fields):
        return None
    lines = np.concatenate(
        [[line for line, _ in head], np.arange(rows) + len(body.head) + 1], dtype=np.int64, casting="unsafe"
    )
    widths = np.full(top + rows, len(fields))
    widths[:top] = [len(cells) for _, cells in head]
    return Worksheet(origin, known.texts, codes, numbers, lines, widths)


def _find_body(content: bytes) -> _Body | None:
    start = 0
    for _ in range(_MOST_HEAD_LINES):
        width = content.find(b"\n", start) + 1 - start
        if width <= 0:
            return None
        if width <= _WIDEST_ROW and content[start : start + width].lstrip()[:1].isdigit():
            rows = (len(content) - start) // width
            characters = np.frombuffer(content, np.uint8, rows * width, start).reshape(rows, width)
            whole = rows >= _FEWEST_ROWS and not content[start + rows * width :].strip()
            if whole and (characters[:, -1] == _NEWLINE).all():
                return _Body(content[:start].decode(errors="replace").split("\n")[:-1], characters)
        start += width
    return None


def _fields(characters: Characters) -> list[tuple[int, int]]:
    """The runs of positions at which some line has other than a space."""
    rows, width = characters.shape
    # Reducing many lines at a time keeps NumPy's inner loop long.
    blocks = characters[: rows - rows % _BLOCK].reshape(-1, _BLOCK * width)
    extremes = (blocks.max(axis=0).reshape(-1, width), blocks.min(axis=0).reshape(-1, width))
    used = (np.vstack([*extremes, characters[-_BLOCK:]])[:, :-1] != _SPACE).any(axis=0)
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _by_position(field: Characters) -> Characters:
    """The transpose, made a few lines at a time so that they stay in the processor's cache."""
    transposed = np.empty(field.shape[::-1], np.uint8)
    for start in range(0, len(field), _CACHED_LINES):
        lines = slice(start, start + _CACHED_LINES)
        transposed[:, lines] = field[lines].T
    return transposed


def _read_numbers(field: Characters, numbers: Floats) -> Mask:
    """Fills in the rows whose digits and point stand where a typical row's do, and says which those are."""
    samples = (_PLAIN.fullmatch(row.tobytes()) for row in field[:: len(field) // 7])
    typical = next(filter(None, samples), None)
    units, decimals = (len(typical[1]), len(typical[2] or b"")) if typical else (0, 0)
    if not 0 < units <= _EXACT_DIGITS - decimals:
        return np.zeros(len(field), dtype=bool)
    characters = _by_position(field)
    plain: Mask = np.logical_and.reduce(characters[units + decimals + bool(decimals) :] == _SPACE)
    if decimals:
        plain &= characters[units] == _POINT
        characters[units : units + decimals] = characters[units + 1 : units + decimals + 1]
    is_space = characters[: units - 1] == _SPACE
    digits = characters[: units + decimals]
    digits -= _ZERO
    is_digit = digits < 10
    # Spaces may stand only before the first digit.
    is_space[1:] &= is_space[:-1]
    plain &= (is_space | is_digit[: units - 1]).all(axis=0) & is_digit[units - 1 :].all(axis=0)
    digits *= is_digit.view(np.uint8)
    # Both are exact, so their quotient is the very float that the text stands for.
    np.divide(_whole_numbers(digits), 10.0**decimals, out=numbers)
    return plain


def _whole_numbers(digits: Characters) -> NDArray[np.unsignedinteger]:
    """From `[place, row]`. Digits are joined in pairs, and then those, so most sums are of small types."""
    parts: NDArray[np.unsignedinteger] = digits
    for scale, wide_enough in ((10, "u1"), (10**2, "u2"), (10**4, "u4"), (10**8, "u8")):
        if len(parts) > 1:
            odd = len(parts) % 2
            joined = parts[1 - odd :: 2].astype(wide_enough)
            joined[odd:] += np.multiply(parts[odd::2], scale, dtype=wide_enough)
            parts = joined
    whole: NDArray[np.unsignedinteger] = parts[0]
    return whole
