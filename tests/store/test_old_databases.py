"""What an earlier version stored opens whole, on SQLite and on PostgreSQL."""

import gzip
import io
import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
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


def unpack(snapshot, sqlite_url):
    """Puts the snapshot's database at that URL, and returns what it answered."""
    database = gzip.decompress((snapshot / "demo.sqlite.gz").read_bytes())
    Path(sqlite_url.removeprefix("sqlite:///")).write_bytes(database)
    return json.loads((snapshot / "expected.json").read_text())


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('first')}/mortcorr.db"
    expected = unpack(SNAPSHOTS[0], url)
    with in_process(url) as client:
        yield client, expected


@pytest.fixture(params=SNAPSHOTS, ids=lambda path: path.name)
def opened(request, database_url, sqlite_url):
    expected = unpack(request.param, sqlite_url)
    if database_url != sqlite_url:
        copy_to_postgres(sqlite_url, database_url)
    with in_process(database_url) as client:
        yield client, expected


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
    for result in expected["results"] + expected.get("projections", []):
        # What was stored before there were checks has none.
        assert_holds(ok(client.get(f"/results/{result['id']}")).json(), {"checks": None} | result)
    store = client.app.state.backend.store
    release = store.find_release("DEMO", None)
    assert codec.digest(codec.decode_dataset(store.release_payload(release.id))) == release.data_sha256


@pytest.mark.parametrize("name", ["csv", "hmd", "xlsx", "xtbml"])
def test_an_old_result_is_still_exported(first_release, name):
    client, expected = first_release
    [result] = [one for one in expected["results"] if one["method"] == "auto"]
    exported = ok(client.get(f"/results/{result['id']}", params={"format": name}))
    assert exported.headers["x-result-id"] == result["id"]
    if name == "csv":
        cells = pd.read_csv(io.BytesIO(exported.content)).pivot(index="age", columns="year", values="rate")
        np.testing.assert_allclose(cells, matrix(result, "rate"), rtol=1e-12)


def test_an_old_release_is_checked_and_projected_like_a_new_one(first_release, client):
    upgraded, _ = first_release
    for route, member in (("table", "rate"), ("projection", "q")):
        old, new = (ok(one.get(f"/countries/DEMO/{route}?sex=male")).json() for one in (upgraded, client))
        assert old["checks"]["verdict"] == "improved"
        np.testing.assert_allclose(matrix(old, member), matrix(new, member), rtol=1e-7)


def test_a_method_whose_numbers_changed_has_a_new_version(opened):
    client, expected = opened
    with client.app.state.backend.store.database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM results")
    for then in expected["results"]:
        now = ok(client.post("/correct", json={"country": "DEMO", **then["options"]}))
        assert now.headers["x-cache"] == "miss"
        if METHODS[then["method"]].version == then["provenance"]["method_version"]:
            np.testing.assert_allclose(matrix(now.json(), "rate"), matrix(then, "rate"), rtol=1e-7)
