"""Diagnostics, models and prices, on raw or corrected data."""

from fastapi import APIRouter, Request, Response

from app.server.handling import compute
from app.server.openapi import described_post
from app.workflows import operations

router = APIRouter(tags=["analyses"])

_DEMO = {"country": "DEMO"}
_PENSIONERS = {**_DEMO, "sex": "male", "ages": "60-90", "years": "1980-2010"}


@router.post(
    "/diagnose",
    summary="Find the cohorts and ages whose rates look wrong",
    **described_post(operations.diagnose(), {**_PENSIONERS, "method": "none"}),
)
async def diagnose(request: Request) -> Response:
    return await compute(request, operations.diagnose())


@router.post(
    "/fit",
    summary="Fit a mortality model",
    **described_post(operations.fit(), {**_PENSIONERS, "model": "m7", "clip": 3}),
)
async def fit(request: Request) -> Response:
    return await compute(request, operations.fit())


@router.post(
    "/forecast",
    summary="Forecast rates, survival and life expectancy, with quantiles",
    **described_post(operations.forecast(), {**_PENSIONERS, "model": "lc", "horizon": 20, "seed": 1}),
)
async def forecast(request: Request) -> Response:
    return await compute(request, operations.forecast())


@router.post(
    "/backtest",
    summary="Fit models to early years and score them on later ones",
    **described_post(
        operations.backtest(),
        {**_DEMO, "models": ["lc", "m7"], "fit_years": "1960-1999", "test_years": "2000-2020"},
    ),
)
async def backtest(request: Request) -> Response:
    return await compute(request, operations.backtest())


@router.post(
    "/life-table",
    summary="Build the life table of a year or of a cohort",
    **described_post(operations.life_table(), {**_DEMO, "sex": "female", "year": 2020}),
)
async def life_table(request: Request) -> Response:
    return await compute(request, operations.life_table())


@router.post(
    "/impact",
    summary="Compare annuity values and models on raw and on corrected data",
    **described_post(operations.impact(), {**_PENSIONERS, "ages": "60-95", "interest": 0.02}),
)
async def impact(request: Request) -> Response:
    return await compute(request, operations.impact())
