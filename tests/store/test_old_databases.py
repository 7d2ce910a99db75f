"""What an earlier version stored opens whole, on SQLite and on PostgreSQL."""

import gzip
import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import MetaData

from app.services.correction.registry import METHODS
from app.store import codec
from app.store.database import Database
from app.store.migrate import migrate
from tests.samples import matrix, ok
from tests.serving import in_process

SNAPSHOTS = sorted((Path(__file__).parents[1] / "fixtures").glob("store-*"))


def copy_to_postgres(sqlite_url, postgres_url):
    """Row by row, into the schema of that time."""
    with (
        closing(Database(sqlite_url)) as old,
        closing(Database(postgres_url)) as new,
        old.reading() as source,
    ):
        migrate(new, source.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())
        schema = MetaData()
        schema.reflect(source)
        with new.writing() as target:
            target.exec_driver_sql("SET LOCAL timezone = 'UTC'")
            for table in schema.sorted_tables:
                if table.name != "alembic_version":
                    target.execute(table.insert(), [row._asdict() for row in source.execute(table.select())])


@pytest.fixture(params=SNAPSHOTS, ids=lambda path: path.name)
def opened(request, database_url, sqlite_url):
    snapshot = gzip.decompress((request.param / "demo.sqlite.gz").read_bytes())
    Path(sqlite_url.removeprefix("sqlite:///")).write_bytes(snapshot)
    if database_url != sqlite_url:
        copy_to_postgres(sqlite_url, database_url)
    with in_process(database_url) as client:
        yield client, json.loads((request.param / "expected.json").read_text())


def assert_holds(now, then):
    """An answer may have gained members since."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == then


def test_the_current_format_has_a_snapshot():
    assert f"store-{codec.FORMAT}" in [path.name for path in SNAPSHOTS]


def test_releases_and_results_are_as_they_were(opened):
    client, expected = opened
    assert_holds(ok(client.get("/countries/DEMO/releases")).json(), expected["releases"])
    for result in expected["results"]:
        assert_holds(ok(client.get(f"/results/{result['id']}")).json(), result)
    store = client.app.state.backend.store
    release = store.find_release("DEMO", None)
    assert codec.digest(codec.decode_dataset(store.release_payload(release.id))) == release.data_sha256


def test_a_method_whose_numbers_changed_has_a_new_version(opened):
    client, expected = opened
    with client.app.state.backend.store.database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM results")
    for then in expected["results"]:
        now = ok(client.post("/correct", json={"country": "DEMO", **then["options"]}))
        assert now.headers["x-cache"] == "miss"
        if METHODS[then["method"]].version == then["provenance"]["method_version"]:
            np.testing.assert_allclose(matrix(now.json(), "rate"), matrix(then, "rate"), rtol=1e-7)
