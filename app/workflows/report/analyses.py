"""The analyses that show a correction's effect, each on the raw and on the corrected table."""

from collections.abc import Callable
from typing import Any, TypeVar

from app.errors import BadInput, TooLarge
from app.schemas.analyses.diagnose import MOST_SIGNATURES, DiagnoseRequest, Diagnosis
from app.schemas.analyses.fit import FitRequest
from app.schemas.analyses.forecast import ForecastRequest
from app.schemas.analyses.impact import ImpactRequest
from app.schemas.report import ReportRequest
from app.schemas.requests import DataRequest
from app.services.lexis import Grid
from app.services.models.registry import AUTO_MODEL, MODELS
from app.services.models.windows import analysed
from app.services.spans import Span
from app.workflows import analyses
from app.workflows.analyses.windows import experience_of
from app.workflows.mortality_data import MortalityData

D = TypeVar("D", bound=DataRequest)
T = TypeVar("T")
Jobs = dict[str, Callable[[], object]]

# Where deaths are many enough for a stripe to show, and the ages that an annuity's model can follow.
_CLEAR_AGES, _PENSION_AGES, _LEAST_AGES = Span(40, 95), Span(55, 130), 10


def report_window(mortality: MortalityData, request: ReportRequest) -> Grid:
    usual = analysed(experience_of(mortality.table()), request.ages, request.years).grid
    return usual if request.ages else usual.window(_part(usual.age_span, _CLEAR_AGES), None)


def run_analyses(
    mortality: MortalityData, request: ReportRequest, grid: Grid
) -> tuple[dict[str, Any], dict[str, str]]:
    """By member of the report: the analyses that ran, and why the others could not."""
    window = {"ages": str(grid.age_span), "years": str(grid.year_span)}
    jobs: Jobs = {}
    if "diagnostics" in request.sections:
        jobs["diagnosis"] = lambda: _diagnoses(mortality, window)
    if "models" in request.sections:
        jobs |= _model_jobs(mortality, request, grid, window)
    done, omitted = {}, {}
    for name, job in jobs.items():
        try:
            done[name] = job()
        except (BadInput, TooLarge) as refusal:
            omitted[name] = refusal.detail
    return done, omitted


def _model_jobs(mortality: MortalityData, request: ReportRequest, grid: Grid, window: dict[str, str]) -> Jobs:
    def forecast(model: str) -> object:
        options: dict[str, Any] = window | {"model": model, "seed": request.seed}
        if model == AUTO_MODEL:
            # It chooses its own years, as it does for the value.
            options["years"] = request.years
        return _compared(mortality, analyses.forecast_model, ForecastRequest, options)

    is_auto = request.model == AUTO_MODEL
    fitted = window | {"model": "lc" if is_auto else request.model}
    priced: dict[str, Any] = window | {
        "ages": _part(grid.age_span, _PENSION_AGES),
        # Without a cohort term, a model spreads a false cohort over all prices and shows none.
        "model": request.model if not is_auto and MODELS[request.model].cohort_term else "apc",
        "interest": request.interest,
        "seed": request.seed,
    }
    jobs: Jobs = {
        "fit": lambda: _compared(mortality, analyses.fit_model, FitRequest, fitted),
        "forecast": lambda: forecast(request.model),
        "impact": lambda: analyses.measure_impact(mortality, ImpactRequest(method=request.method, **priced)),
    }
    if request.pricing_model != request.model:
        jobs["auto_forecast"] = lambda: forecast(AUTO_MODEL)
    return jobs


def _part(ages: Span, wanted: Span) -> Span:
    shared = ages.overlap(wanted)
    return shared if shared and shared.length >= _LEAST_AGES else ages


def _compared(
    mortality: MortalityData,
    analysis: Callable[[MortalityData, D], T],
    request: type[D],
    options: dict[str, Any],
) -> dict[str, T]:
    sides = {"raw": mortality.uncorrected(), "corrected": mortality}
    return {
        name: analysis(side, request(method=side.selection.method, **options)) for name, side in sides.items()
    }


def _diagnoses(mortality: MortalityData, window: dict[str, Any]) -> dict[str, Diagnosis]:
    """With the signatures of every cohort that is suspect on either side."""
    found = analyses.diagnose_table(mortality, DiagnoseRequest(**window))
    suspects = dict.fromkeys(one.cohort for one in (*found.suspect_cohorts_raw, *found.suspect_cohorts))
    options = window | {"cohorts": list(suspects)[:MOST_SIGNATURES]}
    return _compared(mortality, analyses.diagnose_table, DiagnoseRequest, options)
