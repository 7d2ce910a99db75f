"""Sends answers: gzipped where that helps, and never so many to slow clients that memory runs out."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.server.compression import gzipped
from app.server.memory_budget import MemoryBudget
from app.server.negotiation import EXPECTED_TYPE, OTHER_TYPE_STATUS, takes_gzip
from app.server.problems import problem

_SMALLEST_TO_GZIP = 1024
# An answer under this size is taken whole by the socket, so it never waits for its client.
_LARGE = 128 * 1024
_PACKED_ALREADY = ("spreadsheetml", "parquet", "image/png")


class Delivery:
    def __init__(self, app: ASGIApp, memory: MemoryBudget) -> None:
        self._app = app
        self._memory = memory

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        held: list[Message] = []

        async def deliver(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"]]
                MutableHeaders(scope=message).add_vary_header("Accept-Encoding")
                _mark_unexpected_type(scope, message)
                held.append(message)
            elif held and message["type"] == "http.response.body" and not message.get("more_body"):
                await self._send_whole(scope, receive, send, held.pop(), message.get("body", b""))
            else:
                if held:
                    await send(held.pop())
                await send(message)

        await self._app(scope, receive, deliver)

    async def _send_whole(
        self, scope: Scope, receive: Receive, send: Send, start: Message, body: bytes
    ) -> None:
        if (size := len(body)) < _LARGE:
            body = await _encoded(scope, start, body)
            await send(start)
            await send({"type": "http.response.body", "body": body})
        elif self._memory.start_sending(size):
            try:
                body = await _encoded(scope, start, body)
                await send(start)
                await send({"type": "http.response.body", "body": body, "more_body": True})
                # The server takes this only once the client has taken the body.
                await send({"type": "http.response.body", "body": b""})
            finally:
                self._memory.end_sending(size)
        else:
            detail = "Too many large answers are waiting for their clients to read them; try again shortly."
            await problem(503, "busy", detail)(scope, receive, send)


def _mark_unexpected_type(scope: Scope, start: Message) -> None:
    if expected := Headers(scope=scope).get(EXPECTED_TYPE):
        headers = MutableHeaders(scope=start)
        headers.add_vary_header(EXPECTED_TYPE)
        if start["status"] == 200 and headers.get("content-type", "").partition(";")[0] != expected:
            start["status"] = OTHER_TYPE_STATUS


async def _encoded(scope: Scope, start: Message, body: bytes) -> bytes:
    if len(body) < _SMALLEST_TO_GZIP or not takes_gzip(Headers(scope=scope).get("accept-encoding", "")):
        return body
    headers = MutableHeaders(scope=start)
    if "content-range" in headers or any(kind in headers.get("content-type", "") for kind in _PACKED_ALREADY):
        return body
    body = await gzipped(body)
    headers["Content-Encoding"] = "gzip"
    headers["Content-Length"] = str(len(body))
    return body
