"""Reads a call, whether its fields come in the query, a form or JSON."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Generic

from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.types import Message

from app.errors import BadInput, TooLarge, UnsupportedMedia
from app.formats.readers import Source, Upload
from app.limits import MEGABYTE, Limits
from app.schemas.requests import R, parse_request
from app.server.form_body import FORM_TYPES, read_form
from app.server.json_body import parse_json_object

_HOW_TO_SEND = "Send multipart/form-data (curl -F) or JSON with 'Content-Type: application/json'."


@dataclass(frozen=True)
class Call(Generic[R]):
    options: R
    sources: dict[str, Source]
    format: object


@dataclass
class Received:
    """A request as it arrived. Large parts wait on disk until a job has room to `parse` them."""

    limits: Limits
    pairs: list[tuple[str, Any]] = field(default_factory=list)
    json: IO[bytes] | None = None
    size: int = 0

    def parse(self, model: type[R], tables: tuple[str, ...] = (), has_format: bool = True) -> Call[R]:
        members = {} if self.json is None else parse_json_object(_whole(self.json), self.limits)
        fields = _merged([*self.pairs, *members.items()], tables)
        sources = {name: _source(name, fields.pop(name)) for name in tables if name in fields}
        asked_format = fields.pop("format", None) if has_format else None
        options = parse_request(model, fields, tables + ("format",) * has_format)
        return Call(
            options, {name: table for name, table in sources.items() if table is not None}, asked_format
        )


def from_query(request: Request) -> Received:
    return Received(request.app.state.backend.settings, list(request.query_params.multi_items()))


@asynccontextmanager
async def receive(request: Request) -> AsyncIterator[Received]:
    """Takes in a POST's body, up to the limit on its size."""
    received = from_query(request)
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if request.headers.get("content-encoding", "identity") != "identity":
        raise UnsupportedMedia(
            "unsupported_media_type", "The body cannot be encoded; each file can be gzipped."
        )
    limited = _limited(request, received)
    if kind in FORM_TYPES:
        async with read_form(limited, kind) as form:
            if any(name.lstrip().startswith("{") for name in form):
                raise UnsupportedMedia("unsupported_media_type", f"This form looks like JSON. {_HOW_TO_SEND}")
            received.pairs += form.multi_items()
            yield received
    else:
        with SpooledTemporaryFile(MEGABYTE) as spool:
            async for chunk in limited.stream():
                if chunk and kind != "application/json":
                    raise UnsupportedMedia("unsupported_media_type", _HOW_TO_SEND)
                spool.write(chunk)
            received.json = spool if received.size else None
            yield received


def _limited(request: Request, received: Received) -> Request:
    """The same request, counting its body as it comes, since a chunked one declares no length."""
    most = received.limits.max_body_bytes
    too_large = TooLarge(
        "body_too_large",
        f"The request is over {most:,} bytes (MORTCORR_MAX_BODY_BYTES). Zip or gzip the files.",
    )
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > most:
        raise too_large

    async def counted() -> Message:
        message = await request.receive()
        received.size += len(message.get("body", b""))
        if received.size > most:
            raise too_large
        return message

    return Request(request.scope, counted)


def _merged(pairs: Iterable[tuple[str, Any]], tables: tuple[str, ...]) -> dict[str, Any]:
    """An option given several times becomes a list, which only a list option accepts."""
    given: dict[str, list[Any]] = {}
    for name, value in pairs:
        given.setdefault(name, []).append(value)
    for name in tables:
        if len(given.get(name, ())) > 1:
            raise BadInput("table_repeated", f"{name} was sent more than once; send one file for each table.")
    return {name: values[0] if len(values) == 1 else values for name, values in given.items()}


def _source(table: str, value: Any) -> Source | None:
    if isinstance(value, UploadFile):
        content = _whole(value.file)
        # A browser sends a file input that was left empty as a nameless, empty file.
        return Upload(value.filename or table, content) if content or value.filename else None
    if isinstance(value, list):
        return value
    if value in (None, ""):
        return None
    if isinstance(value, str) and "\n" in value:
        return Upload(table, value.encode())
    raise BadInput(
        "bad_table",
        f"{table} must be a file (with curl: -F {table}=@FILE) or, in JSON, a list of row objects.",
        table=table,
    )


def _whole(file: IO[bytes]) -> bytes:
    file.seek(0)
    return file.read()
