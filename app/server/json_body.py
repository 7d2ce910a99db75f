"""A JSON body, measured first and then parsed a megabyte at a time.

Parsed values take many times the memory of their text, and orjson sets aside twelve times the text besides.
"""

import secrets
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any

import numpy as np
import orjson
from numpy.typing import NDArray

from app.errors import BadInput, TooLarge
from app.formats.files.guards.damage import is_lack_of_memory
from app.limits import MEGABYTE, Limits
from app.memory import need_memory

_VALUES_A_ROW = 6
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_IS_MARK = np.isin(np.arange(256), list(b'[]{}",'))
# For each byte of a piece: orjson's twelve, and the values that it makes.
_BYTES_A_BYTE = 20
# What the readers take for each value of a table, beyond the parsed value itself.
_BYTES_TO_READ_A_VALUE = 60
# Marks where a list was cut, by a word that no body holds.
_CUT = secrets.token_hex(16)


def parse_json_object(body: IO[bytes], limits: Limits) -> dict[str, Any]:
    start = len(_BYTE_ORDER_MARK) if body.read(len(_BYTE_ORDER_MARK)) == _BYTE_ORDER_MARK else 0
    body.seek(start)
    cuts, values = _measure(body, limits)
    members: dict[str, Any] = {}
    cut_list: list[Any] = []
    for first, last in pairwise([start, *(start + cut for cut in cuts), None]):
        assert first is not None
        piece = _parse_piece(body, first, last, continues=first > start)
        if _CUT in piece:
            cut_list[-1:] = piece.pop(_CUT)[1:]
        cut_list = next((one for one in piece.values() if type(one) is list and one[-1:] == [_CUT]), cut_list)
        members |= piece
    need_memory(_BYTES_TO_READ_A_VALUE * values)
    return members


def _parse_piece(body: IO[bytes], first: int, last: int | None, continues: bool) -> dict[str, Any]:
    """A piece that starts or ends within a list is made into a whole object."""
    opening = f'{{"{_CUT}":[0'.encode() if continues else b""
    closing = b"" if last is None else f',"{_CUT}"]}}'.encode()
    size = (body.seek(0, 2) if last is None else last) - first
    need_memory(_BYTES_A_BYTE * size)
    body.seek(first)
    try:
        parsed = orjson.loads(opening + body.read(size) + closing)
    except orjson.JSONDecodeError as error:
        if is_lack_of_memory(error):
            raise MemoryError from None
        position = first + len(error.doc[: error.pos].encode(errors="replace")) - len(opening)
        place = f"byte {position + 1:,}" if continues else f"line {error.lineno}, column {error.colno}"
        raise BadInput("bad_json", f"The body is not valid JSON at {place}: {error.msg}.") from None
    if not isinstance(parsed, dict):
        raise BadInput("bad_json", 'The body must be a JSON object, such as {"country": "DEMO"}.')
    return parsed


def _measure(body: IO[bytes], limits: Limits) -> tuple[list[int], int]:
    """Checks the limits. Returns where the tables can be cut between two rows, and the number of values."""
    cuts: list[int] = []
    depth = brackets = commas = 0
    # Whether the value of the outer object's current member is a list.
    in_table = is_object = False
    most_values = _VALUES_A_ROW * limits.max_rows
    for marks, positions in _structure(body):
        if not brackets:
            is_object = marks[0] == ord("{")
        opens, is_comma = (marks == ord("[")) | (marks == ord("{")), marks == ord(",")
        depths = depth + np.cumsum(np.where(is_comma, 0, np.where(opens, 1, -1)))
        if depths.max() > limits.max_json_depth:
            raise BadInput(
                "json_too_deep",
                f"The JSON nests more than {limits.max_json_depth} deep. A table is a list of flat rows.",
            )
        depth, commas = int(depths[-1]), commas + int(is_comma.sum())
        brackets += int((~is_comma).sum())
        # Only the outer object and its tables are not rows.
        if brackets > 2 * (limits.max_rows + limits.max_json_depth) or commas > most_values:
            raise TooLarge(
                "too_many_rows",
                f"The JSON has over {limits.max_rows:,} rows or {most_values:,} values (MORTCORR_MAX_ROWS).",
            )
        member_starts = np.flatnonzero(opens & (depths == 2))
        separators = np.flatnonzero(is_comma & (depths == 2))
        if member_starts.size:
            in_table = marks[member_starts[-1]] == ord("[")
            separators = separators[separators > member_starts[-1]]
        if is_object and in_table and separators.size and depth > 1:
            cuts.append(int(positions[separators[-1]]))
    return cuts, commas


def _structure(body: IO[bytes]) -> Iterator[tuple[NDArray[np.uint8], NDArray[np.intp]]]:
    """The brackets and commas that are not inside text, and their positions, for each megabyte."""
    offset, in_text = 0, False
    while chunk := body.read(MEGABYTE):
        if b"\\" in chunk:
            chunk = chunk.replace(b"\\\\", b"__").replace(b'\\"', b"__")
            if chunk.endswith(b"\\"):
                chunk += b"_" * len(body.read(1))
        characters = np.frombuffer(chunk, dtype=np.uint8)
        positions = np.flatnonzero(_IS_MARK[characters])
        quotes = characters[positions] == ord('"')
        quoted = np.logical_xor.accumulate(quotes) ^ in_text
        in_text ^= bool(quotes.sum() % 2)
        if (positions := positions[~(quoted | quotes)]).size:
            yield characters[positions], offset + positions
        offset += len(chunk)
