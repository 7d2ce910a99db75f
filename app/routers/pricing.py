"""Tables of q to price on, and portfolios valued on them."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.routers.names import Country
from app.schemas.projections import (
    ProjectionDocument,
    StoredProjectionRequest,
)
from app.schemas.values import PORTFOLIO
from app.server.calls import Call, from_query, receive
from app.server.handling import backend_of, compute, jobs_of
from app.server.kept_answers import answer_from_store
from app.server.logs import withholding_messages
from app.server.negotiation import negotiate
from app.server.openapi import NOT_MODIFIED, described_get, described_post
from app.server.replies import Reply, projection_reply
from app.workflows import operations
from app.workflows.backend import Backend

router = APIRouter(tags=["pricing"])

_PROJECTION = operations.projection()
_TABLE = {"sex": "male", "ages": "60-95", "to_year": 2050}
_POLICIES = [
    {"id": "A1", "age": 65, "sex": "male", "amount": 12000},
    {"id": "A2", "age": 58, "sex": "female", "amount": 8000, "start_age": 65},
]


@router.post(
    "/projection",
    summary="Project closed tables of q, past and future",
    **described_post(_PROJECTION, {"country": "DEMO", **_TABLE}),
)
async def projection(request: Request) -> Response:
    """A projection of stored data is kept, and `GET /results/{id}` returns its very numbers."""
    async with receive(request) as received:

        def parse() -> Call[Any]:
            return received.parse(_PROJECTION.request, _PROJECTION.tables)

        if received.is_small and not (call := parse()).sources:
            return await answer_from_store(request, lambda backend: _projected(request, backend, call))
        return await jobs_of(request).heavy(
            lambda: _projected(request, backend_of(request), parse()).to(request)
        )


@router.get(
    "/countries/{country}/projection",
    summary="Fetch a stored country's projected table of q",
    **described_get(StoredProjectionRequest, ProjectionDocument, _TABLE, _PROJECTION.formats, NOT_MODIFIED),
)
async def get_projection(request: Request, country: Country) -> Response:
    query = from_query(request).parse(StoredProjectionRequest)
    call = Call(_PROJECTION.request_for(query.options, country=country), {}, query.format)
    return await answer_from_store(request, lambda backend: _projected(request, backend, call))


def _projected(request: Request, backend: Backend, call: Call[Any]) -> Reply:
    format = negotiate(request, call.format, _PROJECTION.formats)
    document = _PROJECTION.run(backend, call.options, call.sources, format)
    return projection_reply(document, format, document.cached)


@router.post(
    "/value",
    summary="Value a portfolio of annuities, raw beside corrected",
    **described_post(
        operations.value(), {"country": "DEMO", PORTFOLIO: _POLICIES}, required_tables=(PORTFOLIO,)
    ),
)
async def value(request: Request) -> Response:
    """The portfolio is never stored or logged. As CSV, the answer has a row for each policy."""
    with withholding_messages():
        response = await compute(request, operations.value())
    response.headers["Cache-Control"] = "no-store"
    return response
