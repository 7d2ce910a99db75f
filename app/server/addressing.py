"""Brings a request to the form that the routes know: under the root path, and HEAD as GET."""

from urllib.parse import quote

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Addressing:
    """A proxy may strip the root path or leave it, and probes call without it, so both forms are served."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and (root := self._root_path or scope.get("root_path", "").rstrip("/")):
            if scope["path"] == root:
                answer = RedirectResponse(f"{quote(root)}/")
            elif not scope["path"].startswith(f"{root}/"):
                scope["path"] = root + scope["path"]
            scope["root_path"] = root
        if scope.get("method") != "HEAD":
            await answer(scope, receive, send)
            return

        async def send_headers_only(message: Message) -> None:
            await send({**message, "body": b""} if message["type"] == "http.response.body" else message)

        # A copy, since the server must still know that no body is due.
        as_get = {**scope, "method": "GET"}
        try:
            await answer(as_get, receive, send_headers_only)
        finally:
            scope["route"] = as_get.get("route")


def route_path(scope: Scope) -> str:
    """The path without the root path."""
    path: str = scope["path"].removeprefix(scope.get("root_path", ""))
    return path
