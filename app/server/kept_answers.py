"""Answers requests for stored results. One that has been computed before never waits behind heavy jobs."""

from collections.abc import Callable

from fastapi import Request, Response

from app.schemas.corrections import TableOptions
from app.server.handling import backend_of, jobs_of
from app.server.negotiation import negotiate
from app.server.replies import Reply, table_reply
from app.workflows import operations
from app.workflows.backend import Backend, NotComputedYet
from app.workflows.memory_cache import MemoryCache
from app.workflows.mortality_data import StoredData

_BYTES_OF_HEADERS = 2000


async def answer_from_store(request: Request, prepare: Callable[[Backend], Reply]) -> Response:
    """`prepare` is tried first with a backend that refuses to compute, and only then as a heavy job."""
    backend, jobs = backend_of(request), jobs_of(request)

    def look_up() -> Response | Reply:
        reply = prepare(backend.without_computing())
        return reply.to(request) if reply.is_quick_to_write or reply.is_held_by(request) else reply

    try:
        found = await jobs.quick(look_up)
    except NotComputedYet:
        found = None
    if found is None:
        return await jobs.heavy(lambda: prepare(backend).to(request))
    return found if isinstance(found, Response) else await jobs.export(lambda: found.to(request))


async def stored_table(
    request: Request, options: TableOptions, country: str, release: str | None, asked_format: object
) -> Response:
    correct = operations.correct()
    format = negotiate(request, asked_format, correct.formats)
    replies: MemoryCache[Reply] = request.app.state.replies

    def prepare(backend: Backend) -> Reply:
        mortality = StoredData(backend, options, country, release)
        plan = mortality.plan(shape=options.shape)
        key = mortality.cache_key(plan), options.model_dump_json(exclude_unset=True), format.name
        if reply := replies.get(key):
            return reply
        asked = correct.request_for(options, country=country, release=mortality.release)
        correction = correct.run(backend, asked, {}, format)
        reply = table_reply(correction, format)
        # Only the answer of a result that was found, which says "hit" and cannot say "not_kept".
        if correction.cached and reply.is_quick_to_write and not reply.is_held_by(request):
            reply = reply.written()
            replies.keep(key, reply, _BYTES_OF_HEADERS + len(reply.content()))
        return reply

    return await answer_from_store(request, prepare)
