"""A report as one HTML file, with its data and its scripts inside."""

import re
from base64 import b64encode
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from app.formats.writers import FORMATS, Format
from app.formats.writers.layout import flattened, population_name
from app.schemas.common import Document
from app.schemas.report import Report
from app.services.correction.registry import METHODS
from app.web.assets import TEMPLATES, TOPICS, asset_files

_RELATIVE_IMPORT = re.compile(r'(?<=from ")\./([\w-]+\.js)(?=")')
_EVIDENCE = {"births": "Births by month", "inferred": "The deaths", "model": "A model", "none": ""}
_ALLOWANCES = {
    "v5": "evenly spread birthdays (v5)",
    "v6": "births by month, where HMD had them (v6)",
    "corrected": "an earlier correction by mortcorr",
}


def write_report(report: Document) -> bytes:
    assert isinstance(report, Report)
    files = asset_files()
    undrawn = {"forecast"} if report.auto_forecast else set()
    lesser = [one for one in report.warnings if one.severity != "serious"]
    page = TEMPLATES.get_template("report.html").render(
        report=report,
        name=population_name(report),
        made=datetime.now(UTC),
        topics=TOPICS,
        evidence=_EVIDENCE,
        serious_warnings=[one for one in report.warnings if one not in lesser],
        reading_warnings=[one for one in lesser if one in report.reading_warnings],
        correction_warnings=[one for one in lesser if one not in report.reading_warnings],
        facts=list(_record(report)),
        data=report.model_dump(mode="json", exclude=undrawn),
        style="".join(files[name].read_text(encoding="utf-8") for name in ("style.css", "report.css")),
        plotly=files["plotly.js"].read_text(encoding="utf-8").replace("</script", r"<\/script"),
        modules=_embedded("results.js", files),
    )
    return page.encode()


def _record(report: Report) -> Iterator[tuple[str, object]]:
    """What identifies this report's data and results."""
    if report.release is not None:
        yield "Country and release", f"{report.country}, {report.release}"
    yield "Id of the corrected table", report.id
    for book in report.valuation.by_sex if report.valuation else ():
        yield f"Id of the raw projection, {book.sex}", book.projection_raw
        yield f"Id of the corrected projection, {book.sex}", book.projection_corrected
    yield "Seed", report.options["seed"]
    yield "SHA-256 of the data as read", report.provenance.data_sha256
    for table in report.inputs:
        yield f"SHA-256 of the file of {table.table}", table.sha256
    if "exposures" in report.provenance.holdings:
        yield "What the exposures sent allow for", _ALLOWANCES[report.provenance.exposures_protocol]
    for name in METHODS[report.method].options.model_fields:
        yield f"Option {name}", report.options.get(name)
    yield from flattened(report.provenance.details)


def _embedded(name: str, files: dict[str, Path]) -> dict[str, str]:
    """An import map of a module and all it imports. A `data:` module has no address to be relative to."""
    source = files[name].read_text(encoding="utf-8")
    encoded = b64encode(_RELATIVE_IMPORT.sub(r"\1", source).encode()).decode()
    modules = {name: f"data:text/javascript;base64,{encoded}"}
    for imported in _RELATIVE_IMPORT.findall(source):
        modules |= _embedded(imported, files)
    return modules


REPORT_FORMATS = {"html": Format("html", "text/html", ".html", None, write_report), "json": FORMATS["json"]}
