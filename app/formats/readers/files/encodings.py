"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs
import re

from app.formats.readers.vocabulary.words import HEADINGS, MEASURES, MONTHS, SEXES, fold

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac-roman", "cp850", "cp1250")
_KNOWN = {*HEADINGS, *MEASURES, *MONTHS, *SEXES, "jahrige", "piu", "mas"}
_SAMPLE = 1 << 15


def as_utf8(content: bytes) -> tuple[bytes, str]:
    """The text, and the name of the encoding that it was in."""
    encoding = _encoding(content)
    if encoding != "utf-8":
        content = content.decode(encoding, errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.rstrip(b"\x1a\x00"), encoding


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            return max(_CODE_PAGES, key=lambda code_page: _sense(sample.decode(code_page, errors="replace")))
    return "utf-8"


def _sense(text: str) -> int:
    """A code page changes only words and the gaps in numbers: take the one that gives the most known ones."""
    words = {fold(word) for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
    return len(words & _KNOWN) + bool(re.search(r"\d\u00a0\d", text))
