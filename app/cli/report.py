"""`mortcorr report`."""

import typer

from app.cli.commands import add_analysis
from app.schemas.report import ReportRequest
from app.web.report import REPORT_FORMATS
from app.workflows.report import build_report


def register(cli: typer.Typer) -> None:
    summary = (
        "Write one self-contained HTML file: the figures, the method, the warnings and the inputs' hashes."
    )
    add_analysis(cli, "report", summary, ReportRequest, build_report, REPORT_FORMATS)
