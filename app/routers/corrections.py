"""Corrected tables: computed, fetched by country, and fetched by id."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from app.formats.readers import TABLES
from app.formats.writers import FORMATS
from app.routers.names import Country
from app.schemas.corrections import CorrectionDocument, CorrectRequest, TableRequest, View
from app.server.access import require_write
from app.server.calls import Call, from_query, receive
from app.server.handling import backend_of, jobs_of
from app.server.kept_answers import answer_from_store, stored_table
from app.server.negotiation import negotiate
from app.server.openapi import described_get, described_post, problems
from app.server.replies import table_reply
from app.workflows import corrections
from app.workflows.subject import stored_country

router = APIRouter(tags=["corrections"])

_EXAMPLE = {"sex": "male", "ages": "60-61", "years": "1979-1980"}
_NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "If-None-Match has this table's ETag."}
}
# A body this small is parsed on the event loop, to see whether it only asks for a stored table.
_SMALL_BODY = 4096


@router.post(
    "/correct",
    summary="Correct uploaded or stored data",
    **described_post(
        CorrectRequest,
        CorrectionDocument,
        {"country": "DEMO", **_EXAMPLE},
        formats=FORMATS,
        responses=problems(409),
    ),
)
async def correct(request: Request) -> Response:
    """Tables alone are corrected and not kept; with `country` and `release` they are stored as well.
    With `country` and no tables, the stored data is used.
    """
    async with receive(request) as received:

        def parse() -> Call[CorrectRequest]:
            return received.parse(CorrectRequest, tuple(TABLES))

        if received.size <= _SMALL_BODY and not (call := parse()).sources:
            country = stored_country(call.options)
            return await stored_table(request, call.options, country, call.options.release, call.format)
        return await jobs_of(request).heavy(lambda: _correct(request, parse()))


@router.get(
    "/countries/{country}/table",
    summary="Fetch a stored country's corrected table",
    **described_get(TableRequest, CorrectionDocument, _EXAMPLE, FORMATS, _NOT_MODIFIED),
)
async def get_table(request: Request, country: Country) -> Response:
    call = from_query(request).parse(TableRequest)
    return await stored_table(request, call.options, country, call.options.release, call.format)


@router.get(
    "/results/{id}",
    summary="Fetch a stored correction exactly as first computed",
    **described_get(View, CorrectionDocument, formats=FORMATS, responses=_NOT_MODIFIED),
)
async def get_result(
    request: Request, id: Annotated[str, Path(description="The `id` of a correction of stored data.")]
) -> Response:
    call = from_query(request).parse(View)
    format = negotiate(request, call.format, FORMATS)
    return await answer_from_store(
        request,
        lambda backend: table_reply(corrections.stored_result(backend, id, call.options, format), format),
    )


def _correct(request: Request, call: Call[CorrectRequest]) -> Response:
    format = negotiate(request, call.format, FORMATS)
    if corrections.will_store(call.options, call.sources):
        require_write(request)
    correction = corrections.correct(backend_of(request), call.options, call.sources, format)
    return table_reply(correction, format).to(request)
