"""Answers with a projection. One that is ready does not queue behind heavy jobs."""

from fastapi import Request, Response

from app.formats.writers import PROJECTION_FORMATS, Format
from app.schemas.corrections import View
from app.schemas.projections import ProjectionDocument, ProjectionOptions
from app.server.handling import backend_of, jobs_of
from app.server.replies import attachment, is_held, negotiate, reply_with_document
from app.workflows.keeping import NOT_KEPT
from app.workflows.pricing.projections import cached_projection, project, stored_projection
from app.workflows.subject import Stored, Subject


async def country_projection(
    request: Request, options: ProjectionOptions, country: str, release: str | None, asked_format: object
) -> Response:
    format, jobs = negotiate(request, asked_format, PROJECTION_FORMATS), jobs_of(request)

    def look_up() -> tuple[Stored, ProjectionDocument | None]:
        subject = Stored(backend_of(request), options, country, release)
        return subject, cached_projection(subject, options)

    subject, found = await jobs.quick(look_up)
    if found is None:
        return await jobs.heavy(lambda: computed_projection(request, subject, options, format))
    return await _send_kept(request, found, format)


async def projection_by_id(request: Request, result_id: str, view: View, asked_format: object) -> Response:
    format = negotiate(request, asked_format, PROJECTION_FORMATS)
    found = await jobs_of(request).quick(lambda: stored_projection(backend_of(request), result_id, view))
    return await _send_kept(request, found, format)


def computed_projection(
    request: Request, subject: Subject, options: ProjectionOptions, format: Format
) -> Response:
    projection = project(subject, options)
    return _reply(request, projection, format, subject.cached)


async def _send_kept(request: Request, projection: ProjectionDocument, format: Format) -> Response:
    jobs = jobs_of(request)
    is_quick = format.name in ("json", "csv") or is_held(request, _tag(projection, format))
    return await (jobs.quick if is_quick else jobs.heavy)(lambda: _reply(request, projection, format, True))


def _tag(projection: ProjectionDocument, format: Format) -> str:
    not_kept = any(notice.code == NOT_KEPT for notice in projection.warnings)
    return f'W/"{projection.id}-{format.name}{"-not-kept" if not_kept else ""}"'


def _reply(request: Request, projection: ProjectionDocument, format: Format, cached: bool) -> Response:
    headers = {
        "X-Cache": "hit" if cached else "miss",
        "X-Result-ID": projection.id,
        "ETag": _tag(projection, format),
        "Cache-Control": "private, no-cache",
        "Vary": "Accept",
    }
    if is_held(request, headers["ETag"]):
        return Response(status_code=304, headers=headers)
    if format.name != "json":
        headers["Content-Disposition"] = attachment(projection, f"projection{format.suffix}")
    response = reply_with_document(request, projection, format)
    response.headers.update(headers)
    return response
