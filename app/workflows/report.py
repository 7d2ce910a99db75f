"""Gathers the analyses that show a correction's effect, each on the raw and on the corrected table."""

from collections.abc import Callable
from typing import Any, TypeVar

from app.errors import BadInput, TooLarge
from app.formats.writers.layout import cohort_records
from app.schemas.analyses.diagnose import MOST_SIGNATURES, DiagnoseRequest, Diagnosis
from app.schemas.analyses.fit import FitRequest
from app.schemas.analyses.forecast import ForecastRequest
from app.schemas.analyses.impact import ImpactRequest
from app.schemas.releases import Coverage
from app.schemas.report import Report, ReportRequest
from app.schemas.requests import DataRequest
from app.services.lexis import Grid
from app.services.models.registry import MODELS
from app.services.spans import Span
from app.workflows import analyses
from app.workflows.analyses.windows import analysed, experience_of
from app.workflows.births import births_document
from app.workflows.mortality_data import MortalityData

D = TypeVar("D", bound=DataRequest)
T = TypeVar("T")

# Where deaths are many enough for a stripe to show, and the ages that an annuity's model can follow.
_CLEAR_AGES, _PENSION_AGES, _LEAST_AGES = Span(40, 95), Span(55, 130), 10


def build_report(mortality: MortalityData, request: ReportRequest) -> Report:
    grid = _window(mortality, request)
    window: dict[str, Any] = {"ages": str(grid.age_span), "years": str(grid.year_span)}
    modelled = window | {"model": request.model}
    priced = window | {
        "ages": _part(grid.age_span, _PENSION_AGES),
        # Without a cohort term, a model spreads a false cohort over all prices and shows none.
        "model": request.model if MODELS[request.model].cohort_term else "apc",
        "interest": request.interest,
    }
    jobs: dict[str, Callable[[], object]] = {}
    if "diagnostics" in request.sections:
        jobs["diagnosis"] = lambda: _diagnoses(mortality, window)
    if "models" in request.sections:
        jobs["fit"] = lambda: _compared(mortality, analyses.fit_model, FitRequest, modelled)
        jobs["forecast"] = lambda: _compared(mortality, analyses.forecast_model, ForecastRequest, modelled)
        jobs["impact"] = lambda: analyses.measure_impact(
            mortality, ImpactRequest(method=request.method, **priced)
        )
    done, omitted = {}, {}
    for name, job in jobs.items():
        try:
            done[name] = job()
        except (BadInput, TooLarge) as refusal:
            omitted[name] = refusal.detail
    return Report.model_validate(
        {
            **mortality.about(window | request.model_dump(include={"model", "interest", "sections"})),
            **done,
            "coverage": Coverage.of(mortality.dataset),
            "cohorts": cohort_records(mortality.table().window(grid.age_span, grid.year_span)),
            "births": births_document(mortality.dataset.births),
            "omitted": omitted,
        }
    )


def _window(mortality: MortalityData, request: ReportRequest) -> Grid:
    usual = analysed(experience_of(mortality.table()), request.ages, request.years).grid
    return usual if request.ages else usual.window(_part(usual.age_span, _CLEAR_AGES), None)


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
