"""A small cache that threads share."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

from cachetools import LRUCache

T = TypeVar("T")


class Recent(Generic[T]):
    """Every key holds its release's row id, which the caller has just looked up, so none is ever stale."""

    def __init__(self, capacity_bytes: int, bytes_held: Callable[[T], int]) -> None:
        self._entries: LRUCache[Hashable, T] = LRUCache(capacity_bytes, getsizeof=bytes_held)
        self._bytes_held = bytes_held
        self._lock = Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            return self._entries.get(key)

    def keep(self, key: Hashable, entry: T) -> None:
        if self._bytes_held(entry) <= self._entries.maxsize:
            with self._lock:
                self._entries[key] = entry
