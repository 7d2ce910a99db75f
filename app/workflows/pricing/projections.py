"""A projection of uploaded or stored data, and the stored ones by id."""

import re
import struct
from typing import get_args

from app.errors import BadInput, NotFound
from app.schemas.corrections import View
from app.schemas.projections import ProjectedTable, ProjectionDocument, ProjectionOptions, TableShape
from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Grid
from app.services.pricing.tables import generations
from app.services.spans import Span
from app.store.newer import StoredByNewer
from app.store.projection_codec import decode_projection
from app.workflows.backend import Backend
from app.workflows.keeping import payload_behind
from app.workflows.mortality_data import MortalityData
from app.workflows.pricing.tables import KEY_MARK, ProjectionPlan, TableEnd
from app.workflows.results import KEY_LENGTH

# An id is the table's key, then the view: the shape, the first and last age, the first and last year.
_VIEW = struct.Struct(">B2B2H")
_ID = re.compile(f"({KEY_MARK}[0-9a-f]{{{KEY_LENGTH - 1}}})([0-9a-f]{{{2 * _VIEW.size}}})")
_SHAPES: tuple[TableShape, ...] = get_args(TableShape)


def project(mortality: MortalityData, options: ProjectionOptions) -> ProjectionDocument:
    """The job of `/projection`. Afterwards `mortality.cached` tells whether it needed no computing."""
    return mortality.with_keeping_warnings(_document(_plan(mortality, options).project(), options.shape))


def is_projection_id(result_id: str) -> bool:
    return _ID.fullmatch(result_id) is not None


def stored_projection(backend: Backend, result_id: str, view: View) -> ProjectionDocument:
    """The projection that had this id; `view` can ask for another part of the same table."""
    if view.fields not in (None, ["q"]):
        raise BadInput("field_not_available", "This id is a projection's, and its only field is q.")
    payload = payload_behind(backend, result_id)
    if payload and (parts := _ID.fullmatch(result_id)):
        table = decode_projection(payload)
        shape, first_age, last_age, first_year, last_year = _VIEW.unpack(bytes.fromhex(parts[2]))
        ages, years = Span(first_age, last_age), Span(first_year, last_year)
        if table.ages.overlap(ages) == ages:
            if shape >= len(_SHAPES):
                raise StoredByNewer("This id names a shape that only a newer mortcorr knows.")
            if _grid(table, _SHAPES[shape]).year_span.overlap(years) == years:
                return _document(table, _SHAPES[shape], view.ages or ages, view.years or years)
    raise NotFound(
        "unknown_result",
        "No stored projection has this id. One is kept only for a stored release, and goes when that does.",
    )


def projection_id(table: ProjectedTable, part: Grid | None = None) -> str:
    """By default that of the whole table, by period."""
    part = part or _grid(table, "period")
    ages, years = part.age_span, part.year_span
    shape = int(part.shape == "cohort")
    return table.key + _VIEW.pack(shape, ages.first, ages.last, years.first, years.last).hex()


def _plan(mortality: MortalityData, options: ProjectionOptions) -> ProjectionPlan:
    if options.to_year is None and options.horizon is None:
        return ProjectionPlan(mortality, options)
    years_more = OLDEST_AGE if options.shape == "cohort" else 0
    return ProjectionPlan(mortality, options, TableEnd(options.to_year, options.horizon, years_more))


def _grid(table: ProjectedTable, shape: TableShape) -> Grid:
    years = generations(table.ages, table.years) if shape == "cohort" else table.years
    return Grid(table.ages, years, shape=shape)


def _document(
    table: ProjectedTable, shape: TableShape, ages: Span | None = None, years: Span | None = None
) -> ProjectionDocument:
    whole = _grid(table, shape)
    part = whole.window(ages, years)
    q = _grid(table, "period").along_cohorts(table.q, whole.years) if shape == "cohort" else table.q
    options = table.head.options | {"shape": shape, "to_year": whole.year_span.last}
    return ProjectionDocument(
        **dict(table.head) | {"options": options},
        id=projection_id(table, part),
        shape=shape,
        ages=part.ages.tolist(),
        years=part.years.tolist(),
        open_age=table.ages.last,
        q=whole.cut(q, part),
    )
