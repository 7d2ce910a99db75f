"""`mortcorr report`."""

from app.cli.commands import document_command
from app.schemas.report import ReportRequest
from app.web.report import REPORT_FORMATS
from app.workflows.report import REPORT_TABLES, build_report

report = document_command(
    ReportRequest,
    build_report,
    REPORT_TABLES,
    REPORT_FORMATS,
    details="It gives the verdict, the inputs, the method and the effect on value, and opens offline.",
)
