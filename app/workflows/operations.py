"""Every operation: what it takes, what it returns and what does its job.

Routes, commands and the library all read this table, and all compute through `Operation.run`. An entry is a
function that imports its own code, since loading the models would slow a command that only corrects by half.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, TypeAlias, TypeVar

from app.formats.readers import TABLES
from app.formats.writers import DOCUMENT_FORMATS, FORMATS, PROJECTION_FORMATS, Format
from app.schemas.common import Document, Options, Strictness
from app.schemas.corrections import Correction, CorrectRequest
from app.schemas.projections import ProjectionDocument, ProjectionRequest
from app.schemas.reading import Inspection, TidyTable
from app.schemas.requests import NamedData, ReadRequest
from app.workflows.backend import Backend
from app.workflows.mortality_data import MortalityData, Sources, open_data
from app.workflows.strictness import refuse_if_serious

D = TypeVar("D", bound=Document | Correction)

Workflow: TypeAlias = Callable[[Backend, Any, Sources, Format], D]


@dataclass(frozen=True)
class Operation(Generic[D]):
    """`name` is that of its route and of its command. The first of `formats` is the route's usual one."""

    name: str
    request: type[Strictness]
    answer: type[D]
    workflow: Workflow[D]
    tables: tuple[str, ...] = TABLES
    formats: dict[str, Format] = field(default_factory=lambda: DOCUMENT_FORMATS)

    def run(
        self, backend: Backend, request: Strictness, sources: Sources, format: Format = FORMATS["json"]
    ) -> D:
        """The answer, which has `warnings`. `format` is the one that it will be written in."""
        answer = self.workflow(backend, request, sources, format)
        refuse_if_serious(request, getattr(answer, "warnings", ()))
        return answer

    def request_for(self, options: Options, **names: str | None) -> Strictness:
        """The request for a stored `country` and `release` that are named apart from checked options."""
        given = {name: getattr(options, name) for name in options.model_fields_set}
        fields: dict[str, Any] = given | names
        return self.request.model_construct(None, **fields)


OPERATIONS: dict[str, Callable[[], Operation[Any]]] = {}


def _listed(entry: Callable[[], Operation[D]]) -> Callable[[], Operation[D]]:
    OPERATIONS[entry.__name__.replace("_", "-")] = once = cache(entry)
    return once


def _in_any_format(workflow: Callable[[Backend, Any, Sources], D]) -> Workflow[D]:
    return lambda backend, request, sources, _format: workflow(backend, request, sources)


def _on_the_data(analysis: Callable[[MortalityData, Any], D]) -> Workflow[D]:
    return lambda backend, request, sources, _format: analysis(open_data(backend, request, sources), request)


@_listed
def correct() -> Operation[Correction]:
    from app.workflows import corrections

    return Operation("correct", CorrectRequest, Correction, corrections.correct, formats=FORMATS)


@_listed
def read() -> Operation[TidyTable]:
    from app.workflows.inspection import READ_TABLES, read_file

    return Operation("read", ReadRequest, TidyTable, _in_any_format(read_file), READ_TABLES)


@_listed
def inspect() -> Operation[Inspection]:
    from app.workflows.inspection import INSPECTED_TABLES, inspect_files

    return Operation("inspect", ReadRequest, Inspection, _in_any_format(inspect_files), INSPECTED_TABLES)


@_listed
def births() -> Operation[Any]:
    from app.schemas.births import BirthsDocument
    from app.workflows.births import show_births

    return Operation("births", NamedData, BirthsDocument, _in_any_format(show_births))


@_listed
def census_shift() -> Operation[Any]:
    from app.schemas.census import CENSUS_TABLES, CensusRequest, CensusShift
    from app.workflows.census import shift_census

    return Operation("census-shift", CensusRequest, CensusShift, _in_any_format(shift_census), CENSUS_TABLES)


@_listed
def revisions() -> Operation[Any]:
    from app.schemas.revisions import CountryRevisionsRequest, Revisions
    from app.workflows.revisions import compare

    return Operation("revisions", CountryRevisionsRequest, Revisions, _in_any_format(compare), tables=())


@_listed
def diagnose() -> Operation[Any]:
    from app.schemas.analyses.diagnose import DiagnoseRequest, Diagnosis
    from app.workflows.analyses import diagnose_table

    return Operation("diagnose", DiagnoseRequest, Diagnosis, _on_the_data(diagnose_table))


@_listed
def fit() -> Operation[Any]:
    from app.schemas.analyses.fit import FitRequest, ModelFit
    from app.workflows.analyses import fit_model

    return Operation("fit", FitRequest, ModelFit, _on_the_data(fit_model))


@_listed
def forecast() -> Operation[Any]:
    from app.schemas.analyses.forecast import Forecast, ForecastRequest
    from app.workflows.analyses import forecast_model

    return Operation("forecast", ForecastRequest, Forecast, _on_the_data(forecast_model))


@_listed
def backtest() -> Operation[Any]:
    from app.schemas.analyses.backtest import Backtest, BacktestRequest
    from app.workflows.analyses import backtest_models

    return Operation("backtest", BacktestRequest, Backtest, _on_the_data(backtest_models))


@_listed
def life_table() -> Operation[Any]:
    from app.schemas.analyses.life_table import LifeTable, LifeTableRequest
    from app.workflows.analyses import tabulate_lives

    return Operation("life-table", LifeTableRequest, LifeTable, _on_the_data(tabulate_lives))


@_listed
def impact() -> Operation[Any]:
    from app.schemas.analyses.impact import Impact, ImpactRequest
    from app.workflows.analyses import measure_impact

    return Operation("impact", ImpactRequest, Impact, _on_the_data(measure_impact))


@_listed
def projection() -> Operation[ProjectionDocument]:
    from app.workflows.pricing.projections import project

    def analysis(mortality: MortalityData, request: ProjectionRequest) -> ProjectionDocument:
        document = project(mortality, request)
        return document.model_copy(update={"cached": mortality.cached})

    workflow = _on_the_data(analysis)
    return Operation(
        "projection", ProjectionRequest, ProjectionDocument, workflow, formats=PROJECTION_FORMATS
    )


@_listed
def value() -> Operation[Any]:
    from app.schemas.values import Valuation, ValueRequest
    from app.workflows.pricing.values import VALUE_TABLES, value_portfolio

    return Operation("value", ValueRequest, Valuation, _in_any_format(value_portfolio), VALUE_TABLES)


@_listed
def report() -> Operation[Any]:
    from app.schemas.report import Report, ReportRequest
    from app.web.report import REPORT_FORMATS
    from app.workflows.report import REPORT_TABLES, build_report

    workflow = _in_any_format(build_report)
    return Operation("report", ReportRequest, Report, workflow, REPORT_TABLES, REPORT_FORMATS)
