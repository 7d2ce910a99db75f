"""Tables of q to price on, and portfolios valued on them."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.formats.readers import TABLES
from app.formats.writers import PROJECTION_FORMATS
from app.routers.names import Country
from app.schemas.projections import ProjectionDocument, ProjectionRequest, StoredProjectionRequest
from app.schemas.values import PORTFOLIO, Valuation, ValueRequest
from app.server.calls import Call, from_query, receive
from app.server.handling import backend_of, compute, jobs_of
from app.server.openapi import described_get, described_post
from app.server.projections import computed_projection, country_projection
from app.server.replies import negotiate
from app.workflows.pricing.values import VALUE_TABLES, value_portfolio
from app.workflows.subject import open_subject, stored_country

router = APIRouter()

_TABLE = {"sex": "male", "ages": "60-95", "to_year": 2050}
_POLICIES = [
    {"id": "A1", "age": 65, "sex": "male", "amount": 12000},
    {"id": "A2", "age": 58, "sex": "female", "amount": 8000, "start_age": 65},
]
_NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "If-None-Match has this table's ETag."}
}
# A body this small is parsed on the event loop, to see whether it only asks for a stored table.
_SMALL_BODY = 4096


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

        def job() -> Response:
            call = parse()
            format = negotiate(request, call.format, PROJECTION_FORMATS)
            subject = open_subject(backend_of(request), call.options, call.sources)
            return computed_projection(request, subject, call.options, format)

        if received.size <= _SMALL_BODY and not (call := parse()).sources:
            country = stored_country(call.options)
            return await country_projection(request, call.options, country, call.options.release, call.format)
        return await jobs_of(request).heavy(job)


@router.get(
    "/countries/{country}/projection",
    summary="Fetch a stored country's projected table of q",
    **described_get(StoredProjectionRequest, ProjectionDocument, _TABLE, PROJECTION_FORMATS, _NOT_MODIFIED),
)
async def get_projection(request: Request, country: Country) -> Response:
    call = from_query(request).parse(StoredProjectionRequest)
    return await country_projection(request, call.options, country, call.options.release, call.format)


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
