"""JSON at full precision. orjson writes arrays directly, and NaN as null."""

from typing import Any

import numpy as np
import orjson

from app.formats.writers.layout import cohort_records
from app.schemas.common import Document
from app.schemas.corrections import Correction


def correction_document(correction: Correction) -> dict[str, Any]:
    """The members of `CorrectionDocument`, with matrices still as arrays."""
    about, table = correction.about.model_dump(), correction.table
    closing = {name: about.pop(name) for name in ("warnings", "provenance")}
    return {
        "id": correction.id,
        **about,
        "checks": table.checks,
        "shape": table.grid.shape,
        "ages": table.grid.ages,
        "years": table.grid.years,
        "open_age": table.grid.open_age,
        **{name: np.ascontiguousarray(table.matrix(name)) for name in correction.fields},
        "cohorts": cohort_records(table),
        **closing,
    }


def write_correction(correction: Correction) -> bytes:
    return orjson.dumps(correction_document(correction), option=orjson.OPT_SERIALIZE_NUMPY)


def write_document(document: Document) -> bytes:
    return document.model_dump_json(by_alias=True).encode()
