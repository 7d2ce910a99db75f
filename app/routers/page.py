"""The web page, its assets, and the report."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from app import __version__
from app.errors import NotFound
from app.server.handling import compute
from app.server.openapi import described_post
from app.server.replies import is_held
from app.web.assets import MEDIA_TYPES, TEMPLATES, TOPICS, asset_files
from app.workflows import operations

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


@router.post(
    "/report",
    summary="Report on a correction in one self-contained HTML file, or as the JSON behind it",
    **described_post(operations.report(), {"country": "DEMO", "sex": "male"}),
)
async def report(request: Request) -> Response:
    """A portfolio is valued in place of the model portfolio, and is never stored or logged."""
    response = await compute(request, operations.report())
    response.headers["Cache-Control"] = "no-store"
    return response
