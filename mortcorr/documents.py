"""Requests as a service takes them, and its corrections as the arrays that the library holds."""

from typing import Any

import numpy as np
import orjson

from app.schemas.common import About
from app.schemas.corrections import FIELDS, Correction
from app.services.correction.table import CORE_FIELDS, PROBABILITY_FIELDS, CorrectedTable
from app.services.lexis import Grid
from app.services.spans import Span

# A table holds these or works them out. Any other matrix is kept as it was sent.
_COMMON_FIELDS = {*CORE_FIELDS, *PROBABILITY_FIELDS}


def as_text(fields: dict[str, Any]) -> dict[str, str]:
    """For a form or a query."""
    return {name: _text(value) for name, value in fields.items()}


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return orjson.dumps(value).decode() if isinstance(value, bool | dict) else str(value)


def correction_from(members: dict[str, Any]) -> Correction:
    """`members` is the answer of `/correct` with all the fields that the service has."""
    about = About.model_validate(members)
    ages, years = (Span(members[name][0], members[name][-1]) for name in ("ages", "years"))
    cohorts = {name: [one[name] for one in members["cohorts"]] for name in ("indicator", "source", "sd")}
    fields = tuple(name for name in members if name in FIELDS)
    cells = {name: np.array(members[name], dtype=float) for name in fields if name not in _COMMON_FIELDS}
    if "recount" not in cells and about.provenance.details.get("recount", {}).get("applied"):
        # An older replica cannot send the factors, and to leave them out would say that they are 1.
        cells["recount"] = np.full((ages.length, years.length), np.nan)
    table = CorrectedTable(
        grid=Grid(ages, years, members["open_age"], members["shape"]),
        sex=members["sex"],
        method=about.method,
        deaths=np.array(members["deaths"], dtype=float),
        exposure_raw=np.array(members["exposure_raw"], dtype=float),
        exposure=np.array(members["exposure"], dtype=float),
        cohort_indicator=np.array(cohorts["indicator"], dtype=float),
        cohort_source=np.array(cohorts["source"]),
        cohort_sd=np.array(cohorts["sd"], dtype=float),
        cells=cells,
        warnings=tuple(about.warnings),
        details=about.provenance.details,
        checks=about.checks,
    )
    return Correction(members["id"], about, table, fields, cached=False)
