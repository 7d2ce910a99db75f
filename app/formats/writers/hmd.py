"""Text in the layout of HMD's files, for code that already reads those. A file holds one matrix."""

import math
from collections.abc import Iterable

import numpy as np

from app.errors import BadInput
from app.formats.writers.layout import age_labels, population_name
from app.schemas.corrections import Correction
from app.services.correction.method import HeldData, starts_from_exposures
from app.services.lexis import SEXES

_KINDS = {
    "deaths": "Deaths",
    "exposure_raw": "Exposure to risk",
    "exposure": "Exposure to risk",
    "rate_raw": "Death rates",
    "rate": "Death rates",
    "q_raw": "Probabilities of death",
    "q": "Probabilities of death",
}
_UNCORRECTED_METHODS = ("none", "v5")


def write_correction(correction: Correction) -> bytes:
    table, name = correction.table, field_to_write(correction)
    by_sex = {one.sex: one.matrix(name) for one in (table, *correction.other_sexes)}
    values = np.stack([by_sex.get(sex, np.full(table.grid.size, np.nan)).T for sex in SEXES], axis=-1)
    lines = [_title(correction, name), "", _line("Year", "Age", (sex.title() for sex in SEXES))]
    ages = age_labels(table)
    for year, by_age in zip(table.grid.years.tolist(), values.tolist(), strict=True):
        lines += (_line(year, age, map(_number, cells)) for age, cells in zip(ages, by_age, strict=True))
    return "\n".join([*lines, ""]).encode()


def field_to_write(correction: Correction) -> str:
    if correction.table.grid.shape not in ("period", "cohort"):
        raise BadInput(
            "format_not_possible", "format=hmd holds period and cohort tables; use csv for triangles."
        )
    if correction.fields == correction.table.fields:
        return "exposure"
    if len(correction.fields) > 1:
        raise BadInput(
            "format_not_possible", "format=hmd holds one matrix: name one in fields, such as rate."
        )
    return correction.fields[0]


def _title(correction: Correction, name: str) -> str:
    """It says what the numbers allow for, so that reading them back never corrects them twice."""
    about = correction.about
    held: HeldData = about.provenance
    allows_for = held.exposures_protocol if starts_from_exposures(held) else "v5"
    if name in ("exposure", "rate", "q") and about.method not in _UNCORRECTED_METHODS:
        allows_for = "corrected"
    made = "corrected by mortcorr" if allows_for == "corrected" else "written by mortcorr"
    kind = f"{_KINDS.get(name, name.replace('_', ' ').capitalize())} ({correction.table.grid.shape} 1x1)"
    protocol = "v5 (2007)" if allows_for == "v5" else "v6 (2017)"
    version = about.provenance.version
    return f"{population_name(about)}, {kind}, \t{made} {version};  Methods Protocol: {protocol}"


def _line(year: object, age: object, cells: Iterable[str]) -> str:
    return f"{year:>6} {age:>6} " + " ".join(f"{cell:>23}" for cell in cells)


def _number(value: float) -> str:
    return repr(value) if math.isfinite(value) else "."
