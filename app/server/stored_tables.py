"""Answers a request for a stored table. One that is ready does not queue behind heavy jobs."""

from fastapi import Request, Response

from app.formats.writers import FORMATS, Format
from app.schemas.corrections import TableOptions
from app.server.handling import backend_of, jobs_of
from app.server.replies import TableReply, negotiate, table_reply
from app.workflows.corrections import cached_correction, correction_of
from app.workflows.memory_cache import MemoryCache
from app.workflows.subject import Stored

# Formats other than JSON are written cell by cell, which is a heavy job for a large table.
_FEW_CELLS = 1000


async def stored_table(
    request: Request, options: TableOptions, country: str, release: str | None, asked_format: object
) -> Response:
    format, jobs = negotiate(request, asked_format, FORMATS), jobs_of(request)

    def look_up() -> tuple[Stored, TableReply | None]:
        subject = Stored(backend_of(request), options, country, release)
        return subject, None if format.has_every_sex else _ready(
            request.app.state.replies, subject, options, format
        )

    subject, reply = await jobs.quick(look_up)
    if reply is None:
        reply = await jobs.heavy(lambda: table_reply(correction_of(subject, options, format), format))
    return reply.to(request)


def _ready(
    recent: MemoryCache[TableReply], subject: Stored, options: TableOptions, format: Format
) -> TableReply | None:
    table_key = subject.cache_key(subject.recipe(shape=options.shape))
    key = (table_key, options.ages, options.years, frozenset(options.fields or ()), format.name)
    if reply := recent.get(key):
        return reply
    correction = cached_correction(subject, options)
    if correction is None or (format.name != "json" and correction.table.deaths.size > _FEW_CELLS):
        return None
    reply = table_reply(correction, format)
    recent.keep(key, reply, 2000 + len(reply.body))
    return reply
