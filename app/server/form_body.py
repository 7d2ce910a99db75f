"""The fields and files of a form. Starlette's parser drops the last part of a body that was cut short."""

from dataclasses import dataclass
from io import BytesIO
from typing import IO
from urllib.parse import parse_qsl

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from app.cancellation import stop_if_abandoned
from app.errors import BadInput
from app.limits import MEGABYTE

MULTIPART, URL_ENCODED = "multipart/form-data", "application/x-www-form-urlencoded"

_MOST_PARTS = 200
_LONGEST_FIELD = MEGABYTE


@dataclass(frozen=True)
class FormFile:
    name: str
    content: bytes

    def __repr__(self) -> str:
        """For the refusal of a file that was sent as an option's value."""
        return f"the file {self.name!r}"


Fields = list[tuple[str, str | FormFile]]


def parse_multipart(body: IO[bytes], content_type: str) -> Fields:
    boundary = parse_options_header(content_type)[1].get(b"boundary")
    if boundary is None:
        raise _unreadable("its Content-Type names no boundary")
    parts = _Parts()
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": parts.begin,
                "on_header_field": parts.add_to_header,
                "on_header_value": parts.add_to_header_value,
                "on_header_end": parts.end_header,
                "on_part_data": parts.add_to_content,
                "on_part_end": parts.end,
                "on_end": parts.close,
            },
        )
        while chunk := body.read(MEGABYTE):
            stop_if_abandoned()
            parser.write(chunk)
    except FormParserError:
        raise _unreadable("it is not valid multipart data") from None
    if not parts.is_whole:
        raise _unreadable("it ends before its closing boundary")
    # The parser refers to itself, so it and whatever it holds linger until the next garbage collection.
    fields, parts.fields = parts.fields, []
    return fields


def parse_url_encoded(body: IO[bytes]) -> Fields:
    text = body.read().decode(errors="replace")
    if text.count("&") >= _MOST_PARTS:
        raise _too_many()
    if any(len(field) > _LONGEST_FIELD for field in text.split("&")):
        raise _too_long()
    return list(parse_qsl(text, keep_blank_values=True))


class _Parts:
    """Gathers the pieces that the parser finds."""

    def __init__(self) -> None:
        self.fields: Fields = []
        self.is_whole = False
        self.begin()

    def begin(self) -> None:
        self._header = self._header_value = self._disposition = b""
        self._content = BytesIO()

    def add_to_header(self, chunk: bytes, start: int, end: int) -> None:
        self._header += chunk[start:end]

    def add_to_header_value(self, chunk: bytes, start: int, end: int) -> None:
        self._header_value += chunk[start:end]

    def end_header(self) -> None:
        if self._header.lower() == b"content-disposition":
            self._disposition = self._header_value
        self._header = self._header_value = b""

    def add_to_content(self, chunk: bytes, start: int, end: int) -> None:
        self._content.write(memoryview(chunk)[start:end])

    def end(self) -> None:
        described, content = parse_options_header(self._disposition)[1], self._content.getvalue()
        self._content.close()
        if b"name" not in described:
            raise _unreadable("one of its parts has no name")
        if len(self.fields) == _MOST_PARTS:
            raise _too_many()
        name = _text(described[b"name"])
        if b"filename" in described:
            self.fields.append((name, FormFile(_text(described[b"filename"]), content)))
        elif len(content) > _LONGEST_FIELD:
            raise _too_long()
        else:
            self.fields.append((name, _text(content)))

    def close(self) -> None:
        self.is_whole = True


def _text(written: bytes) -> str:
    try:
        return written.decode()
    except UnicodeDecodeError:
        return written.decode("latin-1")


def _too_many() -> BadInput:
    return _unreadable(f"it has over {_MOST_PARTS} fields")


def _too_long() -> BadInput:
    return _unreadable(f"a field that is not a file holds over {_LONGEST_FIELD:,} bytes")


def _unreadable(cause: str) -> BadInput:
    return BadInput("bad_form", f"The form cannot be read: {cause}. Send each table as a file.")
