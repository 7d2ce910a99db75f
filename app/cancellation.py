"""What a job and its server tell each other: that the client has left, or the database is slow."""

from contextvars import ContextVar
from dataclasses import dataclass
from threading import Event


@dataclass
class DatabaseWait:
    """`since` is the `time.monotonic()` at which the call that is now under way began."""

    since: float | None = None


client_gone: ContextVar[Event | None] = ContextVar("client_gone", default=None)
database_wait: ContextVar[DatabaseWait | None] = ContextVar("database_wait", default=None)


class Abandoned(Exception):
    """The client has left, so the job's answer would go nowhere."""


def stop_if_abandoned() -> None:
    """Call this once a turn in any loop that can run for more than a moment."""
    signal = client_gone.get()
    if signal is not None and signal.is_set():
        raise Abandoned
