"""The service's routes: what each takes and returns, and the workflow that does its job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from app.formats.readers import TABLES
from app.formats.writers import FORMATS
from app.schemas.analyses.backtest import Backtest, BacktestRequest
from app.schemas.analyses.diagnose import DiagnoseRequest, Diagnosis
from app.schemas.analyses.fit import FitRequest, ModelFit
from app.schemas.analyses.forecast import Forecast, ForecastRequest
from app.schemas.analyses.impact import Impact, ImpactRequest
from app.schemas.analyses.life_table import LifeTable, LifeTableRequest
from app.schemas.births import BirthsDocument
from app.schemas.census import CENSUS_TABLES, CensusRequest, CensusShift
from app.schemas.common import Options
from app.schemas.corrections import Correction, CorrectRequest
from app.schemas.projections import ProjectionDocument, ProjectionRequest
from app.schemas.reading import Inspection, ReadOptions
from app.schemas.report import Report, ReportRequest
from app.schemas.requests import NamedData
from app.schemas.values import Valuation, ValueRequest
from app.services.correction.checks.verdict import Checks
from app.workflows import analyses, corrections
from app.workflows.backend import Backend
from app.workflows.births import show_births
from app.workflows.census import shift_census
from app.workflows.inspection import INSPECTED_TABLES, inspect_files
from app.workflows.mortality_data import MortalityData, Sources, open_data
from app.workflows.pricing.projections import project
from app.workflows.pricing.values import VALUE_TABLES, value_portfolio
from app.workflows.report import REPORT_TABLES, build_report

D = TypeVar("D")


@dataclass(frozen=True)
class Answer(Generic[D]):
    """`checks` are those of the correction that the document rests on, if it rests on one."""

    document: D
    checks: Checks | None = None


Job = Callable[[Backend, Any, Sources], Answer[D]]


@dataclass(frozen=True)
class Route(Generic[D]):
    path: str
    request: type[Options]
    document: type[D]
    job: Job[D]
    tables: tuple[str, ...] = tuple(TABLES)


def _correct(backend: Backend, request: CorrectRequest, sources: Sources) -> Answer[Correction]:
    correction = corrections.correct(backend, request, sources, FORMATS["json"])
    return Answer(correction, correction.table.checks)


def _plain(workflow: Callable[[Backend, Any, Sources], D]) -> Job[D]:
    def job(backend: Backend, request: Any, sources: Sources) -> Answer[D]:
        document = workflow(backend, request, sources)
        return Answer(document, getattr(document, "checks", None))

    return job


def _analysis(workflow: Callable[[MortalityData, Any], D]) -> Job[D]:
    def job(backend: Backend, request: Any, sources: Sources) -> Answer[D]:
        mortality = open_data(backend, request, sources)
        return Answer(workflow(mortality, request), mortality.table().checks)

    return job


CORRECT = Route("/correct", CorrectRequest, Correction, _correct)
INSPECT = Route("/inspect", ReadOptions, Inspection, _plain(inspect_files), INSPECTED_TABLES)
BIRTHS = Route("/births", NamedData, BirthsDocument, _plain(show_births))
CENSUS_SHIFT = Route("/census-shift", CensusRequest, CensusShift, _plain(shift_census), CENSUS_TABLES)
REPORT = Route("/report", ReportRequest, Report, _plain(build_report), REPORT_TABLES)
DIAGNOSE = Route("/diagnose", DiagnoseRequest, Diagnosis, _analysis(analyses.diagnose_table))
FIT = Route("/fit", FitRequest, ModelFit, _analysis(analyses.fit_model))
FORECAST = Route("/forecast", ForecastRequest, Forecast, _analysis(analyses.forecast_model))
BACKTEST = Route("/backtest", BacktestRequest, Backtest, _analysis(analyses.backtest_models))
LIFE_TABLE = Route("/life-table", LifeTableRequest, LifeTable, _analysis(analyses.tabulate_lives))
IMPACT = Route("/impact", ImpactRequest, Impact, _analysis(analyses.measure_impact))
PROJECTION = Route("/projection", ProjectionRequest, ProjectionDocument, _analysis(project))
VALUE = Route("/value", ValueRequest, Valuation, _plain(value_portfolio), VALUE_TABLES)
