"""What a later version may store is a 503 that says so. What no version stored stays a 404."""

import gzip
import json
from contextlib import contextmanager

import numpy as np
import pytest
from sqlalchemy import text

from app.store import codec
from app.store.tables import SCHEMA
from tests.samples import ok, refused, tables
from tests.serving import in_process

STORE = tables() | {"country": "XY", "release": "r1", "method": "v6"}
PROJECTION = "/countries/DEMO/projection?sex=male&ages=95-100&to_year=2023"
DEMO = {"country": "DEMO"}
POLICY = {"id": "1", "age": 70, "sex": "male", "amount": 1}
ANALYSES = (
    "correct",
    "diagnose",
    "fit",
    "forecast",
    "backtest",
    "life-table",
    "impact",
    "projection",
    "report",
)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with in_process(f"sqlite:///{tmp_path_factory.mktemp('newer')}/db", demo=True, cache_bytes=0) as client:
        yield client


@pytest.fixture(scope="module")
def ids(service):
    asked = {"correction": "/countries/DEMO/table?ages=60-61", "projection": PROJECTION}
    return {kind: ok(service.get(path)).json()["id"] for kind, path in asked.items()}


def too_new(response):
    assert refused(response, 503, "newer mortcorr")["code"] == "stored_format_too_new"


def execute(client, statement, **values):
    with client.app.state.backend.store.database.writing() as connection:
        result = connection.execute(text(statement), values)
        return result.scalar() if result.returns_rows else None


@contextmanager
def changed(client, table, column, change, where="1 = 1"):
    before = execute(client, f"SELECT {column} FROM {table} WHERE {where}")
    update = f"UPDATE {table} SET {column} = :value WHERE {where}"
    execute(client, update, value=change(before))
    try:
        yield
    finally:
        execute(client, update, value=before)


def with_header(*path, value):
    def change(payload):
        header, arrays = codec.unpack(payload)
        inner = header
        for name in path[:-1]:
            inner = inner[name]
        inner[path[-1]] = value
        return codec.pack(header, arrays)

    return change


def with_array(name, values):
    def change(payload):
        header, arrays = codec.unpack(payload)
        return codec.pack(header, arrays | {name: values})

    return change


ANY_PAYLOAD = {
    "format": with_header("format", value=codec.FORMAT + 1),
    "format in words": with_header("format", value="3.0"),
    "other compression": lambda payload: b"\x28\xb5\x2f\xfd" + payload,
    "other container": lambda _payload: gzip.compress(b"PAR1"),
    "cut short": lambda payload: payload[:100],
}
NEWER = {
    "release": ANY_PAYLOAD
    | {
        "protocol": with_header("exposures_protocol", value="v7"),
        "counts": with_array("male.migrants", np.ones(1)),
        "table": with_array("census.male", np.ones(1)),
    },
    "correction": ANY_PAYLOAD
    | {
        "shape": with_header("grid", 3, value="quarters"),
        "sex": with_header("sex", value="unisex"),
        "verdict": with_header("checks", "verdict", value="mixed"),
        "warning": with_header("warnings", value=[{"code": "new", "text": "Renamed."}]),
        "provenance": with_header("provenance", "method_version", value="7b"),
        "recount": with_header("provenance", "details", "recount", value={"steps": []}),
        "source": with_array("cohort_source", np.array(["register"])),
    },
    "projection": ANY_PAYLOAD
    | {
        "ages": with_header("ages", value=[95, 120]),
        "verdict": with_header("head", "checks", "verdict", value="mixed"),
    },
}


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in ("correction", "projection") for name in NEWER[kind]]
)
def test_a_newer_result(service, ids, kind, name):
    with changed(service, "results", "payload", NEWER[kind][name], f"key = '{ids[kind][:32]}'"):
        for format in ("json", "xlsx"):
            too_new(service.get(f"/results/{ids[kind]}?format={format}"))
        too_new(service.get(PROJECTION if kind == "projection" else "/countries/DEMO/table"))


@pytest.mark.parametrize("name", NEWER["release"])
def test_a_newer_release_on_every_route_that_opens_it(service, name):
    asked = DEMO | {"method": "v5"}
    with changed(service, "releases", "payload", NEWER["release"][name]):
        for route in ANALYSES:
            too_new(service.post(f"/{route}", json=asked))
        too_new(service.post("/value", json=asked | {"portfolio": [POLICY], "interest": 0.02}))
        for route in ("table?", "projection?", "revisions?from=synthetic&"):
            too_new(service.get(f"/countries/DEMO/{route}method=v5"))
        ok(service.get("/countries/DEMO/releases"))


@pytest.mark.parametrize("member", [{"sexes": ["unisex"]}, {"sexes": None}], ids=str)
def test_a_newer_description_of_a_release(service, member):
    with changed(service, "releases", "coverage", lambda before: json.dumps(json.loads(before) | member)):
        for path in ("/countries", "/countries/DEMO/releases", "/countries/DEMO/table"):
            too_new(service.get(path))
        refused(service.get("/countries/DEMI/table"), 404, "Did you mean 'DEMO'")
        refused(service.get("/countries/DEMO/table?release=other"), 404, "synthetic")


def test_a_newer_methods_result_is_served_until_its_other_sexes_would_have_to_be_computed(service, ids):
    path, change = f"/results/{ids['correction']}", with_header("all_options", "method", value="next")
    with changed(service, "results", "payload", change, f"key = '{ids['correction'][:32]}'"):
        assert ok(service.get(path)).json()["options"]["method"] == "next"
        too_new(service.get(f"{path}?format=hmd"))


def test_a_newer_id(service, ids):
    correction, projection = ids["correction"], ids["projection"]
    new_field = f"{correction[:-4]}{int(correction[-4:], 16) | 1 << 14:04x}"
    new_shape = f"{projection[:32]}80{projection[34:]}"
    new_kind = f"v{correction[1:32]}0123"
    too_new(service.get(f"/results/{new_field}"))
    too_new(service.get(f"/results/{new_shape}"))
    refused(service.get(f"/results/{new_kind}"), 404)
    execute(service, "INSERT INTO results SELECT :key, id, payload FROM releases", key=new_kind[:32])
    too_new(service.get(f"/results/{new_kind}"))
    never_kept = [f"{one[0]}{'0' * 31}{one[32:]}" for one in (new_field, new_shape)]
    malformed = [correction[:-1], correction[:32], f"{correction}00", f"{projection}0", "%00" * 52]
    for unknown in never_kept + malformed:
        refused(service.get(f"/results/{unknown}"), 404)


def test_a_newer_schema_is_served_as_far_as_it_can_be(database_url):
    with in_process(database_url, cache_bytes=0) as client:
        assert execute(client, "SELECT version_num FROM alembic_version") == SCHEMA
        kept = f"/results/{ok(client.post('/correct', json=STORE)).json()['id']}"
        execute(client, "UPDATE alembic_version SET version_num = '9999'")
        for path in ("/ready", "/countries", "/countries/XY/table", kept):
            ok(client.get(path))
        for path in ("/countries/ZZ/table", "/countries/XY/table?release=r2", f"/results/{'0' * 52}"):
            too_new(client.get(path))
        refused(client.get("/results/nothing"), 404)

        execute(client, "ALTER TABLE results RENAME COLUMN payload TO content")
        too_new(client.get(kept))
        computed = ok(client.get("/countries/XY/table?method=v5")).json()
        assert "newer mortcorr" in {one["code"]: one["message"] for one in computed["warnings"]}["not_kept"]

        execute(client, "ALTER TABLE releases RENAME COLUMN coverage TO covers")
        for path in ("/ready", "/countries", "/countries/XY/table"):
            too_new(client.get(path))
        too_new(client.post("/correct", json=STORE))
        too_new(client.delete("/countries/XY/releases/r1"))
        ok(client.post("/correct", json=tables()))

        execute(client, "DROP TABLE alembic_version")
        refused(client.get("/ready"), 503, "mortcorr migrate")


def test_a_write_that_breaks_a_newer_schemas_rule(postgres_url):
    with in_process(postgres_url) as client:
        execute(client, "UPDATE alembic_version SET version_num = '9999'")
        execute(client, "ALTER TABLE releases ADD COLUMN owner text NOT NULL")
        too_new(client.post("/correct", json=STORE))
