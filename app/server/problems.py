"""Every error as `application/problem+json` (RFC 9457)."""

from collections.abc import Mapping
from http import HTTPStatus

import orjson
from fastapi import Request, Response
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException

from app import errors
from app.server.logs import request_id

MEDIA_TYPE = "application/problem+json"

_STATUSES = {
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.UnsupportedMedia: 415,
    errors.BadInput: 422,
    errors.Unavailable: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}


class Problem(BaseModel):
    """It may have further members, such as the `table` and `line` at fault."""

    model_config = ConfigDict(extra="allow")

    type: str
    title: str
    status: int
    code: str = Field(description="Stable, for programs.")
    detail: str = Field(description="What was found and what is needed, for people.")
    request_id: str | None = Field(description="Finds this request in the logs.")


def problem(
    status: int,
    code: str,
    detail: str,
    context: Mapping[str, object] | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    members = {
        **(context or {}),
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code,
        "detail": detail.encode(errors="replace").decode(),
        "request_id": request_id.get(),
    }
    body = orjson.dumps(members, default=str, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def problem_for(error: errors.MortcorrError) -> Response:
    status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
    return problem(status, error.code, error.detail, error.context)


async def handle(request: Request, error: Exception) -> Response:
    """The handler of the product's own errors and of the router's."""
    if isinstance(error, errors.MortcorrError):
        return problem_for(error)
    assert isinstance(error, HTTPException)
    if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        detail = f"This route does not take {request.method}; see /docs."
        return problem(405, "method_not_allowed", detail, headers=error.headers)
    if error.status_code == HTTPStatus.NOT_FOUND:
        return problem(404, "unknown_route", "There is no such route; see /docs.")
    return problem(error.status_code, "bad_request", error.detail, headers=error.headers)
