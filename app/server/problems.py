"""Every error as `application/problem+json` (RFC 9457)."""

import errno
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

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
    errors.TooSlow: 408,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.UnsupportedMedia: 415,
    errors.BadInput: 422,
    errors.Unavailable: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 408: {"Connection": "close"}, 503: {"Retry-After": "2"}}


class ReadingAdvice(BaseModel):
    when: str = Field(description="The condition on which this reading is the right one.")
    options: dict[str, Any] = Field(
        description="To send with the same files, each in place of its old value."
    )


class Problem(BaseModel):
    """It may have further members, such as the `table` and `line` at fault, or serious `warnings`."""

    model_config = ConfigDict(extra="allow")

    type: str
    title: str
    status: int
    code: str = Field(description="Stable, for programs.")
    detail: str = Field(description="What was found and what is needed, for people.")
    advice: list[ReadingAdvice] | None = Field(
        None, description="For a refused table: the readings that were tried and gave plausible numbers."
    )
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


def problem_for_fault(error: BaseException) -> Response:
    """For an error that is not the product's own. Libraries wrap a lack of memory in theirs."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, MemoryError) or getattr(cause, "errno", None) == errno.ENOMEM:
            detail = "The service ran out of memory. The data is not at fault; try again, or ask for less."
            return problem_for(errors.OutOfMemory(detail))
        cause = cause.__context__
    return problem(500, "internal_error", "The service failed. Its log has the cause under this request_id.")


async def handle(request: Request, error: Exception) -> Response:
    """The handler of the product's own errors and of the router's."""
    if isinstance(error, errors.MortcorrError):
        return problem_for(error)
    assert isinstance(error, HTTPException)
    root_path = request.scope.get("app_root_path", request.scope.get("root_path", ""))
    see_docs = f"The routes are listed at {root_path}/docs."
    if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        allowed = (error.headers or {}).get("Allow", "GET")
        headers = {"Allow": allowed if "HEAD" in allowed else allowed.replace("GET", "GET, HEAD")}
        detail = f"This route does not take {request.method}. {see_docs}"
        return problem(405, "method_not_allowed", detail, headers=headers)
    if error.status_code == HTTPStatus.NOT_FOUND:
        return problem(404, "unknown_route", f"There is no such route. {see_docs}")
    return problem(error.status_code, "bad_request", error.detail, headers=error.headers)
