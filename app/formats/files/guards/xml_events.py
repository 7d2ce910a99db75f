"""Parses XML a stretch at a time, so that a large document is never held whole."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar
from xml.parsers import expat

from app.cancellation import stop_if_abandoned
from app.errors import BadInput

T = TypeVar("T")

_DEEPEST = 100
# Expat reads an unfinished tag again with each stretch, and keeps every different name that it meets.
_LONGEST_TAG = 4 << 20
_MOST_NAMES = 10_000
_STEP = 1 << 16


class XmlReader(Generic[T]):
    """A subclass takes in tags, named without their prefixes, and puts what it makes of them in `ready`."""

    def __init__(self, where: str) -> None:
        self.where = where
        self.ready: list[T] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def text(self, text: str) -> None:
        raise NotImplementedError

    def read(self, stretches: Iterable[bytes], encoding: str | None = None) -> Iterator[T]:
        names, depth, fed = _LocalNames(), 0, 0

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            depth += 1
            if depth > _DEEPEST:
                raise ValueError("nested too deep")
            self.start(names[tag], attributes and {names[name]: text for name, text in attributes.items()})

        def end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            self.end(names[tag])

        parser = expat.ParserCreate(encoding)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self.text, self._refuse_doctype
        for step in (one[at : at + _STEP] for one in stretches for at in range(0, len(one), _STEP)):
            stop_if_abandoned()
            parser.Parse(step, False)
            fed += len(step)
            if fed - parser.CurrentByteIndex > _LONGEST_TAG:
                raise ValueError("a tag without an end")
            yield from self.ready
            self.ready.clear()
        parser.Parse(b"", True)
        yield from self.ready

    def _refuse_doctype(self, *_: object) -> None:
        """Its entities could swell the text without bound, or name other files."""
        raise BadInput(
            "file_damaged",
            f"{self.where}: the workbook's XML has a DOCTYPE, which spreadsheet programs do not write. "
            "Open the workbook in one and save it again.",
        )


class _LocalNames(dict[str, str]):
    def __missing__(self, name: str) -> str:
        if len(self) > _MOST_NAMES:
            raise ValueError("too many different tags")
        # LibreOffice repeats some attributes under this prefix, with other meanings.
        self[name] = local = name if name.startswith("calcext:") else name.rpartition(":")[2]
        return local
