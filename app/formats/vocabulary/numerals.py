"""Numbers as people write them: with either decimal mark, thousands separators and flags."""

import re
from collections.abc import Iterable
from enum import IntEnum

from app.formats.vocabulary.words import MISSING, fold

_GAPS = " \u00a0\u202f\u2009'’"
_LONGEST = 48
# Eurostat's flags, and footnote marks. No k or m, which could mean thousands or millions.
_FLAGS = r"(?:\s+[bcdefinprsuz]{1,3}|\s*(?:\*+|\([a-zA-Z]{1,10}\)|\[[a-z]{1,3}\]))?"
_NUMERAL = re.compile(
    rf"'?([-+−]?(?:[0-9]+(?:[.,{_GAPS}][0-9]+)*[.,]?|[.,][0-9]+)(?:e[-+]?[0-9]{{1,3}})?){_FLAGS}",
    re.IGNORECASE,
)
_FLAGGED_GAP = re.compile(r": ?@?[a-z]{1,3}")
_DASHES = frozenset("-–—−")


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?:[{_GAPS}][0-9]{{3}})+)"
    return re.compile(rf"[-+−]?(?:[0-9]*|{grouped})(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_PLAIN = {
    "point": str.maketrans({"−": "-"} | dict.fromkeys(f",{_GAPS}")),
    "comma": str.maketrans({"−": "-", ",": "."} | dict.fromkeys(f".{_GAPS}")),
}


class Kind(IntEnum):
    BLANK = 0
    TEXT = 1
    MISSING = 2
    DASH = 3
    NUMBER = 4


def kind_of(text: str) -> Kind:
    if digits_of(text):
        return Kind.NUMBER
    if not text:
        return Kind.BLANK
    if text in _DASHES:
        return Kind.DASH
    return Kind.MISSING if fold(text) in MISSING or _FLAGGED_GAP.fullmatch(text) else Kind.TEXT


def kinds_of(texts: Iterable[str]) -> list[Kind]:
    """`kind_of` each, without a call for whole numbers, which are most of a table of counts."""
    number = Kind.NUMBER
    return [
        number if text.isdigit() and text.isascii() and len(text) <= _LONGEST else kind_of(text)
        for text in texts
    ]


def is_plain(text: str) -> bool:
    """Digits, with at most a point among them."""
    return text.replace(".", "", 1).isdigit() and text.isascii() and len(text) <= _LONGEST


def digits_of(text: str) -> str | None:
    """The number in a cell, without its flags."""
    if is_plain(text):
        return text
    match = _NUMERAL.fullmatch(text) if len(text) <= _LONGEST else None
    return match[1] if match else None


def fits(digits: str, decimal: str) -> bool:
    return _GRAMMARS[decimal].fullmatch(digits) is not None


def value_of(digits: str, decimal: str) -> float:
    return float(digits if digits.isdigit() else digits.translate(_PLAIN[decimal]))
