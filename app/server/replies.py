"""Picks the format of an answer and writes it, with its headers."""

import re
from dataclasses import dataclass
from urllib.parse import quote

from fastapi import Request, Response

from app.formats.writers import Format, format_named
from app.schemas.common import About, Document
from app.schemas.corrections import Correction
from app.workflows.keeping import NOT_KEPT

_QUALITY = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")
_NOT_FOR_FILE_NAMES = re.compile(r"[^\w.-]+")


def negotiate(request: Request, asked: object, offered: dict[str, Format]) -> Format:
    """`format` decides, then Accept; the first one offered when neither does."""
    if asked not in (None, ""):
        return format_named(asked, offered)
    usual = next(iter(offered.values()))
    accept = request.headers.get("accept", "").lower()
    # A browser's address bar lists XML after HTML, and does not mean XTbML by it.
    if "text/html" not in accept:
        by_media_type = {format.media_type: format for format in offered.values()} | {"*/*": usual}
        for entry in sorted(accept.split(","), key=lambda entry: (-_quality(entry), "*" in entry)):
            if _quality(entry) > 0 and (format := by_media_type.get(entry.partition(";")[0].strip())):
                return format
    return usual


def _quality(entry: str) -> float:
    stated = _QUALITY.search(entry)
    return float(stated[1]) if stated else 1.0


@dataclass(frozen=True)
class TableReply:
    """A corrected table as written, ready to be sent again."""

    body: bytes
    headers: dict[str, str]
    media_type: str

    def to(self, request: Request) -> Response:
        if is_held(request, self.headers["ETag"]):
            return Response(status_code=304, headers=self.headers)
        return Response(self.body, media_type=self.media_type, headers=self.headers)


def table_reply(correction: Correction, format: Format) -> TableReply:
    variant = format.name + ("-all" if correction.other_sexes else "")
    if any(notice.code == NOT_KEPT for notice in correction.about.warnings):
        # Or a 304 would keep the warning alive in the client's cache after the result has been kept.
        variant += "-not-kept"
    headers = {
        "X-Cache": "hit" if correction.cached else "miss",
        "X-Result-ID": correction.id,
        # Weak, since gzip changes the bytes and not the table.
        "ETag": f'W/"{correction.id}-{variant}"',
        "Cache-Control": "private, no-cache",
        **_headers(correction.about, format, "table"),
    }
    return TableReply(format.write(correction), headers, format.media_type)


def is_held(request: Request, tag: str) -> bool:
    """Whether the client says that it has the answer with this ETag."""
    held = [entry.strip().removeprefix("W/") for entry in request.headers.get("if-none-match", "").split(",")]
    return request.method == "GET" and (tag.removeprefix("W/") in held or "*" in held)


def reply_with_document(request: Request, document: Document, format: Format) -> Response:
    about = document if isinstance(document, About) else None
    headers = _headers(about, format, request.url.path.rpartition("/")[2])
    return Response(format.write(document), media_type=format.media_type, headers=headers)


def _headers(about: About | None, format: Format, subject: str) -> dict[str, str]:
    headers = {"Vary": "Accept"}
    if about is not None and about.warnings:
        # Not every format has a place for warnings.
        headers["X-Warnings"] = ", ".join(dict.fromkeys(notice.code for notice in about.warnings))
    if format.name != "json":
        headers["Content-Disposition"] = attachment(about, subject + format.suffix)
    return headers


def attachment(about: About | None, ending: str) -> str:
    """A Content-Disposition whose file name keeps only the letters and digits of users' names."""
    parts = () if about is None else (about.country, about.release, about.sex, about.method)
    name = _NOT_FOR_FILE_NAMES.sub("_", "-".join([*filter(None, parts), ending])).lstrip(".-")
    plain = name.encode("ascii", "replace").decode().replace("?", "_")
    return f'attachment; filename="{plain}"' + (f"; filename*=UTF-8''{quote(name)}" if plain != name else "")
