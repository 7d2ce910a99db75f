"""The outermost layer: gives each request an id, then logs and counts how it ended."""

import asyncio
import logging
import re
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.server.logs import request_id
from app.server.metrics import Metrics
from app.server.problems import problem, problem_for_fault

_USABLE_ID = re.compile(r"[A-Za-z0-9._:=-]{1,128}")
_CLIENT_LEFT = 499

log = logging.getLogger("app.requests")


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        identity = offered if _USABLE_ID.fullmatch(offered) else secrets.token_hex(8)
        request_id.set(identity)
        began, status, cache = time.perf_counter(), _CLIENT_LEFT, None

        async def send_and_note(message: Message) -> None:
            nonlocal status, cache
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.append("X-Request-ID", identity)
                headers.append("X-Content-Type-Options", "nosniff")
                status, cache = message["status"], headers.get("x-cache")
            await send(message)

        try:
            await self._app(scope, receive, send_and_note)
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:
            # The server has waited as long as it will for this request, and is stopping.
            if status != _CLIENT_LEFT:
                raise
            detail = "The service is stopping and could not finish this request in time. Send it again."
            await problem(503, "shutting_down", detail)(scope, receive, send_and_note)
        except Exception as error:
            log.exception("The request failed.")
            if status == _CLIENT_LEFT:
                await problem_for_fault(error)(scope, receive, send_and_note)
        finally:
            self._report(scope, status, time.perf_counter() - began, cache)

    def _report(self, scope: Scope, status: int, seconds: float, cache: str | None) -> None:
        route = getattr(scope.get("route"), "path_format", "other")
        self._metrics.record(scope["method"], route, status, seconds, cache)
        # Neither headers nor the query are logged: a key can be in either.
        fields = {"method": scope["method"], "path": scope["path"][:200], "status": status, "cache": cache}
        log.info("request", extra={"fields": {**fields, "ms": round(1000 * seconds, 1)}})
