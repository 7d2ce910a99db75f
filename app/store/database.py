"""SQLite or PostgreSQL, set up to behave alike. Every call has a deadline, and a failure names its cause."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import Event, Lock, Semaphore, Thread

from sqlalchemy import URL, Connection, Engine, exc, make_url

from app.cancellation import database_wait
from app.errors import BadInput, Unavailable
from app.store.sqlite import begin_writing, sqlite_engine


class Silent(Unavailable):
    """The database cannot be reached."""


class Locked(Unavailable):
    """Another transaction was in the way."""


class OtherSchema(Unavailable):
    """A statement does not fit the tables."""


_SILENT = Silent, "The database does not answer; try again shortly."
_FULL = Unavailable, "The database is full, or its disk cannot be written."
_READ_ONLY = Unavailable, "The database is read-only."
_FORBIDDEN = Unavailable, "The database does not give this service the permission that it needs."
_LOCKED = Locked, "The database is locked or too busy; try again shortly."
_OTHER_SCHEMA = OtherSchema, "The database's tables are not those of this version; run mortcorr migrate."
_LOCK_TIMEOUT = "55P03"
# By the start of PostgreSQL's SQLSTATE or of SQLite's name for the error. The first match counts.
_CAUSES = {
    ("53100", "SQLITE_FULL", "SQLITE_IOERR_WRITE"): _FULL,
    ("25006", "SQLITE_READONLY"): _READ_ONLY,
    ("42501",): _FORBIDDEN,
    ("57014", _LOCK_TIMEOUT, "40P01", "SQLITE_BUSY", "SQLITE_LOCKED"): _LOCKED,
    ("42", "SQLITE_ERROR"): _OTHER_SCHEMA,
}
# What SQLAlchemy cannot read: several hosts, or a socket's folder in place of a host.
_LIBPQ_ONLY = re.compile(r"postgres(?:ql)?(?:\+\w+)?(://(?:[^@]*@)?[^@/?]*[,%][^@/?]*(?:[/?].*)?)")
_SECONDS_TO_RECOVER = 0.5

_deadline: ContextVar[float] = ContextVar("deadline")

log = logging.getLogger(__name__)


class Database:
    """`seconds` is how long a call may take. Only `writers` of the connections can be waiting to write."""

    def __init__(self, url: str, connections: int = 5, writers: int = 2, seconds: float = 5) -> None:
        self.seconds = seconds
        self._engine = _engine(url, connections, seconds)
        self.is_sqlite = self._engine.name == "sqlite"
        self._writers = Semaphore(writers)
        self._answering, self._closed = Event(), Event()
        self._answering.set()
        self._watching, self._awaiting_recovery = Lock(), Lock()

    @contextmanager
    def reading(self, seconds: float | None = None) -> Iterator[Connection]:
        """A connection on which each statement stands alone, which saves two round trips."""
        with self._call(seconds or self.seconds), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self, seconds: float | None = None) -> Iterator[Connection]:
        """One transaction."""
        with self._call(seconds or self.seconds):
            if not self._writers.acquire(timeout=_seconds_left()):
                raise exc.TimeoutError("other writes of this process are still waiting")
            try:
                with self._engine.connect() as connection:
                    if self.is_sqlite:
                        begin_writing(connection, _seconds_left(), self.seconds)
                    else:
                        connection.exec_driver_sql("BEGIN")
                    yield connection
                    connection.exec_driver_sql("COMMIT")
            finally:
                self._writers.release()

    def close(self) -> None:
        self._closed.set()
        self._engine.dispose()

    @contextmanager
    def _call(self, seconds: float) -> Iterator[None]:
        if not self._answering.is_set() and not self._has_just_recovered():
            raise _failure(*_SILENT)
        began, wait = time.monotonic(), database_wait.get()
        outer_deadline = _deadline.set(began + seconds)
        if wait is not None:
            wait.since = began
        try:
            yield
        except exc.IntegrityError:
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            raise self._respond_to(error) from error
        finally:
            _deadline.reset(outer_deadline)
            if wait is not None:
                wait.since = None

    def _respond_to(self, error: exc.SQLAlchemyError) -> Unavailable:
        """Prepares for the calls that follow, and returns the error that names the cause."""
        original = getattr(error, "orig", error)
        code = getattr(original, "sqlstate", None) or getattr(original, "sqlite_errorname", "")
        # A waiting migration meets its lock timeout every second.
        level = logging.DEBUG if code == _LOCK_TIMEOUT else logging.WARNING
        log.log(level, "A database call failed: %s", str(original).strip())
        cause = next((cause for codes, cause in _CAUSES.items() if code.startswith(codes)), _SILENT)
        if cause == _READ_ONLY:
            # After a failover or a change of permissions, only a new connection can write.
            self._engine.dispose()
        if getattr(original, "is_silence", False) and self._watching.acquire(blocking=False):
            self._answering.clear()
            Thread(target=self._watch_for_recovery, name="database-watch", daemon=True).start()
        return _failure(*(_LOCKED if isinstance(error, exc.TimeoutError) else cause))

    def _watch_for_recovery(self) -> None:
        """Until a silent server answers again, only this thread waits for it, and calls fail at once."""
        while not self._closed.is_set():
            # Long enough to get past several silent hosts of a list.
            _deadline.set(time.monotonic() + 3 * self.seconds)
            with suppress(Exception), self._engine.connect() as connection:
                connection.exec_driver_sql("SELECT 1")
                break
            self._closed.wait(_SECONDS_TO_RECOVER / 2)
        self._answering.set()
        self._watching.release()

    def _has_just_recovered(self) -> bool:
        """One caller at a time gives the watcher a moment, so the first call after a recovery succeeds."""
        if not self._awaiting_recovery.acquire(blocking=False):
            return False
        try:
            return self._answering.wait(_SECONDS_TO_RECOVER)
        finally:
            self._awaiting_recovery.release()


def _failure(kind: type[Unavailable], cause: str) -> Unavailable:
    return kind("database_unavailable", cause)


def _seconds_left() -> float:
    return max(0, _deadline.get() - time.monotonic())


def _engine(written: str, connections: int, seconds: float) -> Engine:
    options = {
        # The pool's rollback on return ends whatever `writing` left open after an error.
        "isolation_level": "AUTOCOMMIT",
        "pool_size": connections,
        "max_overflow": 0,
        "pool_timeout": seconds,
        "hide_parameters": True,
    }
    libpq_only = _LIBPQ_ONLY.fullmatch(written)
    url = URL.create("postgresql") if libpq_only else _parsed(written)
    kind = url and url.get_backend_name()
    if url is not None and kind in ("postgres", "postgresql"):
        # Imported here, since the driver is slow to load and SQLite has no use for it.
        from app.store.postgresql import parameters_of, postgresql_engine

        parameters = parameters_of(f"postgresql{libpq_only[1]}") if libpq_only else {}
        if parameters is not None:
            return postgresql_engine(url, parameters, _deadline, **options)
    if url is not None and kind == "sqlite" and url.database not in (None, "", ":memory:"):
        return sqlite_engine(url, _deadline, seconds, **options)
    raise BadInput(
        "bad_setting",
        "MORTCORR_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE.",
    )


def _parsed(written: str) -> URL | None:
    try:
        return make_url(written)
    except (exc.ArgumentError, ValueError):
        return None
