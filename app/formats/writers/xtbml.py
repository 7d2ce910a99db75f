"""XTbML, the Society of Actuaries' table format: rates by age, or by age and year."""

import math
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from app.errors import BadInput
from app.formats.writers.layout import population_name, printable
from app.formats.writers.nations import nation_code
from app.schemas.common import About
from app.schemas.corrections import Correction
from app.services.correction.table import CorrectedTable
from app.services.lexis import Floats
from app.services.spans import Span

# Kinds of content, by their codes and names in the format.
MORTALITY, PROJECTION_SCALE = ("84", "Population Mortality"), ("22", "Projection Scale")

_PROBABILITIES = {"rate": "q", "rate_raw": "q_raw", "q": "q", "q_raw": "q_raw"}
# From this age on, a cell without people or deaths means that everyone has died.
_END_OF_LIFE = 90


def write_correction(correction: Correction) -> bytes:
    about, grid, field = correction.about, correction.table.grid, field_to_write(correction)
    rates = "raw rates" if field == "q_raw" else f"rates by method {about.method}"
    years = "years of birth" if grid.shape == "cohort" else "years"
    description = (
        f"Probabilities of death q, unsmoothed, from {rates}; {about.sex}; {years} {grid.year_span}. "
        "At old ages that nobody reached, q is 1."
    )
    q = _to_end_of_life(correction.table, field)
    return write_table(correction.id, about, description, grid.age_span, grid.year_span, q)


def field_to_write(correction: Correction) -> str:
    if correction.table.grid.shape not in ("period", "cohort"):
        raise BadInput("format_not_possible", "format=xtbml holds period and cohort tables, not triangles.")
    if correction.fields == correction.table.fields:
        return "q"
    if len(correction.fields) > 1 or correction.fields[0] not in _PROBABILITIES:
        raise BadInput(
            "format_not_possible",
            "format=xtbml holds one table: fields=q or rate (the default), or fields=q_raw or rate_raw.",
        )
    return _PROBABILITIES[correction.fields[0]]


def _to_end_of_life(table: CorrectedTable, field: str) -> Floats:
    """A table reaches its final 1 without a gap, and a cohort that is still alive has no final 1."""
    q = table.matrix(field)
    nobody_left = np.isnan(q) & (table.deaths == 0) & np.isfinite(table.exposure)
    q = np.where(nobody_left & (table.grid.ages >= _END_OF_LIFE)[:, None], 1.0, q)
    if table.grid.is_open and len(q) > 1:
        q[-1] = np.where(np.isfinite(q[-2]) | np.isfinite(table.exposure[-1]), 1.0, np.nan)
    return q


def write_table(
    result_id: str,
    about: About,
    description: str,
    ages: Span,
    years: Span,
    q: Floats,
    content: tuple[str, str] = MORTALITY,
) -> bytes:
    """One year's table goes by age alone, from the first age that has a value to the last."""
    known = np.flatnonzero(np.isfinite(q).any(axis=1))
    if years.length == 1 and known.size:
        ages, q = Span(ages.first + int(known[0]), ages.first + int(known[-1])), q[known[0] : known[-1] + 1]
    root = Element("XTbML")
    _classify(SubElement(root, "ContentClassification"), result_id, about, description, content)
    table = SubElement(root, "Table")
    metadata = SubElement(table, "MetaData")
    _add(metadata, ScalingFactor=0)
    SubElement(metadata, "DataType", tc="2").text = "Floating Point"
    SubElement(metadata, "Nation", tc=nation_code(about)).text = population_name(about)
    _add(metadata, TableDescription=description)
    _define_axis(metadata, "Age", ages)
    values = SubElement(table, "Values")
    if years.length == 1:
        _fill(SubElement(values, "Axis"), ages, q[:, 0])
    else:
        _define_axis(metadata, "Year", years)
        for age, row in zip(ages.values(), q, strict=True):
            _fill(SubElement(SubElement(values, "Axis", t=str(age)), "Axis"), years, row)
    indent(root)
    written: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return written + b"\n"


def _classify(
    parent: Element, result_id: str, about: About, description: str, content: tuple[str, str]
) -> None:
    code, kind = content
    release = f", release {about.release}" if about.release else ""
    _add(
        parent,
        TableIdentity=0,
        ProviderDomain="mortcorr",
        ProviderName=f"mortcorr {about.provenance.version}",
        TableReference=f"Result {result_id}",
    )
    SubElement(parent, "ContentType", tc=code).text = kind
    _add(
        parent,
        TableName=f"{population_name(about)}{release}, {about.sex}",
        TableDescription=description,
        Comments=" ".join(notice.message for notice in about.warnings) or "No warnings.",
        KeyWord=kind,
    )


def _define_axis(parent: Element, name: str, span: Span) -> None:
    axis = SubElement(parent, "AxisDef", id=name)
    code, scale = ("3", "Age") if name == "Age" else ("2", "Ordinal Date")
    SubElement(axis, "ScaleType", tc=code).text = scale
    _add(axis, AxisName=name, MinScaleValue=span.first, MaxScaleValue=span.last, Increment=1)


def _fill(axis: Element, span: Span, values: Floats) -> None:
    for position, value in zip(span.values(), values.tolist(), strict=True):
        SubElement(axis, "Y", t=str(position)).text = repr(value) if math.isfinite(value) else None


def _add(parent: Element, **children: object) -> None:
    for tag, value in children.items():
        SubElement(parent, tag).text = printable(str(value))
