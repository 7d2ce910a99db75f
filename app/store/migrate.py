"""Brings a database to the current schema, once, however many processes try at the same time."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

from app.errors import BadInput
from app.store.database import Database

_ADVISORY_LOCK = int.from_bytes(b"mortcorr")
# Long enough to wait for another replica's migration, and for the transactions that it waits for.
_SECONDS_TO_MIGRATE = 120


def migrate(database: Database, revision: str = "head") -> bool:
    """Returns whether anything changed. All steps happen in one transaction."""
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    known = {script.revision for script in scripts.walk_revisions()}
    # Reading first lets a replica start on a database that is full, locked or read-only.
    with database.reading() as connection:
        if MigrationContext.configure(connection).get_current_revision() == scripts.get_current_head():
            return False
    with database.writing(_SECONDS_TO_MIGRATE) as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        before = MigrationContext.configure(connection).get_current_revision()
        if before is not None and before not in known:
            raise BadInput(
                "database_too_new",
                f"The database has schema {before}, which this version does not know. Upgrade mortcorr.",
            )
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
        return MigrationContext.configure(connection).get_current_revision() != before


def _scripts() -> Path:
    """A wheel carries the migrations inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "migrations"
    return inside if inside.is_dir() else package.parent / "migrations"
