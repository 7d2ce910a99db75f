"""Who may call: API keys, or, with none set, only programs and pages of this machine."""

import hashlib
import hmac
from ipaddress import ip_address

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import Forbidden, Unauthenticated
from app.server.addressing import route_path
from app.server.problems import problem_for
from app.settings import Role, Settings

_PAGES = ("/", "/docs")
# These hold no data. Every other path needs a key, so a new route cannot be left open by mistake.
OPEN_PATHS = (*_PAGES, "/openapi.json", "/health", "/ready", "/metrics")
_OPEN_FOLDERS = ("/assets/", "/static-offline-docs/")


class KeyGuard:
    def __init__(self, app: ASGIApp, roles: dict[str, Role]) -> None:
        self._app = app
        self._roles = [(_fingerprint(key), role) for key, role in roles.items()]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and not _is_open(route_path(scope)):
            scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
            key = key.strip() if scheme.lower() == "bearer" else ""
            scope["role"] = self._role_of(key)
            if scope["role"] is None:
                answer = problem_for(_unauthenticated(key))
        await answer(scope, receive, send)

    def _role_of(self, key: str) -> Role | None:
        """Compares digests, all of them, so that time tells nothing of a key's length or place."""
        offered = _fingerprint(key)
        matches = [role for known, role in self._roles if hmac.compare_digest(known, offered)]
        return matches[0] if matches else None


def _is_open(path: str) -> bool:
    return path in OPEN_PATHS or path.startswith(_OPEN_FOLDERS)


def _fingerprint(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


def _unauthenticated(key: str) -> Unauthenticated:
    code, found = (
        ("key_unknown", "This API key is not known.")
        if key
        else ("key_missing", "The request has no API key.")
    )
    return Unauthenticated(code, f"{found} Send one as the header 'Authorization: Bearer KEY'.")


def require_write(request: Request) -> None:
    if request.scope["role"] != "write":
        raise Forbidden("key_read_only", "Storing or deleting a release needs a key with the write role.")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class BrowserGuard:
    """For a service with no keys: any page that the user opens could otherwise call it from their browser.

    Origin and Sec-Fetch-Site expose another site's request, and Host one whose name was pointed here.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._hosts = {host.strip().lower() for host in settings.allowed_hosts.split(",")} - {""}
        self._any_host = settings.allow_open_access and not self._hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["role"] = "write"
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (self._app if refusal is None else problem_for(refusal))(scope, receive, send)

    def _refusal(self, scope: Scope) -> Forbidden | None:
        headers = Headers(scope=scope)
        authority = headers.get("host", "localhost").lower()
        name, colon, port = authority.rpartition(":")
        host = name if colon and port.isdecimal() else authority
        if not (self._any_host or is_loopback(host) or host in self._hosts):
            return Forbidden(
                "host_not_allowed",
                "With no API keys this service answers only to localhost. Set MORTCORR_API_KEYS, "
                "or list this host's name in MORTCORR_ALLOWED_HOSTS.",
            )
        origin = headers.get("origin")
        foreign = origin is not None and origin.lower().partition("://")[2] != authority
        follows_link = route_path(scope) in _PAGES and headers.get("sec-fetch-dest") == "document"
        if foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not follows_link):
            return Forbidden(
                "cross_site_request", "With no API keys, other web sites may not call this service."
            )
        return None
