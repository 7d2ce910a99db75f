"""A correction of uploaded or stored data, and the stored results by id."""

import re
import struct
from dataclasses import replace

from app.errors import BadInput, NotFound
from app.formats.writers import Format
from app.schemas.common import About
from app.schemas.corrections import FIELDS, Correction, CorrectRequest, Result, TableOptions, View
from app.services.spans import Span
from app.store import codec
from app.workflows.backend import Backend
from app.workflows.releases import is_stored, pack_release, store_release
from app.workflows.results import KEY_LENGTH
from app.workflows.subject import Sources, Stored, Subject, Uploaded, open_subject

# An id is the result's key, then the view: first and last age, first and last year, a bit for each field.
# So every window has an id that reopens it, and the store holds one table for all of them.
_VIEW = struct.Struct(">5H")
_ID = re.compile(f"([0-9a-f]{{{KEY_LENGTH}}})([0-9a-f]{{{2 * _VIEW.size}}})")


def will_store(request: CorrectRequest, sources: Sources) -> bool:
    return bool(sources) and request.country is not None and request.release is not None


def correct(backend: Backend, request: CorrectRequest, sources: Sources, format: Format) -> Correction:
    """The job of `POST /correct`."""
    if not will_store(request, sources):
        return correction_of(open_subject(backend, request, sources), request, format)
    assert request.country is not None
    assert request.release is not None
    upload = Uploaded(backend, request, sources)
    if is_stored(backend, request.country, request.release, upload.data_sha256):
        return correction_of(Stored(backend, request, request.country, request.release), request, format)
    # Computed first, so that a request which fails stores nothing.
    correction = correction_of(upload, request, format)
    format.check(correction)
    result = upload.result(upload.recipe(shape=request.shape))
    store_release(
        backend, pack_release(request.country, request.release, upload.dataset, upload.data_sha256, [result])
    )
    return correction


def correction_of(subject: Subject, options: TableOptions, format: Format) -> Correction:
    """For a format with a column for each sex, the other sexes come along unless one was asked for."""
    result = subject.result(subject.recipe(shape=options.shape))
    correction = _cut(result, options, subject.cached)
    if not format.has_every_sex or options.sex is not None:
        return correction
    others = [subject.result(subject.recipe(sex, shape=options.shape)) for sex in subject.sexes]
    tables = [other.table.window(options.ages, options.years) for other in others if other is not result]
    return replace(correction, other_sexes=tuple(tables), cached=subject.cached)


def cached_correction(subject: Stored, options: TableOptions) -> Correction | None:
    """The correction if it has been computed before."""
    result = subject.look_up(subject.recipe(shape=options.shape))
    return None if result is None else _cut(result, options, cached=True)


def stored_result(backend: Backend, result_id: str, view: View) -> Correction:
    """The correction that had this id; `view` can ask for another part of the same table."""
    parts = _ID.fullmatch(result_id)
    payload = parts and backend.store.result_payload(parts[1])
    if parts and payload:
        result = codec.decode_result(payload)
        first_age, last_age, first_year, last_year, bits = _VIEW.unpack(bytes.fromhex(parts[2]))
        ages, years = Span(first_age, last_age), Span(first_year, last_year)
        fields = [name for bit, name in enumerate(FIELDS) if bits >> bit & 1]
        grid = result.table.grid
        inside = grid.age_span.overlap(ages) == ages and grid.year_span.overlap(years) == years
        if inside and fields and set(fields) <= set(result.table.fields):
            asked = View(ages=view.ages or ages, years=view.years or years, fields=view.fields or fields)
            return _cut(result, asked, cached=True)
    raise NotFound(
        "unknown_result",
        "No stored result has this id. A result is kept only for a stored release, and goes when that does.",
    )


def _cut(result: Result, view: View, cached: bool) -> Correction:
    table = result.table.window(view.ages, view.years)
    if absent := [name for name in view.fields or () if name not in table.fields]:
        raise BadInput(
            "field_not_available",
            f"Method {table.method} gives no {', '.join(absent)}; its fields are {', '.join(table.fields)}.",
        )
    fields = tuple(name for name in table.fields if view.fields is None or name in view.fields)
    ages, years = table.grid.age_span, table.grid.year_span
    bits = sum(1 << FIELDS.index(name) for name in fields)
    about = About(
        country=result.country,
        release=result.release,
        sex=table.sex,
        method=table.method,
        options={**result.options, "ages": str(ages), "years": str(years), "fields": list(fields)},
        warnings=list(table.warnings),
        provenance=result.provenance,
    )
    result_id = result.key + _VIEW.pack(ages.first, ages.last, years.first, years.last, bits).hex()
    return Correction(result_id, about, table, fields, cached)
