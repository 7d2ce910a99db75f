"""The readers' test files with their headings in an invented language, and what then becomes of them."""

import gzip
import io
import random
import re
import zipfile
from dataclasses import replace

from app.errors import BadInput
from tests.formats.readers.nation import numbers

_WORD = re.compile(r"[^\W\d_]{2,}")
# No number shows a unit or the day of a count, so a file without these words would be another file.
_KEPT = re.compile(r"thous|tausend|millier|tusen|dec|dez|mid|jun|jul|jan|mult", re.IGNORECASE)
_XML_TEXT = re.compile(r"(?<=>)[^<>]+(?=</t>)")


def scrambled(sample, original, seed):
    """Some or all of the headings' words are replaced, wherever they stand."""
    chance, [layout] = random.Random(seed), original.layout.values()
    headings = " ".join(heading for part in layout.split() for heading in part.headings or ())
    words = sorted(set(_WORD.findall(re.sub(r"\{\w+\}", "", headings))))
    share = chance.choice([0.3, 0.6, 1])
    invented = {
        word: "".join(chance.choices("qxzkvj", k=6)).title()
        for word in words
        if chance.random() < share and not _KEPT.match(word)
    }

    def rewritten(text):
        return _WORD.sub(lambda word: invented.get(word[0], word[0]), text)

    content = sample.content.encode() if isinstance(sample.content, str) else sample.content
    if not isinstance(content, bytes):
        return sample
    return replace(sample, content=_in_file(content, rewritten, layout.split()[0].encoding))


def _in_file(content, rewritten, encoding):
    if content.startswith(b"\x1f\x8b"):
        return _in_file(gzip.decompress(content), rewritten, encoding)
    if not content.startswith(b"PK"):
        return rewritten(content.decode(encoding)).encode(encoding) if encoding else content
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            file = old.read(name)
            if name.endswith(".xml"):
                file = _XML_TEXT.sub(lambda text: rewritten(text[0]), file.decode()).encode()
            elif name.endswith((".csv", ".txt")):
                file = _in_file(file, rewritten, encoding)
            new.writestr(name, file)
    return packed.getvalue()


def is_right(table, original):
    """Cells may be lacking, but none may hold another number than it did."""
    found, right = numbers(table), numbers(original)
    return all(abs(value - right.get(cell, -1)) <= 1e-6 * value for cell, value in found.items())


def is_flagged(table):
    return any(notice.severity == "serious" for notice in table.warnings)


def followed(sample):
    """The refusal, if any, and the tables that are read unaided or by each piece of advice."""
    try:
        return None, [sample.read()]
    except BadInput as error:
        return error, [sample.read(**advice["options"]) for advice in error.advice]
