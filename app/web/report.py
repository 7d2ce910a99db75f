"""A report as one HTML file, with its data and its scripts inside."""

import re
from base64 import b64encode
from datetime import UTC, datetime
from pathlib import Path

from app.formats.writers import FORMATS, Format
from app.formats.writers.layout import pedigree, population_name
from app.schemas.common import Document
from app.schemas.report import Report
from app.services.correction.registry import METHODS
from app.web.assets import TEMPLATES, asset_files

_RELATIVE_IMPORT = re.compile(r'(?<=from ")\./([\w-]+\.js)(?=")')


def write_report(report: Document) -> bytes:
    assert isinstance(report, Report)
    files = asset_files()
    page = TEMPLATES.get_template("report.html").render(
        report=report,
        name=population_name(report),
        method=METHODS[report.method],
        made=datetime.now(UTC),
        facts=[(name, value) for name, value in pedigree(report) if not name.startswith("warning.")],
        data=report.model_dump(mode="json"),
        style=files["style.css"].read_text(encoding="utf-8"),
        plotly=files["plotly.js"].read_text(encoding="utf-8").replace("</script", r"<\/script"),
        modules=_embedded("results.js", files),
    )
    return page.encode()


def _embedded(name: str, files: dict[str, Path]) -> dict[str, str]:
    """An import map of a module and all it imports. A `data:` module has no address to be relative to."""
    source = files[name].read_text(encoding="utf-8")
    encoded = b64encode(_RELATIVE_IMPORT.sub(r"\1", source).encode()).decode()
    modules = {name: f"data:text/javascript;base64,{encoded}"}
    for imported in _RELATIVE_IMPORT.findall(source):
        modules |= _embedded(imported, files)
    return modules


REPORT_FORMATS = {"html": Format("html", "text/html", ".html", None, write_report), "json": FORMATS["json"]}
