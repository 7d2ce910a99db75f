"""Lets long work stop between its steps once nobody waits for the answer."""

from contextvars import ContextVar
from threading import Event

client_gone: ContextVar[Event | None] = ContextVar("client_gone", default=None)


class Abandoned(Exception):
    """The client has left, so the job's answer would go nowhere."""


def stop_if_abandoned() -> None:
    """Call this once a turn in any loop that can run for more than a moment."""
    signal = client_gone.get()
    if signal is not None and signal.is_set():
        raise Abandoned
