"""Writes an answer in its format, with its headers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from urllib.parse import quote

from fastapi import Request, Response

from app.formats.writers import Format
from app.schemas.common import About, Document
from app.schemas.corrections import Correction
from app.schemas.projections import ProjectionDocument
from app.workflows.keeping import NOT_KEPT

_NOT_FOR_FILE_NAMES = re.compile(r"[^\w.-]+")
# Formats other than JSON are written cell by cell, which takes a while for a large table.
_FEW_CELLS = 1000


@dataclass(frozen=True)
class Reply:
    """An answer with an ETag. Its body is written only for a client that does not have it yet."""

    headers: dict[str, str]
    media_type: str
    body: bytes | Callable[[], bytes]
    is_quick_to_write: bool

    def is_held_by(self, request: Request) -> bool:
        return is_held(request, self.headers["ETag"])

    def written(self) -> "Reply":
        return replace(self, body=self.content(), is_quick_to_write=True)

    def content(self) -> bytes:
        return self.body if isinstance(self.body, bytes) else self.body()

    def to(self, request: Request) -> Response:
        if self.is_held_by(request):
            return Response(status_code=304, headers=self.headers)
        return Response(self.content(), media_type=self.media_type, headers=self.headers)


def table_reply(correction: Correction, format: Format) -> Reply:
    format.check(correction)
    variant = format.name + ("-all" if correction.other_sexes else "")
    headers = _result_headers(correction.id, variant, correction.about, correction.cached)
    return Reply(
        headers | _headers(correction.about, format, "table"),
        format.media_type,
        lambda: format.write(correction),
        is_quick_to_write=format.name == "json" or correction.table.deaths.size <= _FEW_CELLS,
    )


def projection_reply(projection: ProjectionDocument, format: Format, cached: bool) -> Reply:
    headers = _result_headers(projection.id, format.name, projection, cached)
    return Reply(
        headers | _headers(projection, format, "projection"),
        format.media_type,
        lambda: format.write(projection),
        is_quick_to_write=format.name == "json",
    )


def _result_headers(result_id: str, variant: str, about: About, cached: bool) -> dict[str, str]:
    """`variant` tells apart the answers that one id can have."""
    if any(notice.code == NOT_KEPT for notice in about.warnings):
        # Or a 304 would keep the warning alive in the client's cache after the result has been kept.
        variant += "-not-kept"
    return {
        "X-Cache": "hit" if cached else "miss",
        "X-Result-ID": result_id,
        # Weak, since gzip changes the bytes and not the table.
        "ETag": f'W/"{result_id}-{variant}"',
        "Cache-Control": "private, no-cache",
    }


def is_held(request: Request, tag: str) -> bool:
    """Whether the client says that it has the answer with this ETag."""
    held = [entry.strip().removeprefix("W/") for entry in request.headers.get("if-none-match", "").split(",")]
    return request.method == "GET" and (tag.removeprefix("W/") in held or "*" in held)


def reply_with_document(request: Request, document: Document, format: Format) -> Response:
    headers = _headers(document, format, request.url.path.rpartition("/")[2])
    return Response(format.write(document), media_type=format.media_type, headers=headers)


def _headers(document: Document, format: Format, name: str) -> dict[str, str]:
    headers = {"Vary": "Accept"}
    if warnings := getattr(document, "warnings", ()):
        # Not every format has a place for warnings.
        headers["X-Warnings"] = ", ".join(dict.fromkeys(notice.code for notice in warnings))
    if format.name != "json":
        about = document if isinstance(document, About) else None
        headers["Content-Disposition"] = attachment(about, name + format.suffix)
    return headers


def attachment(about: About | None, ending: str) -> str:
    """A Content-Disposition whose file name keeps only the letters and digits of users' names."""
    parts = () if about is None else (about.country, about.release, about.sex, about.method)
    name = _NOT_FOR_FILE_NAMES.sub("_", "-".join([*filter(None, parts), ending])).lstrip(".-")
    plain = name.encode("ascii", "replace").decode().replace("?", "_")
    return f'attachment; filename="{plain}"' + (f"; filename*=UTF-8''{quote(name)}" if plain != name else "")
