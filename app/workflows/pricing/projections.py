"""A projection of uploaded or stored data, and the stored ones by id."""

import re
import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import product, starmap
from typing import get_args

from app.errors import BadInput, NotFound
from app.schemas.corrections import ALL_FIELDS, View
from app.schemas.projections import (
    PROJECTION_FIELDS,
    ProjectedTable,
    ProjectionDocument,
    ProjectionField,
    ProjectionHead,
    ProjectionOptions,
    TableShape,
)
from app.services.actuarial.survival import OLDEST_AGE
from app.services.lexis import Floats, Grid, Notice, year_of
from app.services.pricing.improvement import yearly_improvements
from app.services.pricing.tables import generations
from app.services.spans import Span
from app.store.newer import StoredByNewer
from app.store.projection_codec import decode_projection
from app.workflows.backend import Backend
from app.workflows.keeping import payload_behind
from app.workflows.mortality_data import MortalityData
from app.workflows.pricing.tables import KEY_MARK, ProjectionPlan, TableEnd
from app.workflows.results import KEY_LENGTH

# An id is the table's key, then the view: its flags, the first and last age, the first and last year.
_VIEW = struct.Struct(">B2B2H")
_ID = re.compile(f"({KEY_MARK}[0-9a-f]{{{KEY_LENGTH - 1}}})([0-9a-f]{{{2 * _VIEW.size}}})")
_BY_COHORT, _WITH_IMPROVEMENT, _WITHOUT_Q = 1, 2, 4
_FLAGS_OF_FIELDS: dict[tuple[ProjectionField, ...], int] = {
    ("q",): 0,
    ("q", "improvement"): _WITH_IMPROVEMENT,
    ("improvement",): _WITH_IMPROVEMENT | _WITHOUT_Q,
}


@dataclass(frozen=True)
class _Showing:
    """How a table is shown, which changes none of its values."""

    shape: TableShape = "period"
    fields: tuple[ProjectionField, ...] = ("q",)

    @property
    def flags(self) -> int:
        by_cohort = _BY_COHORT * (self.shape == "cohort")
        return by_cohort | _FLAGS_OF_FIELDS[self.fields]


_SHOWINGS = {
    showing.flags: showing for showing in starmap(_Showing, product(get_args(TableShape), _FLAGS_OF_FIELDS))
}


def project(mortality: MortalityData, options: ProjectionOptions) -> ProjectionDocument:
    """The job of `/projection`. Afterwards `mortality.cached` tells whether it needed no computing."""
    plan = _plan(mortality, options)
    table = plan.project()
    showing = _Showing(options.shape, _fields(options.fields or ["q"]))
    years = _years_from(options.from_year, _grid(table, options.shape))
    document = _document(table, showing, years=years)
    document.warnings = [*document.warnings, *plan.request_notices]
    return mortality.with_keeping_warnings(document)


def is_projection_id(result_id: str) -> bool:
    return _ID.fullmatch(result_id) is not None


def stored_projection(backend: Backend, result_id: str, view: View) -> ProjectionDocument:
    """The projection that had this id; `view` can ask for another part of the same table."""
    fields = _fields(view.fields) if view.fields else None
    payload = payload_behind(backend, result_id)
    if payload and (parts := _ID.fullmatch(result_id)):
        table = decode_projection(payload)
        flags, first_age, last_age, first_year, last_year = _VIEW.unpack(bytes.fromhex(parts[2]))
        ages, years = Span(first_age, last_age), Span(first_year, last_year)
        if table.ages.overlap(ages) == ages:
            if flags not in _SHOWINGS:
                raise StoredByNewer("This id names a view that only a newer mortcorr knows.")
            showing = replace(_SHOWINGS[flags], fields=fields or _SHOWINGS[flags].fields)
            if _grid(table, showing.shape).year_span.overlap(years) == years:
                return _document(table, showing, view.ages or ages, view.years or years)
    raise NotFound(
        "unknown_result",
        "No stored projection has this id. One is kept only for a stored release, and goes when that does.",
    )


def projection_id(table: ProjectedTable) -> str:
    """That of the whole table of q, by period."""
    return _id(table, _Showing(), _grid(table, "period"))


def _id(table: ProjectedTable, showing: _Showing, part: Grid) -> str:
    ages, years = part.age_span, part.year_span
    return table.key + _VIEW.pack(showing.flags, ages.first, ages.last, years.first, years.last).hex()


def _fields(asked: Collection[str]) -> tuple[ProjectionField, ...]:
    if not {*asked} <= {*PROJECTION_FIELDS, ALL_FIELDS}:
        raise BadInput(
            "field_not_available", "This id is a projection's, and its fields are q and improvement."
        )
    return tuple(name for name in PROJECTION_FIELDS if name in asked or ALL_FIELDS in asked)


def _plan(mortality: MortalityData, options: ProjectionOptions) -> ProjectionPlan:
    end = TableEnd()
    if options.to_year is not None or options.horizon is not None:
        end = TableEnd(options.to_year, options.horizon, OLDEST_AGE if options.shape == "cohort" else 0)
    return ProjectionPlan(mortality, options, end, options.graduated)


def _years_from(first: int | None, whole: Grid) -> Span:
    years = whole.year_span
    if first is not None and not years.first <= first <= years.last:
        columns = "years of birth" if whole.shape == "cohort" else "years"
        raise BadInput(
            "window_outside_data",
            f"from_year={first} is outside the table, which covers the {columns} {years}.",
        )
    return years if first is None else Span(first, years.last)


def _grid(table: ProjectedTable, shape: TableShape) -> Grid:
    years = generations(table.ages, table.years) if shape == "cohort" else table.years
    return Grid(table.ages, years, shape=shape)


def _document(
    table: ProjectedTable, showing: _Showing, ages: Span | None = None, years: Span | None = None
) -> ProjectionDocument:
    whole = _grid(table, showing.shape)
    part = whole.window(ages, years)

    def shown(by_period: Floats) -> Floats:
        if showing.shape == "cohort":
            return whole.cut(_grid(table, "period").along_cohorts(by_period, whole.years), part)
        return whole.cut(by_period, part)

    options = table.head.options | {"shape": showing.shape, "to_year": whole.year_span.last}
    if whole.year_span.first < part.year_span.first and part.year_span.last == whole.year_span.last:
        options["from_year"] = part.year_span.first
    improvement, warnings = None, table.head.warnings
    if "improvement" in showing.fields:
        options["fields"] = list(showing.fields)
        improvement = shown(yearly_improvements(table.q))
        warnings = [*warnings, *_scale_notices(table.head, part)]
    return ProjectionDocument(
        **dict(table.head) | {"options": options, "warnings": warnings},
        id=_id(table, showing, part),
        shape=showing.shape,
        ages=part.ages.tolist(),
        years=part.years.tolist(),
        open_age=table.ages.last,
        q=shown(table.q),
        improvement=improvement,
    )


def _scale_notices(head: ProjectionHead, part: Grid) -> Iterator[Notice]:
    """The first forecast year's improvement starts from the last year of data, whatever that was like."""
    first, last_observed = part.year_span.first, head.last_observed_year
    if (year_of(first, part.age_span.first) if part.shape == "cohort" else first) > last_observed + 1:
        return
    if not head.options.get("graduated"):
        message = (
            f"The improvements up to {last_observed + 1} rest on observed rates, so they hold the chance in "
            "each age's deaths, and are missing after a q of 0. To apply them to your own table, set "
            "graduated=true."
        )
        yield Notice("improvement_not_graduated", message)
    if last_observed in (*head.basis.get("years_left_out", ()), *head.basis.get("shock_years", ())):
        message = (
            f"The forecast does not take {last_observed} for an ordinary year, so the improvement of "
            f"{last_observed + 1} holds the return from it. Compound the scale from an ordinary year, unless "
            f"your own table is as unusual as {last_observed} was."
        )
        yield Notice("improvement_after_shock", message)
