"""Lets work say how much memory it is about to take, so that a server can make room or refuse in time."""

import sys
from collections.abc import Callable
from contextvars import ContextVar

memory_check: ContextVar[Callable[[int], None] | None] = ContextVar("memory_check", default=None)


def need_memory(more_bytes: float) -> None:
    """Call this before a step that can take over 20 MB, with the most it will add to what is held now.

    It raises `OutOfMemory` if there is no room. Outside a server it does nothing.
    """
    if (check := memory_check.get()) is not None:
        check(int(more_bytes))


def address_limit() -> float:
    """The bytes that `ulimit -v` allows this process."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return float("inf") if limit == resource.RLIM_INFINITY else limit
