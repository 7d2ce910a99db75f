"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Iterator

from app.formats.files.unpack import joined
from app.formats.vocabulary.words import HEADINGS, MEASURES, MONTHS, SEXES, TOTALS, fold
from app.memory import need_memory

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Of those that make equal sense, the first is taken.
_CODE_PAGES = (
    *("cp1252", "mac-roman", "cp850", "cp1250", "iso8859-2", "cp1257", "cp1254"),
    *("cp1251", "cp1253", "cp932", "cp949", "cp950"),
)
# PC-Axis and XML files name their code page.
_DECLARED = re.compile(rb"""(?:\bCODEPAGE|\A\s*<\?xml[^>]{0,40}encoding)\s*=\s*["']([-\w]{3,20})["']""")
_DECLARABLE = ("iso8859", "cp", "mac", "koi8", "shift", "euc", "big5", "gb")
_KNOWN = {*HEADINGS, *MEASURES, *MONTHS, *SEXES, *TOTALS, "jahrige", "piu", "mas"}
_SAMPLE = 1 << 15
_STRETCH = 1 << 20


def as_utf8(content: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """The text, and the name of the encoding that it was in: the one given, or else the one found."""
    encoding = encoding or _encoding(content)
    if encoding != "utf-8":
        need_memory(2 * len(content))
        content = joined(text.encode(errors="replace") for text in _decoded(content, encoding, "replace"))
    if content.startswith(codecs.BOM_UTF8) or content.endswith((b"\x1a", b"\x00")) or b"\r" in content:
        need_memory(2 * len(content))
        content = content.removeprefix(codecs.BOM_UTF8)
        for line_end in (b"\r\r\n", b"\r\n", b"\r"):
            content = content.replace(line_end, b"\n")
    return content.rstrip(b"\x1a\x00"), encoding


def _decoded(content: bytes, encoding: str, errors: str) -> Iterator[str]:
    """A stretch at a time, since Python's text can take four bytes a character."""
    if encoding in ("utf-16", "utf-32") and not content.startswith(tuple(mark for mark, _ in _MARKS)):
        encoding += "-le"
    pieces = (content[start : start + _STRETCH] for start in range(0, len(content), _STRETCH))
    return codecs.iterdecode(pieces, encoding, errors)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    # A file that was saved again as UTF-8 still declares its old code page.
    if content.isascii() or _is_utf8(content):
        return "utf-8"
    return _declared(sample) or max(_CODE_PAGES, key=lambda page: _sense(sample.decode(page, "replace")))


def _is_utf8(content: bytes) -> bool:
    try:
        for _ in _decoded(content, "utf-8", "strict"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _declared(sample: bytes) -> str | None:
    declaration = _DECLARED.search(sample)
    try:
        name = codecs.lookup(declaration[1].decode()).name if declaration else ""
    except LookupError:
        return None
    # Windows programs write their own code page under the name of Latin-1.
    return "cp1252" if name == "iso8859-1" else name if name.startswith(_DECLARABLE) else None


def _sense(text: str) -> int:
    """A code page changes only words and the gaps in numbers: take the one that gives the most known ones."""
    words = {fold(word) for word in set(re.findall(r"[^\W\d_]+", text)) if not word.isascii()}
    return len(words & _KNOWN) + bool(re.search(r"\d\u00a0\d", text))
