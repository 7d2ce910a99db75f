"""The backup and restore commands of docs/operations.md, run while the service is up."""

import sqlite3
from contextlib import closing

from tests.postgres import Postgres, new_database
from tests.samples import ok, tables
from tests.serving import in_process

STORE = {"country": "XY", "release": "r1", "method": "v6"}


def assert_restored(url, stored):
    with in_process(url) as client:
        assert ok(client.get(f"/results/{stored['id']}")).json() == stored
        assert ok(client.get("/countries/XY/table?method=v5")).json()["rate"] == stored["rate_raw"]
        ok(client.post("/correct", json=tables(2) | STORE | {"release": "r2"}))
        assert ok(client.get("/countries/XY/table?method=v5")).json()["release"] == "r2"


def test_postgresql():
    with Postgres() as server, new_database(server.url) as live, new_database(server.url) as empty:
        with in_process(live) as client:
            stored = ok(client.post("/correct", json=tables() | STORE)).json()
            server.run("pg_dump", "--format=custom", "--file=mortcorr.dump", live)
        server.run("pg_restore", "--no-owner", f"--dbname={empty}", "mortcorr.dump")
        assert_restored(empty, stored)


def test_sqlite(sqlite_url, tmp_path):
    with in_process(sqlite_url) as client:
        stored = ok(client.post("/correct", json=tables() | STORE)).json()
        with closing(sqlite3.connect(sqlite_url.removeprefix("sqlite:///"))) as live:
            live.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    assert_restored(f"sqlite:///{tmp_path}/backup.db", stored)
