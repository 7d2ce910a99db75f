"""A correction of uploaded or stored data, and the stored results by id."""

import re
import struct
from collections.abc import Collection
from dataclasses import replace

from app.errors import BadInput, NotFound
from app.formats.writers import FORMATS, Format
from app.schemas.common import About
from app.schemas.corrections import (
    ALL_FIELDS,
    FIELDS,
    Correction,
    CorrectRequest,
    TableOptions,
    View,
    WholeCorrection,
)
from app.schemas.requests import Selection
from app.services.correction.table import CorrectedTable
from app.services.lexis import Grid
from app.services.notices import across
from app.services.spans import Span
from app.store import codec
from app.store.newer import StoredByNewer, understanding
from app.workflows.backend import Backend
from app.workflows.keeping import payload_behind
from app.workflows.mortality_data import MortalityData, Sources, StoredData, UploadedData, open_data
from app.workflows.releases import is_stored, pack_release, store_release
from app.workflows.results import KEY_LENGTH, key_for_sex
from app.workflows.strictness import refuse_if_serious

# An id is the result's key, then the view: first and last age, first and last year, a bit for each field.
# So every window has an id that reopens it, and the store holds one table for all of them.
_VIEW = struct.Struct(">5H")
# The last bit says that a format with a column for each sex was asked for the total and no other.
_TOTAL_ALONE = 1 << 15
_ID = re.compile(f"([0-9a-f]{{{KEY_LENGTH}}})([0-9a-f]{{{2 * _VIEW.size}}})")


def will_store(request: CorrectRequest, sources: Sources) -> bool:
    return bool(sources) and request.country is not None and request.release is not None


def correct(backend: Backend, request: CorrectRequest, sources: Sources, format: Format) -> Correction:
    """The job of `POST /correct`."""
    if not will_store(request, sources):
        return correction_of(open_data(backend, request, sources), request, format)
    assert request.country is not None
    assert request.release is not None
    upload = UploadedData(backend, request, sources)
    if is_stored(backend, request.country, request.release, upload.dataset, upload.data_sha256):
        return correction_of(StoredData(backend, request, request.country, request.release), request, format)
    # Computed first, so that a request which fails stores nothing.
    correction = correction_of(upload, request, format)
    format.check(correction)
    refuse_if_serious(request, correction.warnings)
    result = upload.result(upload.plan(shape=request.shape))
    store_release(
        backend, pack_release(request.country, request.release, upload.dataset, upload.data_sha256, [result])
    )
    return correction


def correction_of(mortality: MortalityData, options: TableOptions, format: Format) -> Correction:
    """For a format with a column for each sex, the other sexes come along unless one was asked for."""
    result = mortality.result(mortality.plan(shape=options.shape))
    total_alone = format.has_every_sex and options.sex == "total" and len(mortality.sexes) > 1
    correction = _cut(result, options, mortality.cached, total_alone)
    if format.has_every_sex and options.sex is None:
        sexes = [mortality.result(mortality.plan(sex, shape=options.shape)) for sex in mortality.sexes]
        correction = _beside(correction, sexes, options)
    return replace(
        correction, about=mortality.with_keeping_warnings(correction.about), cached=mortality.cached
    )


def stored_result(
    backend: Backend, result_id: str, view: View, format: Format = FORMATS["json"]
) -> Correction:
    """The correction that had this id; `view` can ask for another part of the same table."""
    payload = payload_behind(backend, result_id)
    if payload and (parts := _ID.fullmatch(result_id)):
        result = codec.decode_result(payload)
        first_age, last_age, first_year, last_year, bits = _VIEW.unpack(bytes.fromhex(parts[2]))
        ages, years = Span(first_age, last_age), Span(first_year, last_year)
        fields = [name for bit, name in enumerate(FIELDS) if bits >> bit & 1]
        grid = result.table.grid
        inside = grid.age_span.overlap(ages) == ages and grid.year_span.overlap(years) == years
        if inside and (bits & ~_TOTAL_ALONE) >> len(FIELDS):
            raise StoredByNewer("This id names a field that only a newer mortcorr knows.")
        if inside and fields and set(fields) <= set(result.table.available_fields):
            named = {"ages": view.ages or ages, "years": view.years or years, "fields": view.fields or fields}
            asked = view.model_copy(update=named)
            total_alone = bool(bits & _TOTAL_ALONE)
            correction = _cut(result, asked, cached=True, total_alone=total_alone)
            if format.has_every_sex and result.table.sex == "total" and not total_alone:
                return _beside(correction, _stored_sexes(backend, result), asked)
            return correction
    raise NotFound(
        "unknown_result",
        "No stored result has this id. A result is kept only for a stored release, and goes when that does.",
    )


def _stored_sexes(backend: Backend, total: WholeCorrection) -> list[WholeCorrection]:
    """A total's sexes from the same version: as they were kept, or afresh if that version is this one."""
    assert total.country is not None
    with understanding():
        options = dict(total.options)
        shape = options.pop("shape")
        selection = Selection(**options)
    mortality = StoredData(backend, selection, total.country, total.release)
    found = []
    for sex in mortality.sexes:
        key, plan = key_for_sex(total, sex), mortality.plan(sex, shape=shape)
        if key == plan.key:
            found.append(mortality.result(plan))
        elif payload := backend.store.result_payload(key):
            found.append(codec.decode_result(payload))
    return found


def _beside(correction: Correction, sexes: list[WholeCorrection], view: View) -> Correction:
    tables = [
        one.table.window(view.ages, view.years) for one in sexes if one.table.sex != correction.table.sex
    ]
    told = {notice.code for notice in correction.warnings}
    serious = {
        f"{table.sex.title()} table": [
            notice for notice in table.warnings if notice.severity == "serious" and notice.code not in told
        ]
        for table in (correction.table, *tables)
    }
    about = correction.about.model_copy(update={"warnings": [*correction.warnings, *across(serious)]})
    return replace(correction, about=about, other_sexes=tuple(tables))


def _cut(result: WholeCorrection, view: View, cached: bool, total_alone: bool = False) -> Correction:
    table = result.table.window(view.ages, view.years)
    fields = _fields(table, view.fields)
    ages, years = table.grid.age_span, table.grid.year_span
    about = About(
        country=result.country,
        release=result.release,
        sex=table.sex,
        method=table.method,
        options={**result.options, "ages": str(ages), "years": str(years), "fields": list(fields)},
        warnings=list(table.warnings),
        provenance=result.provenance,
        checks=table.checks,
    )
    return Correction(_id(result.key, table.grid, fields, total_alone), about, table, fields, cached)


def with_fields(correction: Correction, wanted: Collection[str] | None) -> Correction:
    """The correction that a request for these fields, in JSON, would have got."""
    fields = _fields(correction.table, wanted)
    options = correction.about.options | {"fields": list(fields)}
    return replace(
        correction,
        id=_id(correction.id[:KEY_LENGTH], correction.table.grid, fields),
        about=correction.about.model_copy(update={"options": options}),
        fields=fields,
    )


def _fields(table: CorrectedTable, wanted: Collection[str] | None) -> tuple[str, ...]:
    if wanted is None:
        return table.fields
    available = table.available_fields
    if absent := [name for name in wanted if name not in (*available, ALL_FIELDS)]:
        raise BadInput(
            "field_not_available",
            f"Method {table.method} gives no {', '.join(absent)} for shape={table.grid.shape}. "
            f"Its fields are {', '.join(available)}.",
        )
    return tuple(name for name in available if name in wanted or ALL_FIELDS in wanted)


def _id(key: str, grid: Grid, fields: tuple[str, ...], total_alone: bool = False) -> str:
    bits = sum(1 << FIELDS.index(name) for name in fields) | (_TOTAL_ALONE if total_alone else 0)
    ages, years = grid.age_span, grid.year_span
    return key + _VIEW.pack(ages.first, ages.last, years.first, years.last, bits).hex()
