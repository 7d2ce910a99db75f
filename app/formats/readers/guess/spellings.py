"""Reads labels that carry extra words or codes, or that have lost their accents."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, product
from typing import TypeVar

from app.formats.vocabulary.labels import is_total, read_sex, without_code
from app.formats.vocabulary.words import SEXES, TOTALS, for_labels, tokens

T = TypeVar("T")

_LOST_LETTER = re.compile("ï¿½|\ufffd+|(?<=[^\\W\\d])\\?+(?=[^\\W\\d])")
_MOST_LOST_LETTERS = 2
_BREAK = re.compile(r"\s*(?:[;:|()\n]|,\s|\s[-–]\s)\s*")
_LEADING_CODE = re.compile(r"[A-Za-z_]*[0-9][\w.]*\s+(?=\S)")
_LONGEST_PHRASE = 6


def repairs(label: str) -> Iterator[str]:
    """The label, then what it may have been before it was saved in the wrong encoding."""
    yield label
    if label.startswith("."):
        # The US Census Bureau sets labels in with dots.
        yield label.lstrip(". ")
    kept = _LOST_LETTER.split(label)
    if 1 < len(kept) <= _MOST_LOST_LETTERS + 1:
        for letters in product("aoueincz", repeat=len(kept) - 1):
            yield "".join(part + letter for part, letter in zip(kept, [*letters, ""], strict=True))
    elif not label.isascii():
        with suppress(UnicodeError):
            yield label.encode("cp1252").decode()


def has_lost_letters(text: str) -> bool:
    return "\ufffd" in text or "ï¿½" in text


def repaired(label: str, read: Callable[[str], T | None]) -> T | None:
    return next(filter(None, map(read, repairs(without_code(label)))), None)


@for_labels
def phrases(label: str) -> tuple[str, ...]:
    """`Month of birth, January` has two, and `01 January` one."""
    if code := _LEADING_CODE.match(label):
        label = label[code.end() :]
    return tuple(islice(filter(None, _BREAK.split(label)), 8))


def loosely(label: str, read: Callable[[str], T | None]) -> T | None:
    """What the label says or else, if the rest of it holds no number, what just one of its phrases says."""
    if found := repaired(label, read):
        return found
    readings = [(phrase, repaired(phrase, read)) for phrase in phrases(label)]
    if any(reading is None and re.search(r"[0-9]", phrase) for phrase, reading in readings):
        return None
    distinct = list(dict.fromkeys(reading for _, reading in readings if reading))
    return distinct[0] if len(distinct) == 1 else None


def names_a_total(label: str) -> bool:
    """Such as `Citizenship - total`, or `Nationals and foreigners together`."""
    words = tokens(label)
    ends_so = len(words) > 1 and len(words[-1]) > 3 and words[-1] in TOTALS
    return (
        ends_so or any(len(phrase) > 1 and is_total(phrase) for phrase in phrases(label)) or is_total(label)
    )


def sex_named(label: str) -> str | None:
    """In a short phrase, such as `ALL MALES (units)`. One that names both is their total."""
    # `Total males` starts as a total does.
    if (sex := repaired(label, read_sex)) and sex != "total":
        return sex
    for spelling in repairs(label):
        words = tokens(spelling)
        named = {SEXES[word] for word in words if word in SEXES and (len(word) > 3 or word == "men")}
        if named and len(words) <= _LONGEST_PHRASE:
            sexes = named - {"total"}
            return sexes.pop() if len(sexes) == 1 else "total"
    return sex or loosely(label, lambda phrase: read_sex(phrase) if len(phrase) > 1 else None)
