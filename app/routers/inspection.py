"""How the inputs were understood."""

from fastapi import APIRouter, Request, Response

from app.server.handling import compute
from app.server.openapi import described_post
from app.workflows import operations

router = APIRouter(tags=["corrections"])

_EXAMPLE = {
    "deaths": [
        {"Année": year, "Âge": age, "Décès": deaths}
        for year in (2019, 2020)
        for age, deaths in (("98", 41), ("99", 30), ("100 ans et plus", 52))
    ]
}


@router.post(
    "/inspect",
    summary="Show how files are understood: layout, columns, coverage and what is left out",
    **described_post(operations.inspect(), _EXAMPLE),
)
async def inspect(request: Request) -> Response:
    return await compute(request, operations.inspect())


@router.post(
    "/read",
    summary="Read one table, and return it as plain rows with the layout that it was read by",
    **described_post(operations.read(), _EXAMPLE),
)
async def read(request: Request) -> Response:
    return await compute(request, operations.read())


@router.post(
    "/births",
    summary="Show the births of uploaded or stored data by month, and each year's mean birthday",
    **described_post(operations.births(), {"country": "DEMO"}),
)
async def births(request: Request) -> Response:
    return await compute(request, operations.births())
