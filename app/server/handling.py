"""The way from a request to an operation and back, so that a handler is a line or two."""

from typing import Any

from fastapi import Request, Response

from app.server.calls import receive
from app.server.jobs import JobsOfRequest
from app.server.negotiation import negotiate
from app.server.replies import reply_with_document
from app.workflows.backend import Backend
from app.workflows.operations import Operation


def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend if request.scope.get("role") == "write" else backend.for_read_keys()


def jobs_of(request: Request) -> JobsOfRequest:
    return JobsOfRequest(request.app.state.jobs, request.receive)


async def compute(request: Request, operation: Operation[Any]) -> Response:
    """Answers a POST with an operation's document, as a heavy job."""
    async with receive(request) as received:

        def job() -> Response:
            call = received.parse(operation.request, operation.tables)
            format = negotiate(request, call.format, operation.formats)
            document = operation.run(backend_of(request), call.options, call.sources, format)
            return reply_with_document(request, document, format)

        return await jobs_of(request).heavy(job)
