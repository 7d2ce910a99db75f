"""A small cache that threads share. It drops what was used longest ago."""

from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

from cachetools import LRUCache

T = TypeVar("T")


class MemoryCache(Generic[T]):
    """Every key holds its release's row id, which the caller has just looked up, so none is ever stale."""

    def __init__(self, capacity_bytes: int) -> None:
        self._entries: LRUCache[Hashable, tuple[T, int]] = LRUCache(capacity_bytes, lambda sized: sized[1])
        self._lock = Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            sized = self._entries.get(key)
        return None if sized is None else sized[0]

    def keep(self, key: Hashable, entry: T, bytes_held: int) -> None:
        if bytes_held <= self._entries.maxsize:
            with self._lock:
                self._entries[key] = entry, bytes_held
