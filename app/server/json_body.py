"""A JSON body, measured before it is parsed: parsed values take many times the memory of their text."""

from typing import Any

import numpy as np
import orjson

from app.errors import BadInput, TooLarge
from app.limits import Limits

_VALUES_A_ROW = 6
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}",'))


def parse_json_object(body: bytes, limits: Limits) -> dict[str, Any]:
    body = body.removeprefix(b"\xef\xbb\xbf")
    _check_structure(body, limits)
    try:
        parsed = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise BadInput("bad_json", f"The body is not valid JSON: {error}.") from None
    if not isinstance(parsed, dict):
        raise BadInput("bad_json", 'The body must be a JSON object, such as {"country": "DEMO"}.')
    return parsed


def _check_structure(body: bytes, limits: Limits) -> None:
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in body else body
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    quotes = marks == ord('"')
    structure = marks[~(np.logical_xor.accumulate(quotes) | quotes)].tobytes()
    brackets = structure.replace(b",", b"")
    most_values = _VALUES_A_ROW * limits.max_rows
    # Only the outer object and its tables are not rows.
    most_brackets = 2 * (limits.max_rows + limits.max_json_depth)
    opening = np.isin(np.frombuffer(brackets[:most_brackets], dtype=np.uint8), list(b"[{"))
    if np.cumsum(np.where(opening, 1, -1)).max(initial=0) > limits.max_json_depth:
        raise BadInput(
            "json_too_deep",
            f"The JSON nests more than {limits.max_json_depth} deep; a table is a list of flat row objects.",
        )
    if len(brackets) > most_brackets or len(structure) - len(brackets) > most_values:
        raise TooLarge(
            "too_many_rows",
            f"The JSON has over {limits.max_rows:,} rows or {most_values:,} values (MORTCORR_MAX_ROWS).",
        )
