"""PC-Axis (px) files, which PxWeb offices publish: statements of metadata, then the numbers of one cube.

pyaxis, the one library, reads neither KEYS nor TIMEVAL, and multiplies out the labels before any limit.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.formats.files.building import BYTES_PER_NEW_TEXT
from app.formats.files.cubes import Cube, Variable, cube_sheet, cube_size
from app.formats.files.guards.damage import damaged
from app.formats.files.guards.sizes import check_size, check_texts
from app.formats.files.refusals import quote
from app.formats.files.worksheet import SheetOrigin, Worksheet
from app.formats.vocabulary.headings import heading_role
from app.formats.vocabulary.periods import read_period
from app.limits import Limits
from app.memory import need_memory
from app.services.lexis import Floats

_FIRST_KEYWORD = re.compile(rb'\s*[A-Z][-A-Z]+(?:\[[-\w"]+\])?\s*=\s*(?:"[^"]*"|\w+)\s*[;,"]')
_SURE_KEYWORD = re.compile(rb"(?:^|;)\s*(?:MATRIX|STUB|HEADING|AXIS-VERSION)\s*=")
_KEY = re.compile(
    rb'[\s;]*+(?P<keyword>[-.\w]++)\s*+(?:\["?(?P<language>[-\w]++)"?\])?\s*+'
    rb'(?:\((?P<subjects>(?:"[^"]*+"|[^")]++)*+)\))?\s*+='
)
_VALUE = re.compile(rb'((?:"[^"]*+"|[^";]++)*+);')
_ITEM = re.compile(r'(?:"[^"]*+"\s*+)++')
_DATUM = re.compile(rb'"([^"]*+)"|([^\s,;"]++)')
_SEPARATORS = bytes.maketrans(b',;"', b"   ")
_GAP = re.compile(rb"[\s,;]")
_TIME_SCALE = re.compile(r"TLIST\(\s*([AHQMW])")
_TIME_RANGE = re.compile(r'"(\d{4})(\d{0,2})"?\s*-\s*"?(\d{4})(\d{0,2})"')
_PERIODS_IN_A_YEAR = {"A": 1, "H": 2, "Q": 4, "M": 12}
_FACTS = {"UNITS": "Unit", "REFPERIOD": "Reference period"}
_NOTES = ("NOTE", "NOTEX", "VALUENOTE", "VALUENOTEX")
_KEPT = {
    *("LANGUAGE", "STUB", "HEADING", "VALUES", "CODES", "KEYS", "TIMEVAL", "ELIMINATION", "CONTVARIABLE"),
    *("TITLE", "CONTENTS", "DESCRIPTION", *_FACTS, *_NOTES),
}
_LANGUAGES = ("", "en", "fr", "de", "es", "it", "nl")
_MOST_VARIABLES = 30
_MOST_NOTES = 80
_STRETCH = 1 << 18


def is_pc_axis(opening: bytes) -> bool:
    return bool(_FIRST_KEYWORD.match(opening) and _SURE_KEYWORD.search(opening))


def read_pc_axis(content: bytes, origin: SheetOrigin, limits: Limits) -> Worksheet:
    metadata = _Metadata(content, origin.where, limits)
    variables = [metadata.variable(position) for position in range(len(metadata.names[""]))]
    size = cube_size(variables)
    check_size(origin.where, 0, size, limits)
    keys = metadata.keys()
    # A number takes two bytes at least, so a size that is only declared claims no memory.
    need_memory(16 * (size if keys else min(size, len(content))))
    if keys:
        values = _keyed_numbers(content, metadata.data_start, keys, size, origin.where)
    else:
        values = _numbers(content, metadata.data_start, size, origin.where)
    return cube_sheet(origin, Cube(variables, values, None, metadata.title(), metadata.notes()), limits)


def _items(value: str) -> list[str]:
    """Quoted texts. One that is too long for a line goes on in the next pair of quotation marks."""
    return ["".join(item.split('"')[1::2]).strip() for item in _ITEM.findall(value)]


class _Metadata:
    """The statements before DATA. Texts are taken in English, or else in the language best understood."""

    def __init__(self, content: bytes, where: str, limits: Limits) -> None:
        self._where, self._limits = where, limits
        self._said: dict[tuple[str, str, tuple[str, ...]], str] = {}
        self.data_start = self._parse(content)
        self.names = {"": self._names("")}
        if not 0 < len(self.names[""]) <= _MOST_VARIABLES:
            raise damaged(where, "the PC-Axis file does not list its variables under STUB and HEADING")
        offered = {one: names for one in _LANGUAGES if len(names := self._names(one)) == len(self.names[""])}
        best = max(offered, key=lambda one: (one == "en", sum(map(bool, map(heading_role, offered[one])))))
        self.names = {best: offered[best]} | self.names

    def _parse(self, content: bytes) -> int:
        at = texts = 0
        while key := _KEY.match(content, at):
            keyword = key["keyword"].decode().upper()
            if keyword == "DATA":
                return key.end()
            if not (value := _VALUE.match(content, key.end())):
                break
            at, language = value.end(), (key["language"] or b"").decode().lower()
            if keyword in _KEPT and language in _LANGUAGES:
                more = 1 + content.count(b'"', key.start(), at) // 2
                texts += more
                check_texts(self._where, texts, self._limits)
                need_memory(more * BYTES_PER_NEW_TEXT + 8 * (at - key.start()))
                subjects = tuple(_items((key["subjects"] or b"").decode(errors="replace")))
                self._said[keyword, language, subjects] = value[1].decode(errors="replace").strip()
        line = content.count(b"\n", 0, at) + 1
        raise damaged(self._where, f"the PC-Axis file is damaged or cut short after line {line}")

    def _get(self, keyword: str, language: str, *subjects: str) -> str:
        return self._said.get((keyword, language, subjects), "")

    def _names(self, language: str) -> list[str]:
        return [*_items(self._get("STUB", language)), *_items(self._get("HEADING", language))]

    def _about(self, keyword: str, position: int) -> str:
        said = (self._get(keyword, language, names[position]) for language, names in self.names.items())
        return next(filter(None, said), "")

    def _values(self, language: str, position: int) -> list[str]:
        return _items(self._get("VALUES", language, self.names[language][position]))

    def variable(self, position: int) -> Variable:
        codes, time = _items(self._about("CODES", position)), self._about("TIMEVAL", position)
        own = self._values("", position)
        language = next(one for one in self.names if len(self._values(one, position)) == len(own))
        name, labels = self.names[language][position], self._values(language, position)
        total = _items(self._get("ELIMINATION", language, name))
        facts = {}
        if [name] == _items(self._get("CONTVARIABLE", language)):
            facts = {
                fact: [" ".join(_items(self._get(keyword, language, label))) for label in labels]
                for keyword, fact in _FACTS.items()
            }
        if not (labels := _dated(labels, time) or codes):
            raise damaged(self._where, f"the PC-Axis file has no VALUES for {quote(name)}")
        declared_total = total[0] if total and total[0] in labels else None
        facts_of_each = {fact: texts for fact, texts in facts.items() if len(texts) == len(labels)}
        role = "date" if time else None
        return Variable(name, labels, codes, role, declared_total, {**facts_of_each})

    def keys(self) -> list[list[str]]:
        """For each variable of the STUB, the texts by which the rows of a sparse file name its values."""
        keys = []
        for position in range(len(_items(self._get("STUB", "")))):
            if kind := self._about("KEYS", position).upper():
                codes, values = _items(self._about("CODES", position)), self._values("", position)
                keys.append(codes if "CODES" in kind else values)
                if len(keys) <= position or len(keys[-1]) != len(self.variable(position).labels):
                    raise damaged(self._where, "the KEYS of the PC-Axis file do not fit its variables")
        return keys

    def _text(self, keyword: str) -> str:
        said = (" ".join(_items(self._get(keyword, language))) for language in self.names)
        return next(filter(None, said), "")

    def title(self) -> tuple[str, ...]:
        lines = [self._text(keyword) for keyword in ("TITLE", "DESCRIPTION", "CONTENTS")]
        # With a variable of contents, each of its values has a unit and a date of its own.
        own = {keyword for keyword, _, subjects in self._said if subjects}
        facts = ((fact, self._text(keyword)) for keyword, fact in _FACTS.items() if keyword not in own)
        return (*lines, *(f"{fact}: {text}" for fact, text in facts if text))

    def notes(self) -> tuple[str, ...]:
        shown = next(iter(self.names))
        notes = (
            line.strip()
            for (keyword, language, _), value in self._said.items()
            if keyword in _NOTES and language == shown
            for line in " ".join(_items(value)).split("#")
        )
        return tuple(islice(filter(None, notes), _MOST_NOTES))


def _dated(labels: list[str], time: str) -> list[str]:
    """TIMEVAL says whether 201601 is a month or a week, and may stand in for the labels."""
    if not (match := _TIME_SCALE.search(time)):
        return labels
    scale, stamps = match[1], _items(time)
    if (span := _TIME_RANGE.search(time)) and (parts := _PERIODS_IN_A_YEAR.get(scale)):
        first, last = (int(span[at]) * parts + int(span[at + 1] or 1) - 1 for at in (1, 3))
        stamps = [f"{step // parts}{step % parts + 1:02}" for step in range(first, last + 1)]
    written = [
        stamp[:4] if scale == "A" else f"{stamp[:4]}{scale}{stamp[4:].lstrip('0HQMW')}" for stamp in stamps
    ]
    if not labels:
        return written
    if len(labels) != len(stamps) or scale == "A" or not all(stamp.isdigit() for stamp in stamps):
        return labels
    pairs = zip(labels, written, strict=True)
    return [stamp if label.isdigit() or not read_period(label) else label for label, stamp in pairs]


def _number(datum: bytes, where: str) -> float:
    """In this format a dash is exactly nil, and dots are the kinds of missing number."""
    if datum == b"-":
        return 0.0
    try:
        return float(datum) if datum.strip(b".:") else np.nan
    except ValueError:
        shown = quote(datum.decode(errors="replace"))
        raise BadInput("bad_number", f"{where}: {shown} under DATA is not a number.") from None


def _stretches(content: bytes, start: int) -> Iterator[bytes]:
    while start < len(content):
        stop_if_abandoned()
        gap = _GAP.search(content, start + _STRETCH)
        end = gap.end() if gap else len(content)
        yield content[start:end]
        start = end


def _numbers(content: bytes, start: int, size: int, where: str) -> Floats:
    read, count = [], 0
    for stretch in _stretches(content, start):
        data = stretch.translate(_SEPARATORS).split()
        count += len(data)
        if count <= size:
            read.append(np.array([_number(datum, where) for datum in data], dtype=float))
    if count != size:
        raise damaged(where, f"the PC-Axis file has {count:,} numbers, but its variables call for {size:,}")
    # Without the closing semicolon or a line end, the last number may have lost digits.
    if content[-1:].isdigit():
        raise damaged(where, "the PC-Axis file is cut short: it has no closing semicolon")
    return np.concatenate(read)


def _keyed_numbers(content: bytes, start: int, keys: list[list[str]], size: int, where: str) -> Floats:
    """Each row starts with its keys. The rows that such a file leaves out are those of zeros."""
    if not content[-_STRETCH:].rstrip().endswith(b";"):
        raise damaged(where, "the PC-Axis file is cut short: it has no closing semicolon")
    positions = [{text.encode(): at for at, text in enumerate(texts)} for texts in keys]
    shape = tuple(map(len, keys))
    values, seen = np.zeros(size).reshape(*shape, -1), np.zeros(shape, dtype=bool)
    data = ((datum[1] or datum[2] or b"").strip() for datum in _DATUM.finditer(content, start))
    while row := list(islice(data, len(keys))):
        place = tuple(known.get(key, -1) for known, key in zip(positions, row, strict=False))
        numbers = np.fromiter((_number(datum, where) for datum in islice(data, values.shape[-1])), float)
        if len(numbers) < values.shape[-1] or -1 in place or seen[place]:
            shown = quote(b", ".join(row).decode(errors="replace"))
            raise damaged(where, f"the row {shown} of the PC-Axis file is unknown, repeated or cut short")
        values[place], seen[place] = numbers, True
    return values.ravel()
