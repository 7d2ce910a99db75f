import pytest

from app.errors import BadInput
from app.settings import load_settings
from tests.samples import ok, refused, tables
from tests.serving import in_process, mortcorr

READ, WRITE = ({"Authorization": f"Bearer {key}"} for key in ("r3ad", "wr:1te"))
OPEN_ROUTES = {"/health", "/ready", "/metrics"}


@pytest.fixture
def keyed(sqlite_url):
    with in_process(sqlite_url, api_keys="r3ad:read, wr:1te:write") as client:
        yield client


def test_every_route_but_the_probes_needs_a_key(keyed):
    for path, operations in keyed.get("/openapi.json").json()["paths"].items():
        for method in operations:
            for headers in ({}, {"Authorization": "Bearer r3a"}, {"Authorization": "Basic r3ad"}):
                answer = keyed.request(method, path, headers=headers)
                assert answer.status_code == (200 if path in OPEN_ROUTES else 401), path
    assert keyed.get("/countries").headers["www-authenticate"] == "Bearer"
    refused(keyed.get("/countries", headers={"Authorization": "Bearer é".encode()}), 401)


def test_only_a_write_key_stores_and_deletes(keyed):
    named = {**tables(), "country": "XY", "release": "r1"}
    ok(keyed.post("/correct", json=tables(), headers=READ))
    refused(keyed.post("/correct", json=named, headers=READ), 403, "write")
    refused(keyed.get("/countries/XY/table", headers=WRITE), 404)
    ok(keyed.post("/correct", json=named, headers=WRITE))
    refused(keyed.delete("/countries/XY/releases/r1", headers=READ), 403, "write")
    ok(keyed.get("/countries/XY/table", headers={**READ, "Host": "mortality.example"}))
    assert keyed.delete("/countries/XY/releases/r1", headers=WRITE).status_code == 204


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://localhost:3000"},
        {"Host": "other.example:8000"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_without_keys_other_sites_are_refused(client, headers):
    refused(client.post("/correct", data={"country": "DEMO"}, headers=headers), 403)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000", "Sec-Fetch-Site": "same-origin"},
        {"Host": "[::1]:8000"},
        {"Host": "[::1]"},
    ],
)
def test_without_keys_this_machine_is_served(client, headers):
    ok(client.get("/countries", headers=headers))


def test_open_access_lifts_the_host_check_only(sqlite_url):
    with in_process(sqlite_url, allow_open_access=True) as client:
        ok(client.get("/countries", headers={"Host": "mortality.example"}))
        refused(client.get("/countries", headers={"Origin": "https://other.example"}), 403)
    with in_process(sqlite_url, allow_open_access=True, allowed_hosts="mortality.example") as client:
        ok(client.get("/countries", headers={"Host": "mortality.example:80"}))
        refused(client.get("/countries", headers={"Host": "other.example"}), 403)


def test_without_keys_serve_keeps_to_loopback(tmp_path):
    done = mortcorr("serve", "--host", "0.0.0.0", cwd=tmp_path)
    assert done.returncode == 1
    assert "MORTCORR_API_KEYS" in done.stderr


@pytest.mark.parametrize("keys", ["s3cret", "s3cret:admin", ":read", "s3cret:read,s3cret:write", " ", ","])
def test_malformed_keys_stop_the_start_and_are_not_shown(monkeypatch, keys):
    monkeypatch.setenv("MORTCORR_API_KEYS", keys)
    with pytest.raises(BadInput, match="MORTCORR_API_KEYS") as refusal:
        load_settings()
    assert "s3cret" not in str(refusal.value)
