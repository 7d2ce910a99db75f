"""What is stored: listing, comparing and deleting releases."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from app.formats.writers import DOCUMENT_FORMATS
from app.routers.names import Country
from app.schemas.common import Options
from app.schemas.releases import Page, Paging
from app.schemas.revisions import Revisions, RevisionsRequest
from app.server.access import require_write
from app.server.calls import from_query
from app.server.handling import backend_of, jobs_of
from app.server.negotiation import negotiate
from app.server.openapi import described_get, problems
from app.server.replies import reply_with_document
from app.workflows import operations, releases
from app.workflows.demo import DEMO_RELEASE

router = APIRouter(tags=["releases"])


@router.get(
    "/countries", summary="List countries, each with its latest release", **described_get(Paging, Page)
)
async def list_countries(request: Request) -> Page:
    paging = from_query(request).parse(Paging, has_format=False).options
    return await jobs_of(request).quick(lambda: releases.list_countries(backend_of(request), paging))


@router.get(
    "/countries/{country}/releases",
    summary="List a country's releases, the latest first",
    **described_get(Paging, Page),
)
async def list_releases(request: Request, country: Country) -> Page:
    paging = from_query(request).parse(Paging, has_format=False).options
    return await jobs_of(request).quick(lambda: releases.list_releases(backend_of(request), country, paging))


@router.delete(
    "/countries/{country}/releases/{release:path}",
    summary="Delete a release and its results",
    status_code=204,
    responses=problems(401, 403, 404, 422, 503),
)
def delete_release(
    request: Request, country: Country, release: Annotated[str, Path(description="The release's name.")]
) -> None:
    # Not async, so it gets a thread of its own: it waits for no job, and no read waits for it.
    require_write(request)
    from_query(request).parse(Options, has_format=False)
    releases.delete_release(backend_of(request), country, release)


@router.get(
    "/countries/{country}/revisions",
    summary="Compare two releases, by cell and by cohort",
    **described_get(
        RevisionsRequest,
        Revisions,
        {"from": DEMO_RELEASE, "to": DEMO_RELEASE, "ages": "88-92", "years": "2009-2010"},
        DOCUMENT_FORMATS,
    ),
)
async def get_revisions(request: Request, country: Country) -> Response:
    call = from_query(request).parse(RevisionsRequest)
    compare = operations.revisions()
    format = negotiate(request, call.format, compare.formats)

    def job() -> Response:
        asked = compare.request_for(call.options, country=country)
        return reply_with_document(request, compare.run(backend_of(request), asked, {}, format), format)

    return await jobs_of(request).heavy(job)
