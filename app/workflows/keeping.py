"""Keeps what was computed from a stored release, and says so in a warning when it cannot."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from app.errors import Unavailable
from app.services.lexis import Notice
from app.store.newer import StoredByNewer
from app.store.records import Addition
from app.workflows.backend import Backend
from app.workflows.results import KEY_LENGTH

T = TypeVar("T")

NOT_KEPT = "not_kept"
# In every version an id is letters and digits, and starts with the key under which its result is kept.
_ANY_ID = re.compile(f"([0-9a-z]{{{KEY_LENGTH}}})[0-9A-Za-z]+")
# A correction's key is all hex, and a projection's starts with p. A new kind takes another letter.
_KNOWN_KEY = re.compile("[0-9a-fp][0-9a-f]+")


@dataclass(frozen=True)
class StoredForm(Generic[T]):
    """How one kind of result is written to the store and read back. `bytes_held` is its size in memory."""

    encode: Callable[[T], bytes]
    decode: Callable[[bytes], T]
    bytes_held: Callable[[T], int]


class KeptResults:
    """The results of one release, in this process's memory and in the database."""

    def __init__(self, backend: Backend, release_id: int) -> None:
        self._backend = backend
        self._release_id = release_id
        # Once the database has refused, the request's other results do not wait for it again.
        self._refusal: Notice | None = None

    def find(self, key: str, form: StoredForm[T]) -> T | None:
        """None also if the results cannot be read just now, since the release may still be readable."""
        result: T | None = self._backend.result_cache.get((self._release_id, key))
        if result is not None or self._refusal is not None:
            return result
        try:
            payload = self._backend.store.result_payload(key, short_timeout=True)
        except Unavailable:
            return None
        if payload:
            result = form.decode(payload)
            self._cache(key, form, result)
        return result

    def keep(self, key: str, form: StoredForm[T], result: T) -> tuple[T, Notice | None]:
        """The copy that this key now stands for, and a warning if none was kept.

        What the database lacks stays out of memory too, so the next request tries to keep it again.
        """
        if self._refusal is not None:
            return result, self._refusal
        allowance, payload = self._backend.result_allowance, form.encode(result)
        try:
            outcome = self._backend.store.add_result(key, self._release_id, payload, allowance)
        except Unavailable as failure:
            self._refusal = _not_kept(failure.detail)
            return result, self._refusal
        if outcome is Addition.ALREADY_THERE:
            first_copy = self.find(key, form)
            return result if first_copy is None else first_copy, None
        if outcome is Addition.RELEASE_DELETED:
            return result, _not_kept("Its release has just been deleted.")
        if outcome is Addition.OVER_ALLOWANCE:
            return result, _not_kept(
                f"Read keys have added as many results to this release as they may ({allowance}, set by "
                "MORTCORR_MAX_RESULTS_PER_RELEASE). The same request with a write key would keep it."
            )
        self._cache(key, form, result)
        return result, None

    def _cache(self, key: str, form: StoredForm[T], result: T) -> None:
        self._backend.result_cache.keep((self._release_id, key), result, form.bytes_held(result))


def payload_behind(backend: Backend, result_id: str) -> bytes | None:
    """What is kept under an id's key. None only if no version, newer ones included, can have kept it."""
    if not (parts := _ANY_ID.fullmatch(result_id)):
        return None
    payload = backend.store.result_payload(parts[1])
    if payload is None:
        backend.store.refuse_newer_schema()
    elif not _KNOWN_KEY.fullmatch(parts[1]):
        raise StoredByNewer("This id is of a kind of result that only a newer mortcorr knows.")
    return payload


def _not_kept(cause: str) -> Notice:
    return Notice(NOT_KEPT, f"This result is complete, but it was not kept, so no id will fetch it. {cause}")
