"""gzip for answers sent in one piece. ISA-L does a table in a fifth of zlib's time."""

import re

from isal import igzip
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SMALLEST = 1024
_LARGEST_ON_LOOP = 128 * 1024
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


class Compression:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not _TAKES_GZIP.search(Headers(scope=scope).get("accept-encoding", "")):
            await self._app(scope, receive, send)
            return
        held: list[Message] = []

        async def send_compressed(message: Message) -> None:
            if message["type"] == "http.response.start":
                held.append(message)
                return
            if held:
                await _compress(held[0], message)
                await send(held.pop())
            await send(message)

        await self._app(scope, receive, send_compressed)


async def _compress(start: Message, message: Message) -> None:
    body, headers = message.get("body", b""), MutableHeaders(scope=start)
    already_zipped = "spreadsheetml" in headers.get("content-type", "")
    if len(body) < _SMALLEST or message.get("more_body") or already_zipped or "content-range" in headers:
        return
    message["body"] = _gzip(body) if len(body) <= _LARGEST_ON_LOOP else await run_in_threadpool(_gzip, body)
    headers["Content-Encoding"] = "gzip"
    headers["Content-Length"] = str(len(message["body"]))
    headers.add_vary_header("Accept-Encoding")


def _gzip(body: bytes) -> bytes:
    return igzip.compress(body, compresslevel=1, mtime=0)
