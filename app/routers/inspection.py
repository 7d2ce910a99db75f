"""How the inputs were understood."""

from fastapi import APIRouter, Request, Response

from app.formats.readers import TABLES
from app.schemas.births import BirthsDocument
from app.schemas.reading import Inspection, ReadOptions, TidyTable
from app.schemas.requests import NamedData
from app.server.handling import compute
from app.server.openapi import described_post
from app.workflows.births import show_births
from app.workflows.inspection import INSPECTED_TABLES, READ_TABLES, inspect_files, read_file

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
    **described_post(ReadOptions, Inspection, _EXAMPLE, INSPECTED_TABLES),
)
async def inspect(request: Request) -> Response:
    return await compute(request, ReadOptions, INSPECTED_TABLES, inspect_files)


@router.post(
    "/read",
    summary="Read one table, and return it as plain rows with the layout that it was read by",
    **described_post(ReadOptions, TidyTable, _EXAMPLE, READ_TABLES),
)
async def read(request: Request) -> Response:
    return await compute(request, ReadOptions, READ_TABLES, read_file)


@router.post(
    "/births",
    summary="Show the births of uploaded or stored data by month, and each year's mean birthday",
    **described_post(NamedData, BirthsDocument, {"country": "DEMO"}),
)
async def births(request: Request) -> Response:
    return await compute(request, NamedData, tuple(TABLES), show_births)
