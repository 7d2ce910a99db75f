"""Reads a call, whether its fields come in the query, a form or JSON."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from typing import IO, Any, Generic

from starlette.requests import Request

from app.errors import BadInput, UnsupportedMedia
from app.formats.readers import TableInput, Upload
from app.limits import Limits
from app.memory import need_memory
from app.schemas.requests import R, parse_request
from app.server.body import spooled_body
from app.server.form_body import MULTIPART, URL_ENCODED, FormFile, parse_multipart, parse_url_encoded
from app.server.json_body import parse_json_object

_SMALL_BODY = 4096
_HOW_TO_SEND = "Send multipart/form-data (curl -F) or JSON with 'Content-Type: application/json'."


@dataclass(frozen=True)
class Call(Generic[R]):
    options: R
    sources: dict[str, TableInput]
    format: object


@dataclass(frozen=True)
class Received:
    """A request as it arrived. Its body stays unparsed until a job has room to `parse` it."""

    limits: Limits
    query: list[tuple[str, Any]] = field(default_factory=list)
    content_type: str = ""
    body: IO[bytes] | None = None
    size: int = 0

    @property
    def is_small(self) -> bool:
        """Whether it can be parsed on the event loop, to see if it only asks for a stored result."""
        return self.size <= _SMALL_BODY

    def parse(self, model: type[R], tables: tuple[str, ...] = (), has_format: bool = True) -> Call[R]:
        fields = _merged([*self.query, *self._body_fields()], tables)
        sources = {name: _source(name, fields.pop(name)) for name in tables if name in fields}
        if isinstance(layout := fields.get("layout"), FormFile):
            fields["layout"] = layout.content
        asked_format = fields.pop("format", None) if has_format else None
        options = parse_request(model, fields, tables + ("format",) * has_format)
        return Call(
            options, {name: table for name, table in sources.items() if table is not None}, asked_format
        )

    def _body_fields(self) -> Iterable[tuple[str, Any]]:
        if self.body is None or not self.size:
            return ()
        self.body.seek(0)
        kind = self.content_type.partition(";")[0].strip().lower()
        if kind == "application/json":
            return parse_json_object(self.body, self.limits).items()
        if kind == MULTIPART:
            need_memory(1.2 * self.size)
            form = parse_multipart(self.body, self.content_type)
        elif kind == URL_ENCODED:
            # The bytes, the text, and the text in pieces.
            need_memory(4 * self.size)
            form = parse_url_encoded(self.body)
        else:
            raise UnsupportedMedia("unsupported_media_type", _HOW_TO_SEND)
        if any(name.lstrip().startswith("{") for name, _ in form):
            raise UnsupportedMedia("unsupported_media_type", f"This form looks like JSON. {_HOW_TO_SEND}")
        return form


def from_query(request: Request) -> Received:
    return Received(request.app.state.backend.settings, list(request.query_params.multi_items()))


@asynccontextmanager
async def receive(request: Request) -> AsyncIterator[Received]:
    """Takes in a POST's body, up to the limit on its size."""
    if request.headers.get("content-encoding", "identity") != "identity":
        raise UnsupportedMedia(
            "unsupported_media_type",
            "The body cannot be compressed, but each file can be gzipped.",
        )
    content_type = request.headers.get("content-type", "")
    async with spooled_body(request, request.app.state.backend.settings) as (body, size):
        yield replace(from_query(request), content_type=content_type, body=body, size=size)


def _merged(pairs: Iterable[tuple[str, Any]], tables: tuple[str, ...]) -> dict[str, Any]:
    """An option given several times becomes a list, which only a list option accepts."""
    given: dict[str, list[Any]] = {}
    for name, value in pairs:
        given.setdefault(name, []).append(value)
    for name in tables:
        if len(given.get(name, ())) > 1:
            raise BadInput("table_repeated", f"{name} was sent more than once; send one file for each table.")
    return {name: values[0] if len(values) == 1 else values for name, values in given.items()}


def _source(table: str, value: Any) -> TableInput | None:
    if isinstance(value, FormFile):
        # A browser sends a file input that was left empty as a nameless, empty file.
        return Upload(value.name or table, value.content) if value.content or value.name else None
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
