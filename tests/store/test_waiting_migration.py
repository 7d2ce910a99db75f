"""A migration that has to wait, with real replicas and a real pg_dump."""

import json
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

import psycopg
from sqlalchemy import make_url

from app.store.database import Database
from app.store.migrate import migrate
from tests.postgres import program
from tests.samples import ok, tables
from tests.serving import Server, wait_until

NEXT_MIGRATION = """
import sqlalchemy as sa
from alembic import op
from app.store.tables import SCHEMA

revision, down_revision = "9999", SCHEMA

def upgrade():
    op.add_column("results", sa.Column("note", sa.Text))
    op.add_column("releases", sa.Column("note", sa.Text))
"""
NEXT_VERSION = """
import pathlib, app.cli, app.store.migrate
app.store.migrate._scripts = lambda: pathlib.Path({!r})
app.cli.main()
"""


def next_version(folder):
    """The command of this version with one more migration."""
    scripts = shutil.copytree(Path(__file__).parents[2] / "migrations", folder / "migrations")
    (scripts / "versions" / "9999_next.py").write_text(NEXT_MIGRATION)
    return sys.executable, "-c", NEXT_VERSION.format(str(scripts))


@contextmanager
def stalled_dump(url):
    """pg_dump keeps its locks while nobody reads what it writes."""
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE TABLE ballast AS SELECT repeat('x', 1000000)")
    with subprocess.Popen([program("pg_dump"), url], stdout=subprocess.PIPE) as dump:
        dump.stdout.read(1)
        try:
            yield
        finally:
            dump.stdout.read()
    assert dump.returncode == 0


def test_replicas_answer_while_a_migration_waits_behind_a_dump(postgres_url, tmp_path):
    names = (f"r{number}" for number in count())

    def serves(replica):
        ok(replica.http.get("/ready"))
        stored = {"country": "XY", "release": next(names), "method": "v6"}
        ok(replica.http.post("/correct", json=tables() | stored))
        kept = ok(replica.http.get("/countries/XY/table?method=v5")).json()
        ok(replica.http.get(f"/results/{kept['id']}"))

    with Server(postgres_url) as running, psycopg.connect(postgres_url, autocommit=True) as watcher:

        def is_queued():
            waiting = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'relation' AND datname = %s"
            return watcher.execute(waiting, [make_url(postgres_url).database]).fetchone()

        starting = None
        try:
            with stalled_dump(postgres_url):
                starting = Server(postgres_url, program=next_version(tmp_path))
                for _attempt in range(2):
                    wait_until(is_queued, "the migration asks for its lock")
                    serves(running)
                assert not starting.answers()
                assert "pg_dump" in json.loads(starting.log.splitlines()[0])["message"]
            wait_until(starting.answers, "the new replica answers")
            assert watcher.execute("SELECT version_num FROM alembic_version").fetchone() == ("9999",)
            serves(starting)
            serves(running)
        finally:
            if starting is not None:
                starting.__exit__()


@contextmanager
def locked_whole(url):
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(make_url(url).database)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield
    else:
        with psycopg.connect(url) as other:
            other.execute("LOCK TABLE alembic_version, releases")
            yield


def test_a_migration_outlasts_the_database_timeout(database_url, caplog):
    with closing(Database(database_url)) as database:
        migrate(database, "0001")
    with closing(Database(database_url, seconds=0.3)) as database, ThreadPoolExecutor() as threads:
        with locked_whole(database_url):
            migration = threads.submit(migrate, database)
            wait_until(lambda: migration.done() or "is waiting" in caplog.text, "the migration waits")
        assert migration.result()
