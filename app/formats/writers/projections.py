"""A projection as a workbook of ages by years, and as XTbML."""

import numpy as np

from app.formats.writers import xlsx, xtbml
from app.formats.writers.layout import flattened, pedigree
from app.schemas.common import Document
from app.schemas.projections import ProjectionDocument
from app.services.spans import Span


def write_workbook(projection: Document) -> bytes:
    assert isinstance(projection, ProjectionDocument)
    corner = "age" if projection.shape == "period" else "age (cohort table)"
    rows = ([age, *row] for age, row in zip(projection.ages, projection.q, strict=True))
    basis = [("last_observed_year", projection.last_observed_year), *flattened(projection.basis)]
    return xlsx.write_workbook(
        {
            "q": [[corner, *projection.years], *rows],
            "basis": [xlsx.NAME_AND_VALUE, *basis],
            "provenance": [xlsx.NAME_AND_VALUE, ("id", projection.id), *pedigree(projection)],
        }
    )


def write_xtbml(projection: Document) -> bytes:
    assert isinstance(projection, ProjectionDocument)
    ages, years = (Span(values[0], values[-1]) for values in (projection.ages, projection.years))
    columns = "years of birth" if projection.shape == "cohort" else "years"
    words = (projection.basis.get(name, "") for name in ("summary", "future", "convergence"))
    description = (
        f"Probabilities of death q from rates by method {projection.method}; {projection.sex}; {columns} "
        f"{years}. Observed to {projection.last_observed_year}, then forecast. {' '.join(words)}"
    )
    q = np.array(projection.q, dtype=float)
    return xtbml.write_table(projection.id, projection, description, ages, years, q)
