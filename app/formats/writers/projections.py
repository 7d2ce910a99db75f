"""A projection as a workbook of ages by years, and as XTbML."""

from typing import TYPE_CHECKING, cast

import numpy as np

from app.errors import BadInput
from app.formats.writers import xlsx, xtbml
from app.formats.writers.cover import cover_rows
from app.formats.writers.layout import flattened, pedigree
from app.schemas.common import Document
from app.services.spans import Span

if TYPE_CHECKING:
    # It loads every model, which a command that only corrects can do without.
    from app.schemas.projections import ProjectionDocument

_XTBML_CONTENTS = {
    "q": (xtbml.MORTALITY, "Probabilities of death q"),
    "improvement": (xtbml.PROJECTION_SCALE, "Yearly improvements 1 - q(x, t) / q(x, t - 1)"),
}


def write_workbook(document: Document) -> bytes:
    projection = cast("ProjectionDocument", document)
    corner = "age" if projection.shape == "period" else "age (cohort table)"
    matrices: dict[str, xlsx.Rows] = {}
    for name, matrix in projection.matrices().items():
        rows = ([age, *row] for age, row in zip(projection.ages, matrix, strict=True))
        matrices[name] = [[corner, *projection.years], *rows]
    basis = [("last_observed_year", projection.last_observed_year), *flattened(projection.basis)]
    sheets: dict[str, xlsx.Rows] = {
        **matrices,
        "basis": [xlsx.NAME_AND_VALUE, *basis],
        "provenance": [xlsx.NAME_AND_VALUE, ("id", projection.id), *pedigree(projection)],
    }
    extent = xlsx.describe_extent(*_spans(projection), projection.shape)
    extent += f" Mortality is observed to {projection.last_observed_year}, and forecast after that."
    return xlsx.write_workbook(
        sheets, cover_rows(projection, projection.id, projection.checks, extent, sheets)
    )


def _spans(projection: "ProjectionDocument") -> tuple[Span, Span]:
    return Span(projection.ages[0], projection.ages[-1]), Span(projection.years[0], projection.years[-1])


def write_xtbml(document: Document) -> bytes:
    projection = cast("ProjectionDocument", document)
    ages, years = _spans(projection)
    columns = "years of birth" if projection.shape == "cohort" else "years"
    (name, matrix), *others = projection.matrices().items()
    if others:
        raise BadInput("format_not_possible", "format=xtbml holds one table: fields=q or fields=improvement.")
    content, what = _XTBML_CONTENTS[name]
    words = (projection.basis.get(part) for part in ("summary", "future", "convergence", "graduation"))
    description = (
        f"{what} from rates by method {projection.method}; {projection.sex}; {columns} {years}. Observed to "
        f"{projection.last_observed_year}, then forecast. {' '.join(filter(None, words))}"
    )
    cells = np.array(matrix, dtype=float)
    return xtbml.write_table(projection.id, projection, description, ages, years, cells, content)
