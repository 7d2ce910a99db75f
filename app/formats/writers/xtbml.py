"""XTbML, the Society of Actuaries' table format: probabilities of death by age, or by age and year."""

import math
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from app.errors import BadInput
from app.formats.writers.layout import population_name, printable
from app.schemas.corrections import Correction
from app.services.actuarial.survival import death_probability, infant_share
from app.services.lexis import Floats
from app.services.spans import Span


def write_correction(correction: Correction) -> bytes:
    grid = correction.table.grid
    q = _probabilities(correction)
    root = Element("XTbML")
    _classify(SubElement(root, "ContentClassification"), correction)
    table = SubElement(root, "Table")
    about = SubElement(table, "MetaData")
    _add(about, ScalingFactor=0)
    SubElement(about, "DataType", tc="2").text = "Floating Point"
    _add(about, Nation=population_name(correction.about), TableDescription=_description(correction))
    _define_axis(about, "Age", grid.age_span)
    values = SubElement(table, "Values")
    if grid.year_span.length == 1:
        _fill(SubElement(values, "Axis"), grid.age_span, q[:, 0])
    else:
        _define_axis(about, "Year", grid.year_span)
        for age, row in zip(grid.ages, q, strict=True):
            _fill(SubElement(SubElement(values, "Axis", t=str(age)), "Axis"), grid.year_span, row)
    indent(root)
    written: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return written + b"\n"


def _probabilities(correction: Correction) -> Floats:
    table = correction.table
    m = table.matrix(field_to_write(correction))
    q = death_probability(m)
    if table.grid.age_span.first == 0:
        q[0] = death_probability(m[0], infant_share(m[0], table.sex))
    if table.grid.is_open:
        q[-1] = 1.0
    return q


def field_to_write(correction: Correction) -> str:
    if correction.table.grid.shape not in ("period", "cohort"):
        raise BadInput("format_not_possible", "format=xtbml holds period and cohort tables, not triangles.")
    if correction.fields == correction.table.fields:
        return "rate"
    if correction.fields not in (("rate",), ("rate_raw",)):
        raise BadInput(
            "format_not_possible", "format=xtbml takes fields=rate (the default) or fields=rate_raw."
        )
    return correction.fields[0]


def _description(correction: Correction) -> str:
    about, grid = correction.about, correction.table.grid
    rates = "raw rates" if field_to_write(correction) == "rate_raw" else f"rates by method {about.method}"
    years = "years of birth" if grid.shape == "cohort" else "years"
    return f"Probabilities of death q, unsmoothed, from {rates}; {about.sex}; {years} {grid.year_span}."


def _classify(parent: Element, correction: Correction) -> None:
    about = correction.about
    release = f", release {about.release}" if about.release else ""
    _add(
        parent,
        TableIdentity=0,
        ProviderDomain="mortcorr",
        ProviderName=f"mortcorr {about.provenance.version}",
        TableReference=f"Result {correction.id}",
    )
    SubElement(parent, "ContentType", tc="84").text = "Population Mortality"
    _add(
        parent,
        TableName=f"{population_name(about)}{release}, {about.sex}",
        TableDescription=_description(correction),
        Comments=" ".join(notice.message for notice in about.warnings) or "No warnings.",
        KeyWord="Population Mortality",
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
