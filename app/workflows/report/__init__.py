"""The report on a correction: what was read and done, what it changed, and what is still wrong."""

from collections.abc import Iterable

from app.formats.readers import TABLES
from app.formats.writers import FORMATS
from app.formats.writers.layout import cohort_records
from app.schemas.corrections import TableOptions
from app.schemas.releases import Coverage
from app.schemas.report import Report, ReportRequest
from app.schemas.values import PORTFOLIO, Valuation
from app.services.lexis import Grid, Notice
from app.services.notices import bearing_on
from app.workflows.backend import Backend
from app.workflows.births import births_document
from app.workflows.corrections import correction_of
from app.workflows.mortality_data import Sources, open_data
from app.workflows.report.advice import advise
from app.workflows.report.analyses import report_window, run_analyses
from app.workflows.report.command import reproducing_command
from app.workflows.report.conclusion import conclude
from app.workflows.report.inputs import reconcile
from app.workflows.report.methods import cohort_runs, method_notes
from app.workflows.report.recount import correction_parts, table_by_auto
from app.workflows.report.tables import text_tables
from app.workflows.report.value import check_portfolio_is_wanted, data_request, measure_value

__all__ = ["REPORT_TABLES", "build_report"]

REPORT_TABLES = (*TABLES, PORTFOLIO)

_ECHOED = {"model", "interest", "sections", "seed"}


def build_report(backend: Backend, request: ReportRequest, sources: Sources) -> Report:
    """The job of `POST /report`. A portfolio among `sources` is valued, and neither stored nor logged."""
    check_portfolio_is_wanted(request, sources)
    uploads = {name: source for name, source in sources.items() if name != PORTFOLIO}
    mortality = open_data(backend, data_request(request, sources), uploads)
    table, dataset = mortality.table(), mortality.dataset
    grid = report_window(mortality, request)
    shown = table.window(grid.age_span, grid.year_span)

    value = measure_value(backend, mortality, request, sources, grid)
    analyses, omitted = run_analyses(mortality, request, grid)
    advice = advise(table, table_by_auto(mortality), dataset.synthetic)
    runs = cohort_runs(table, dataset)
    options = {"ages": str(grid.age_span), "years": str(grid.year_span)} | request.model_dump(include=_ECHOED)
    asked = Grid(request.ages or table.grid.age_span, request.years or table.grid.year_span).scope
    return Report.model_validate(
        {
            **mortality.about(options, _serious_of(value.valuation, table.warnings), asked),
            **analyses,
            "id": correction_of(mortality, TableOptions(), FORMATS["json"]).id,
            "conclusion": conclude(table, shown, dataset, value, advice),
            "advice": advice,
            "checks": table.checks,
            "coverage": Coverage.of(dataset),
            "inputs": reconcile(mortality, request, uploads),
            "reading_warnings": bearing_on(dataset.warnings, asked),
            "runs": runs,
            "methods": method_notes(runs, table),
            "cohorts": cohort_records(shown),
            "births": births_document(dataset.births),
            "parts": correction_parts(table, grid, request),
            "portfolio": value.portfolio,
            "valuation": value.valuation,
            "valuation_birthdays_only": value.birthdays_only,
            "tables": text_tables(table, shown, analyses.get("diagnosis"), value),
            "command": reproducing_command(mortality, request, sources),
            "omitted": omitted | value.omitted,
        }
    )


def _serious_of(valuation: Valuation | None, told: Iterable[Notice]) -> list[Notice]:
    """A portfolio, or one sex's table, can have serious warnings of its own. They head the report too."""
    codes = {notice.code for notice in told}
    found = valuation.warnings if valuation else []
    return [notice for notice in found if notice.severity == "serious" and notice.code not in codes]
