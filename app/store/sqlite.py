"""SQLite connections that several processes can share."""

import sqlite3
import time
from contextvars import ContextVar
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event


def sqlite_engine(url: URL, deadline: ContextVar[float], seconds: float, **options: Any) -> Engine:
    """`deadline` holds the `time.monotonic()` by which the current call must end."""
    engine = create_engine(url.set(drivername="sqlite"), connect_args={"timeout": seconds}, **options)

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _record: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        _log_ahead(connection, deadline.get())

    return engine


def begin_writing(connection: Connection, seconds: float, usual_seconds: float) -> None:
    """Takes the write lock first, since a later upgrade from reading cannot wait for it."""
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * seconds:.0f}")
    try:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * usual_seconds:.0f}")


def _log_ahead(connection: sqlite3.Connection, deadline: float) -> None:
    """With a write-ahead log, readers never wait for a writer."""
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname.startswith("SQLITE_READONLY"):
                return
            # Switching a new file ignores the busy timeout, so processes that start together retry.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return
