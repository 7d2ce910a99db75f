"""Tables of q to price on, and portfolios valued on them."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.formats.readers import TABLES
from app.formats.writers import PROJECTION_FORMATS, Format
from app.routers.names import Country
from app.schemas.projections import (
    ProjectionDocument,
    ProjectionOptions,
    ProjectionRequest,
    StoredProjectionRequest,
)
from app.schemas.values import PORTFOLIO, Valuation, ValueRequest
from app.server.calls import Call, from_query, receive
from app.server.handling import backend_of, compute, jobs_of
from app.server.kept_answers import answer_from_store
from app.server.negotiation import negotiate
from app.server.openapi import NOT_MODIFIED, described_get, described_post
from app.server.replies import Reply, projection_reply
from app.workflows.backend import Backend
from app.workflows.mortality_data import MortalityData, StoredData, open_data
from app.workflows.pricing.projections import project
from app.workflows.pricing.values import VALUE_TABLES, value_portfolio

router = APIRouter(tags=["pricing"])

_TABLE = {"sex": "male", "ages": "60-95", "to_year": 2050}
_POLICIES = [
    {"id": "A1", "age": 65, "sex": "male", "amount": 12000},
    {"id": "A2", "age": 58, "sex": "female", "amount": 8000, "start_age": 65},
]


@router.post(
    "/projection",
    summary="Project closed tables of q, past and future",
    **described_post(
        ProjectionRequest, ProjectionDocument, {"country": "DEMO", **_TABLE}, formats=PROJECTION_FORMATS
    ),
)
async def projection(request: Request) -> Response:
    """A projection of stored data is kept, and `GET /results/{id}` returns its very numbers."""
    async with receive(request) as received:

        def parse() -> Call[ProjectionRequest]:
            return received.parse(ProjectionRequest, tuple(TABLES))

        def prepare(backend: Backend, call: Call[ProjectionRequest]) -> Reply:
            format = negotiate(request, call.format, PROJECTION_FORMATS)
            return _projected(open_data(backend, call.options, call.sources), call.options, format)

        if received.is_small and not (call := parse()).sources:
            return await answer_from_store(request, lambda backend: prepare(backend, call))
        return await jobs_of(request).heavy(lambda: prepare(backend_of(request), parse()).to(request))


@router.get(
    "/countries/{country}/projection",
    summary="Fetch a stored country's projected table of q",
    **described_get(StoredProjectionRequest, ProjectionDocument, _TABLE, PROJECTION_FORMATS, NOT_MODIFIED),
)
async def get_projection(request: Request, country: Country) -> Response:
    call = from_query(request).parse(StoredProjectionRequest)
    options, format = call.options, negotiate(request, call.format, PROJECTION_FORMATS)
    return await answer_from_store(
        request,
        lambda backend: _projected(StoredData(backend, options, country, options.release), options, format),
    )


def _projected(mortality: MortalityData, options: ProjectionOptions, format: Format) -> Reply:
    document = project(mortality, options)
    return projection_reply(document, format, mortality.cached)


def _described_value() -> dict[str, Any]:
    described = described_post(ValueRequest, Valuation, {"country": "DEMO", PORTFOLIO: _POLICIES})
    for body in described["openapi_extra"]["requestBody"]["content"].values():
        tables = body["schema"]["properties"]
        portfolio = tables["deaths"] | {"description": "age, sex, amount (a year); optionally id, start_age."}
        body["schema"] |= {"properties": {PORTFOLIO: portfolio, **tables}, "required": [PORTFOLIO]}
    return described


@router.post("/value", summary="Value a portfolio of annuities, raw beside corrected", **_described_value())
async def value(request: Request) -> Response:
    """The portfolio is never stored or logged. As CSV, the answer has a row for each policy."""
    response = await compute(request, ValueRequest, VALUE_TABLES, value_portfolio)
    response.headers["Cache-Control"] = "no-store"
    return response
