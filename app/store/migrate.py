"""Brings a database to the current schema, once, however many processes try at the same time."""

import logging
import time
from contextlib import suppress
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from app.errors import BadInput, Unavailable
from app.store.database import Database, Locked, Silent

_ADVISORY_LOCK = int.from_bytes(b"mortcorr")
# For the steps themselves, once they have their locks.
_SECONDS_TO_MIGRATE = 120
# PostgreSQL queues every reader behind a statement that waits to alter its table. So an attempt waits only as
# long as ordinary transactions take to end, and then leaves the queue.
_LOCK_TIMEOUT = "100ms"
_SECONDS_BETWEEN_ATTEMPTS = 1
_SECONDS_BETWEEN_REMINDERS = 30
_OLDEST_LOCK_HOLDER = """
    SELECT pid, application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE granted AND datname = current_database()
        AND relation IN (to_regclass('releases'), to_regclass('results'), to_regclass('alembic_version'))
    ORDER BY xact_start NULLS FIRST LIMIT 1
"""

log = logging.getLogger(__name__)


def migrate(database: Database, revision: str = "head") -> bool:
    """Returns whether anything changed. It waits for as long as others hold the locks that it needs."""
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    last_reminder: float | None = None
    while True:
        try:
            return _attempt(database, config, revision)
        except Silent:
            # At the first attempt the address may be wrong. Later it is a restart or a failover.
            if last_reminder is None:
                raise
        except Locked:
            if last_reminder is None or time.monotonic() - last_reminder > _SECONDS_BETWEEN_REMINDERS:
                last_reminder = time.monotonic()
                log.warning("The migration is waiting for a lock that %s holds.", _lock_holder(database))
        time.sleep(_SECONDS_BETWEEN_ATTEMPTS)


def _attempt(database: Database, config: Config, revision: str) -> bool:
    """All steps happen in one transaction, so an attempt that fails leaves nothing behind."""
    scripts = ScriptDirectory.from_config(config)
    # Reading first lets a replica start on a database that is full, locked or read-only.
    with database.reading() as connection:
        if _known_revision(connection, scripts) == scripts.get_current_head():
            return False
    # On SQLite the time limits only the wait for the lock, and that wait holds up no one.
    with database.writing(None if database.is_sqlite else _SECONDS_TO_MIGRATE) as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_TIMEOUT}'")
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        before = _known_revision(connection, scripts)
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
        return _known_revision(connection, scripts) != before


def _known_revision(connection: Connection, scripts: ScriptDirectory) -> str | None:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise BadInput(
            "database_too_new",
            f"The database has schema {revision}, which this version does not know. Upgrade mortcorr.",
        )
    return revision


def _lock_holder(database: Database) -> str:
    if not database.is_sqlite:
        with suppress(Unavailable), database.reading() as connection:
            if holder := connection.exec_driver_sql(_OLDEST_LOCK_HOLDER).first():
                return f"{holder.application_name or 'a client'} (PostgreSQL process {holder.pid})"
    return "another process"


def _scripts() -> Path:
    """A wheel carries the migrations inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "migrations"
    return inside if inside.is_dir() else package.parent / "migrations"
