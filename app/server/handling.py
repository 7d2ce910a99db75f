"""The way from a request to a workflow and back, so that a handler is a line or two."""

from collections.abc import Callable
from typing import TypeVar

from fastapi import Request, Response

from app.formats.readers import TABLES
from app.formats.writers import DOCUMENT_FORMATS, Format
from app.schemas.common import Document
from app.schemas.requests import DataRequest, R
from app.server.calls import receive
from app.server.jobs import JobsOfRequest
from app.server.negotiation import negotiate
from app.server.replies import reply_with_document
from app.workflows.backend import Backend
from app.workflows.mortality_data import MortalityData, Sources, open_data

D = TypeVar("D", bound=DataRequest)


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend if request.scope.get("role") == "write" else backend.for_read_keys()


def jobs_of(request: Request) -> JobsOfRequest:
    return JobsOfRequest(request.app.state.jobs, request.receive)


async def compute(
    request: Request,
    model: type[R],
    tables: tuple[str, ...],
    workflow: Callable[[Backend, R, Sources], Document],
    formats: dict[str, Format] = DOCUMENT_FORMATS,
) -> Response:
    """Answers a POST with a workflow's document, as a heavy job."""
    async with receive(request) as received:

        def job() -> Response:
            call = received.parse(model, tables)
            format = negotiate(request, call.format, formats)
            return reply_with_document(
                request, workflow(backend_of(request), call.options, call.sources), format
            )

        return await jobs_of(request).heavy(job)


async def analyse(
    request: Request,
    model: type[D],
    analysis: Callable[[MortalityData, D], Document],
    formats: dict[str, Format] = DOCUMENT_FORMATS,
) -> Response:
    """Answers a POST with an analysis of the data that it uploads or names."""

    def workflow(backend: Backend, options: D, sources: Sources) -> Document:
        return analysis(open_data(backend, options, sources), options)

    return await compute(request, model, tuple(TABLES), workflow, formats)
