"""PostgreSQL connections that give up at a deadline of ours, whatever the server or the network does."""

import time
from collections.abc import Generator
from concurrent.futures import Future
from contextvars import ContextVar
from threading import Thread
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import URL, Engine, create_engine, event

# connect_timeout is for each host of a list. The others notice a server that vanished without a word.
_DEFAULTS = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "10"}
_SECONDS_TO_CANCEL = 1


class NoAnswer(psycopg.OperationalError):
    """The server neither answered nor refused."""

    is_silence = True


def parameters_of(libpq_url: str) -> dict[str, Any] | None:
    """As libpq itself reads a URL, several hosts and all. None if it cannot."""
    try:
        return conninfo_to_dict(libpq_url)
    except psycopg.ProgrammingError:
        return None


def postgresql_engine(
    url: URL, parameters: dict[str, Any], deadline: ContextVar[float], **options: Any
) -> Engine:
    """`deadline` holds the `time.monotonic()` by which the current call must end."""
    engine = create_engine(url.set(drivername="postgresql+psycopg"), pool_pre_ping=True, **options)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, _positional: object, from_url: dict[str, Any]) -> Any:
        # Statements prepared on the server do not survive a pooler such as PgBouncer.
        connection = _connect(_DEFAULTS | from_url | parameters | {"prepare_threshold": None}, deadline.get())
        connection.deadline = deadline
        return connection

    return engine


class _Connection(psycopg.Connection[Any]):
    deadline: ContextVar[float]

    def wait(self, gen: Any, *arguments: Any, **keywords: Any) -> Any:
        """Every exchange with the server passes here."""
        return super().wait(self._until_deadline(gen), *arguments, **keywords)

    def _until_deadline(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """A late statement is cancelled first, or it would go on waiting for its lock in the server."""
        deadline, cancelled = self.deadline.get(float("inf")), False
        try:
            awaited = next(exchange)
            while True:
                # The driver wakes this ten times a second, with nothing ready if the server is silent.
                ready = yield awaited
                awaited = exchange.send(ready)
                late_by = time.monotonic() - deadline
                must_cancel = late_by > 0 and not ready and not cancelled
                if late_by > 2 * _SECONDS_TO_CANCEL or (must_cancel and not self._cancel()):
                    self.pgconn.finish()
                    raise NoAnswer("the server did not answer in time")
                cancelled |= must_cancel
        except StopIteration as end:
            return end.value

    def _cancel(self) -> bool:
        if not psycopg.capabilities.has_cancel_safe():
            return False
        try:
            self.cancel_safe(timeout=_SECONDS_TO_CANCEL)
        except psycopg.Error:
            return False
        return True


def _connect(parameters: dict[str, Any], deadline: float) -> _Connection:
    """On a thread of its own, since neither a name lookup nor a long list of hosts keeps to a deadline."""
    attempt: Future[_Connection] = Future()

    def connect() -> None:
        try:
            attempt.set_result(_Connection.connect(**parameters))
        except Exception as error:
            attempt.set_exception(error)

    def close_late_arrival(_attempt: object) -> None:
        if attempt.exception() is None:
            attempt.result().close()

    Thread(target=connect, name="connect", daemon=True).start()
    try:
        return attempt.result(max(0, deadline - time.monotonic()))
    except (TimeoutError, psycopg.errors.ConnectionTimeout) as error:
        attempt.add_done_callback(close_late_arrival)
        raise NoAnswer(str(error) or "no connection was made in time") from None
