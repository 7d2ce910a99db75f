"""Lets work say how much memory it is about to take, so that a server can make room or refuse in time."""

from collections.abc import Callable
from contextvars import ContextVar

memory_check: ContextVar[Callable[[int], None] | None] = ContextVar("memory_check", default=None)


def need_memory(more_bytes: float) -> None:
    """Call this before a step that can take over 20 MB, with the most it will add to what is held now.

    It raises `OutOfMemory` if there is no room. Outside a server it does nothing.
    """
    if (check := memory_check.get()) is not None:
        check(int(more_bytes))
