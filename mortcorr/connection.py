"""Requests to a service: sent again when that may help, and refused with the library's own errors."""

import random
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
import orjson

from app import errors

_KINDS: dict[int, type[errors.MortcorrError]] = {
    401: errors.Unauthenticated,
    403: errors.Forbidden,
    404: errors.NotFound,
    408: errors.TooSlow,
    409: errors.Conflict,
    413: errors.TooLarge,
    415: errors.UnsupportedMedia,
    422: errors.BadInput,
    **dict.fromkeys((429, 502, 503, 504), errors.Unavailable),
}
# After a read has timed out the service may still be working, and asking again would only add to its load.
_WORTH_ANOTHER_TRY = (httpx.NetworkError, httpx.ConnectTimeout, httpx.RemoteProtocolError)
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.5, 60.0
# Their waits come to between 15.75 and 31.5 seconds, which outlasts a restart of 15.
USUAL_RETRIES = 6


class Connection:
    """Every route may be repeated safely: storing the same data again changes nothing."""

    def __init__(self, http: httpx.Client, headers: dict[str, str], retries: int) -> None:
        self._http = http
        self._headers = {"Accept": "application/json", **headers}
        self._retries = retries

    def json(self, method: str, path: str, **request: Any) -> Any:
        response = self.send(method, path, **request)
        try:
            return orjson.loads(response.content)
        except orjson.JSONDecodeError:
            raise self.unexpected(response.status_code) from None

    def send(self, method: str, path: str, **request: Any) -> httpx.Response:
        retries_made = 0
        while True:
            may_retry = retries_made < self._retries
            wait = min(_FIRST_WAIT_SECONDS * 2**retries_made, _LONGEST_WAIT_SECONDS) * random.uniform(0.5, 1)
            try:
                response = self._http.request(method, path, headers=self._headers, **request)
            except httpx.RequestError as failure:
                if not (may_retry and isinstance(failure, _WORTH_ANOTHER_TRY)):
                    raise self._unreachable(failure) from failure
            else:
                if response.is_success:
                    return response
                error, wait = self._refusal(response), max(wait, _seconds_asked(response))
                if not (
                    may_retry and isinstance(error, errors.Unavailable) and wait <= _LONGEST_WAIT_SECONDS
                ):
                    raise error
            time.sleep(wait)
            retries_made += 1

    @property
    def address(self) -> str:
        """Without any password that it holds."""
        return str(self._http.base_url.copy_with(userinfo=b"")).rstrip("/")

    def unexpected(self, status: int) -> errors.MortcorrError:
        return _KINDS.get(status, errors.MortcorrError)(
            "unexpected_answer",
            f"{self.address} answered with status {status}, and not as a mortcorr service of this version "
            "does. Check the address, and any proxy on the way.",
            status=status,
        )

    def _unreachable(self, failure: httpx.RequestError) -> errors.MortcorrError:
        if isinstance(failure, httpx.TimeoutException):
            detail = f"{self.address} did not answer in time. For a long job, raise the Client's timeout."
            return errors.Unavailable("timeout", detail)
        return errors.Unavailable("connection_failed", f"{self.address} could not be reached: {failure}")

    def _refusal(self, response: httpx.Response) -> errors.MortcorrError:
        """The error that the library would have raised, with `status` and `request_id` in its `context`."""
        try:
            problem = dict(orjson.loads(response.content))
            code, detail = problem.pop("code"), problem.pop("detail")
        except (ValueError, TypeError, KeyError):
            return self.unexpected(response.status_code)
        error = _KINDS.get(response.status_code, errors.MortcorrError)(code, detail)
        error.context = {name: value for name, value in problem.items() if name not in ("type", "title")}
        return error


def _seconds_asked(response: httpx.Response) -> float:
    """`Retry-After` is a number of seconds or a date."""
    asked = response.headers.get("Retry-After", "")
    try:
        return float(asked)
    except ValueError:
        pass
    try:
        return (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0.0
