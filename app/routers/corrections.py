"""Corrected tables: computed, fetched by country, and fetched by id."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from app.formats.writers import FORMATS, PROJECTION_FORMATS
from app.routers.names import Country
from app.schemas.corrections import CorrectionDocument, CorrectRequest, ResultRequest, TableRequest
from app.server.access import require_write
from app.server.calls import Call, from_query, receive
from app.server.handling import backend_of, jobs_of
from app.server.kept_answers import answer_from_store, stored_table
from app.server.negotiation import negotiate
from app.server.openapi import NOT_MODIFIED, described_get, described_post, problems
from app.server.replies import Reply, projection_reply, table_reply
from app.workflows import corrections, operations
from app.workflows.backend import Backend
from app.workflows.mortality_data import stored_country
from app.workflows.pricing.projections import is_projection_id, stored_projection
from app.workflows.strictness import refuse_if_serious

router = APIRouter(tags=["corrections"])

_CORRECT = operations.correct()
_ID = "The `id` of a correction or a projection of stored data. A projection comes as from /projection."
_EXAMPLE = {"sex": "male", "ages": "60-61", "years": "1979-1980"}


@router.post(
    "/correct",
    summary="Correct uploaded or stored data",
    **described_post(_CORRECT, {"country": "DEMO", **_EXAMPLE}, responses=problems(409)),
)
async def correct(request: Request) -> Response:
    """Tables alone are corrected and not kept; with `country` and `release` they are stored as well.
    With `country` and no tables, the stored data is used.
    """
    async with receive(request) as received:

        def parse() -> Call[Any]:
            return received.parse(_CORRECT.request, _CORRECT.tables)

        if received.is_small and not (call := parse()).sources:
            country = stored_country(call.options)
            return await stored_table(request, call.options, country, call.options.release, call.format)
        return await jobs_of(request).heavy(lambda: _correct(request, parse()))


@router.get(
    "/countries/{country}/table",
    summary="Fetch a stored country's corrected table",
    **described_get(TableRequest, CorrectionDocument, _EXAMPLE, FORMATS, NOT_MODIFIED),
)
async def get_table(request: Request, country: Country) -> Response:
    call = from_query(request).parse(TableRequest)
    return await stored_table(request, call.options, country, call.options.release, call.format)


@router.get(
    "/results/{id}",
    summary="Fetch a stored correction or projection exactly as first computed",
    **described_get(ResultRequest, CorrectionDocument, formats=FORMATS, responses=NOT_MODIFIED),
)
async def get_result(request: Request, id: Annotated[str, Path(description=_ID)]) -> Response:
    call = from_query(request).parse(ResultRequest)
    format = negotiate(request, call.format, PROJECTION_FORMATS if is_projection_id(id) else FORMATS)

    def prepare(backend: Backend) -> Reply:
        if is_projection_id(id):
            projection = stored_projection(backend, id, call.options)
            refuse_if_serious(call.options, projection.warnings)
            return projection_reply(projection, format, cached=True)
        correction = corrections.stored_result(backend, id, call.options, format)
        refuse_if_serious(call.options, correction.warnings)
        return table_reply(correction, format)

    return await answer_from_store(request, prepare)


def _correct(request: Request, call: Call[CorrectRequest]) -> Response:
    format = negotiate(request, call.format, _CORRECT.formats)
    if corrections.will_store(call.options, call.sources):
        require_write(request)
    correction = _CORRECT.run(backend_of(request), call.options, call.sources, format)
    return table_reply(correction, format).to(request)
