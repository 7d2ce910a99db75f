"""The census shift."""

from fastapi import APIRouter, Request, Response

from app.server.handling import compute
from app.server.openapi import described_post
from app.workflows import operations

router = APIRouter(tags=["corrections"])

_EXAMPLE = {
    "census_date": "2001-03-31",
    "census": [{"age": 81, "population": 115_000}, {"age": 82, "population": 72_000}],
    "births": [
        {"year": year, "quarter": quarter, "births": 1000 * births}
        for year, quarters in (
            (1918, (160, 168, 165, 160)),
            (1919, (145, 150, 175, 225)),
            (1920, (270, 250, 230, 215)),
        )
        for quarter, births in enumerate(quarters, start=1)
    ],
}


@router.post(
    "/census-shift",
    summary="Move a census to mid-year, allowing for uneven birthdays",
    **described_post(operations.census_shift(), _EXAMPLE),
)
async def census_shift(request: Request) -> Response:
    return await compute(request, operations.census_shift())
