"""Diagnostics, models and prices, on raw or corrected data."""

from fastapi import APIRouter, Request, Response

from app.schemas.analyses.backtest import Backtest, BacktestRequest
from app.schemas.analyses.diagnose import DiagnoseRequest, Diagnosis
from app.schemas.analyses.fit import FitRequest, ModelFit
from app.schemas.analyses.forecast import Forecast, ForecastRequest
from app.schemas.analyses.impact import Impact, ImpactRequest
from app.schemas.analyses.life_table import LifeTable, LifeTableRequest
from app.server.handling import analyse
from app.server.openapi import described_post
from app.workflows import analyses

router = APIRouter(tags=["analyses"])

_DEMO = {"country": "DEMO"}
_PENSIONERS = {**_DEMO, "sex": "male", "ages": "60-90", "years": "1980-2010"}


@router.post(
    "/diagnose",
    summary="Find the cohorts and ages whose rates look wrong",
    **described_post(DiagnoseRequest, Diagnosis, {**_PENSIONERS, "method": "none"}),
)
async def diagnose(request: Request) -> Response:
    return await analyse(request, DiagnoseRequest, analyses.diagnose_table)


@router.post(
    "/fit",
    summary="Fit a mortality model",
    **described_post(FitRequest, ModelFit, {**_PENSIONERS, "model": "m7", "clip": 3}),
)
async def fit(request: Request) -> Response:
    return await analyse(request, FitRequest, analyses.fit_model)


@router.post(
    "/forecast",
    summary="Forecast rates, survival and life expectancy, with quantiles",
    **described_post(ForecastRequest, Forecast, {**_PENSIONERS, "model": "lc", "horizon": 20, "seed": 1}),
)
async def forecast(request: Request) -> Response:
    return await analyse(request, ForecastRequest, analyses.forecast_model)


@router.post(
    "/backtest",
    summary="Fit models to early years and score them on later ones",
    **described_post(
        BacktestRequest,
        Backtest,
        {**_DEMO, "models": ["lc", "m7"], "fit_years": "1960-1999", "test_years": "2000-2020"},
    ),
)
async def backtest(request: Request) -> Response:
    return await analyse(request, BacktestRequest, analyses.backtest_models)


@router.post(
    "/life-table",
    summary="Build the life table of a year or of a cohort",
    **described_post(LifeTableRequest, LifeTable, {**_DEMO, "sex": "female", "year": 2020}),
)
async def life_table(request: Request) -> Response:
    return await analyse(request, LifeTableRequest, analyses.tabulate_lives)


@router.post(
    "/impact",
    summary="Compare annuity values and models on raw and on corrected data",
    **described_post(ImpactRequest, Impact, {**_PENSIONERS, "ages": "60-95", "interest": 0.02}),
)
async def impact(request: Request) -> Response:
    return await analyse(request, ImpactRequest, analyses.measure_impact)
