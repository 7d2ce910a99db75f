"""Connections to SQLite or PostgreSQL, set up to behave alike."""

import logging
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from app.errors import BadInput, Unavailable

_SQLITE_WAIT_SECONDS = 30
# A server that vanishes without closing its connections is noticed in seconds, not minutes.
_POSTGRESQL_TIMEOUTS = {"connect_timeout": "3", "tcp_user_timeout": "10000", "keepalives_idle": "10"}

log = logging.getLogger(__name__)


class Database:
    def __init__(self, url: str, connections: int = 5) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._engine = _engine(self.url, connections, self.is_sqlite)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection on which each statement stands alone, which saves two round trips."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except exc.IntegrityError:
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip()
            log.warning("The database is unavailable: %s", cause)
            raise Unavailable(
                "database_unavailable", "The database does not answer; try again shortly."
            ) from error

    def first_row(self, query: str, *values: str) -> Sequence[Any] | None:
        """Straight through the driver, with `?` for values: SQLAlchemy would take longer than the query."""
        query = query if self.is_sqlite else query.replace("?", "%s")
        try:
            with closing(self._engine.raw_connection()) as connection, closing(connection.cursor()) as cursor:
                cursor.execute(query, values)
                return cursor.fetchone()
        except (self._engine.dialect.loaded_dbapi.Error, exc.SQLAlchemyError):
            # Again the ordinary way, which discards a dead connection and reports the cause.
            with self.reading() as ordinary:
                return ordinary.exec_driver_sql(query, values).first()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction. On SQLite it takes the write lock first, since a later upgrade cannot wait."""
        with self.reading() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN")
            yield connection
            connection.exec_driver_sql("COMMIT")

    def close(self) -> None:
        self._engine.dispose()


def _parse(written: str) -> URL:
    try:
        url = make_url(written)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is not None and url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_TIMEOUTS, **url.query})
    if url is not None and url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise BadInput(
        "bad_setting",
        "MORTCORR_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE.",
    )


def _engine(url: URL, connections: int, is_sqlite: bool) -> Engine:
    engine = create_engine(
        url,
        # The pool's rollback on return ends whatever `writing` left open after an error.
        isolation_level="AUTOCOMMIT",
        pool_size=connections,
        max_overflow=0,
        pool_pre_ping=not is_sqlite,
        hide_parameters=True,
        # Statements prepared on the server do not survive a pooler such as PgBouncer.
        connect_args={"timeout": _SQLITE_WAIT_SECONDS} if is_sqlite else {"prepare_threshold": None},
    )
    if is_sqlite:
        event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    deadline = time.monotonic() + _SQLITE_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            # Switching a new file to WAL ignores the busy timeout, so processes that start together retry.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return
