"""The web page, its assets, and the report."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from app import __version__
from app.errors import NotFound
from app.schemas.report import Report, ReportRequest
from app.schemas.values import PORTFOLIO
from app.server.handling import compute
from app.server.openapi import described_post
from app.server.replies import is_held
from app.web.assets import MEDIA_TYPES, TEMPLATES, TOPICS, asset_files
from app.web.report import REPORT_FORMATS
from app.workflows.report import REPORT_TABLES, build_report

router = APIRouter(tags=["analyses"])

# Plotly writes style elements, and draws a heat map as a data: image.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"
)


@router.get("/", include_in_schema=False)
def page(request: Request) -> Response:
    root_path = request.scope.get("root_path", "")
    html = TEMPLATES.get_template("page.html").render(version=__version__, root_path=root_path, topics=TOPICS)
    return HTMLResponse(html, headers={"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"})


@router.get("/assets/{name}", include_in_schema=False)
def asset(request: Request, name: str) -> Response:
    if (path := asset_files().get(name)) is None:
        raise NotFound("unknown_route", "There is no such file.")
    status = path.stat()
    headers = {"ETag": f'W/"{status.st_mtime_ns:x}-{status.st_size:x}"', "Cache-Control": "no-cache"}
    if is_held(request, headers["ETag"]):
        return Response(status_code=304, headers=headers)
    return Response(path.read_bytes(), media_type=MEDIA_TYPES[path.suffix], headers=headers)


def _described_report() -> dict[str, Any]:
    example = {"country": "DEMO", "sex": "male"}
    described = described_post(ReportRequest, Report, example, formats=REPORT_FORMATS)
    meaning = "Valued in place of the model portfolio: age, sex, amount (a year); optionally id, start_age."
    for body in described["openapi_extra"]["requestBody"]["content"].values():
        fields = body["schema"]["properties"]
        body["schema"] |= {"properties": fields | {PORTFOLIO: fields["deaths"] | {"description": meaning}}}
    return described


@router.post(
    "/report",
    summary="Report on a correction in one self-contained HTML file, or as the JSON behind it",
    **_described_report(),
)
async def report(request: Request) -> Response:
    """A portfolio is never stored or logged."""
    response = await compute(request, ReportRequest, REPORT_TABLES, build_report, REPORT_FORMATS)
    response.headers["Cache-Control"] = "no-store"
    return response
