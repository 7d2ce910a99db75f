"""`mortcorr report`."""

from app.cli.commands import analysis_command
from app.schemas.report import ReportRequest
from app.web.report import REPORT_FORMATS
from app.workflows.report import build_report

report = analysis_command(
    ReportRequest,
    build_report,
    REPORT_FORMATS,
    details="It holds the figures, the method, the warnings and the inputs' hashes, and opens offline.",
)
