"""HEAD, Accept, Vary, 304 and a root path."""

import re
from dataclasses import replace
from urllib.parse import urljoin

import pytest
from fastapi.testclient import TestClient

from app.formats.writers import FORMATS, PROJECTION_FORMATS
from app.main import create_app
from app.settings import Settings
from tests.samples import ok, refused, tables
from tests.serving import in_process

TABLE = "/countries/DEMO/table?ages=60-70&years=1990-2000"
PROJECTION = "/countries/DEMO/projection?model=lc&ages=60-90&years=1990-2020&to_year=2025"
CHROME = "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8"


def test_head_gives_the_headers_of_get_on_every_route(client):
    result_id = ok(client.get(TABLE)).json()["id"]
    ok(client.get(PROJECTION))
    documented = [
        path for path, methods in client.get("/openapi.json").json()["paths"].items() if "get" in methods
    ]
    paths = [path.format(country="DEMO", id=result_id) for path in documented if "projection" not in path]
    others = [
        "/",
        "/docs",
        "/openapi.json",
        "/assets/icon.svg",
        "/static-offline-docs/swagger-ui.css",
        "/none",
    ]
    for path in (*paths, *others, PROJECTION, f"{TABLE}&format=csv"):
        head, get = (
            client.request(method, path, headers={"X-Request-ID": "same"}) for method in ("HEAD", "GET")
        )
        assert (head.status_code, head.content) == (get.status_code, b""), path
        assert head.headers == get.headers or path == "/metrics", path
    assert client.put("/countries").headers["allow"] == "GET, HEAD"


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("text/csv, text/html;q=0.1", "text/csv"),
        ("text/html, text/csv;q=0.5", "text/csv"),
        ("application/json;q=0.2, text/csv;q=0.9", "text/csv"),
        ("TEXT/CSV; charset=utf-8; Q=0.9, */*;q=0.1", "text/csv"),
        ("*/*, text/csv", "text/csv"),
        ("text/*", "text/csv"),
        ("text/*, text/csv;q=0", "text/plain"),
        ("application/json;q=0, */*", "text/csv"),
        ("text/csv;q=0", "application/json"),
        ("text/csv, application/json", "text/csv"),
        ("application/json, text/plain, */*", "application/json"),
        ("application/xml, */*;q=0.8", "application/xml"),
        ("application/xml, text/html;q=0.5, */*;q=0.1", "application/xml"),
        (CHROME, "application/json"),
        ("image/png", "application/json"),
        ("", "application/json"),
    ],
)
def test_accept_is_read_with_its_qualities(client, accept, media_type):
    answer = ok(client.get(TABLE, headers={"Accept": accept}))
    assert answer.headers["content-type"].partition(";")[0] == media_type


@pytest.mark.parametrize(
    ("accept_encoding", "gzipped"),
    [("gzip", True), ("*", True), ("br, gzip;q=0.5", True), ("identity", False), ("*, gzip;q=0", False)],
)
def test_every_answer_varies_by_encoding_whether_or_not_it_is_compressed(client, accept_encoding, gzipped):
    headers = {"Accept-Encoding": accept_encoding}
    table = ok(client.get(TABLE, headers=headers))
    assert ("content-encoding" in table.headers) == gzipped
    unchanged = client.get(TABLE, headers=headers | {"If-None-Match": table.headers["etag"]})
    assert table.headers["vary"] == unchanged.headers["vary"] == "Accept, Accept-Encoding"
    for path in ("/", "/methods", "/openapi.json", "/assets/icon.svg", "/none"):
        assert client.get(path, headers=headers).headers["vary"] == "Accept-Encoding"


@pytest.mark.parametrize(
    "path", [TABLE.partition("?")[0] + "?ages=40-90", PROJECTION], ids=["table", "projection"]
)
@pytest.mark.parametrize("format", ["json", "csv"])
def test_a_304_builds_no_body(client, monkeypatch, path, format):
    def unwanted(_content):
        raise AssertionError("the body was built")

    first = ok(client.get(f"{path}&format={format}"))
    by_id = f"/results/{first.headers['x-result-id']}?format={format}"
    assert ok(client.get(by_id)).content == first.content
    client.app.state.replies = type(client.app.state.replies)(2**22)
    for formats in (FORMATS, PROJECTION_FORMATS):
        monkeypatch.setitem(
            formats, format, replace(formats[format], write_correction=unwanted, write_document=unwanted)
        )
    for address in (f"{path}&format={format}", by_id):
        for method in ("GET", "HEAD"):
            answer = client.request(method, address, headers={"If-None-Match": first.headers["etag"]})
            assert (answer.status_code, answer.headers["etag"]) == (304, first.headers["etag"])
    refused(client.get(by_id), 500)


def test_a_cached_reply_is_only_for_its_own_fields_window_and_format(client):
    for _ in range(2):
        for fields in ("rate", "deaths", "rate,exposure"):
            answer = ok(client.get(f"{TABLE}&fields={fields}")).json()
            assert {"rate", "deaths", "exposure"} & set(answer) == set(fields.split(","))
        assert ok(client.get("/countries/DEMO/table?ages=61&years=1990-2000")).json()["ages"] == [61]
        assert ok(client.get("/countries/DEMO/table?ages=61&years=1991")).json()["years"] == [1991]
        all_sexes, total = (ok(client.get(f"{TABLE}&format=hmd{sex}")).text for sex in ("", "&sex=total"))
        assert all_sexes != total


@pytest.mark.parametrize("proxy", ["strips the prefix", "keeps the prefix", "is known to uvicorn"])
def test_behind_a_path_prefix_everything_is_found_and_only_data_needs_a_key(sqlite_url, proxy):
    settings = {
        "api_keys": "k:write",
        "root_path": "" if proxy == "is known to uvicorn" else "tools/mortcorr/",
    }
    prefix, key = "/tools/mortcorr", {"Authorization": "Bearer k"}
    with in_process(sqlite_url):
        app = create_app(Settings(database_url=sqlite_url, **settings))
    with TestClient(app, root_path=prefix if proxy == "is known to uvicorn" else "") as service:

        def call(path, method="GET", **more):
            assert path.startswith(f"{prefix}/")
            return service.request(method, path.removeprefix(prefix) if "strips" in proxy else path, **more)

        for page in (f"{prefix}/", f"{prefix}/docs"):
            links = re.findall(r"""(?:src="|href="|url: ')([^"'#]+)""", ok(call(page)).text)
            assert len(links) >= 4
            for link in links:
                ok(call(urljoin(page, link)))
        assert ok(call(f"{prefix}/openapi.json")).json()["servers"] == [{"url": prefix}]
        for probe in ("/health", "/ready", "/metrics"):
            ok(call(prefix + probe))
            ok(service.get(probe))
        refused(call(f"{prefix}/countries"), 401)
        refused(service.get("/countries"), 401)
        refused(service.get(f"{prefix}{prefix}/health"), 401)
        ok(call(f"{prefix}/correct", "POST", json=tables(), headers=key))
        refused(call(f"{prefix}/none", headers=key), 404, f"{prefix}/docs")
        assert service.get(prefix, follow_redirects=False).headers["location"] == f"{prefix}/"
