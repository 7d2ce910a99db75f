"""Bodies that are malformed, and a service that is busy or broken."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from app.services.correction.registry import METHODS
from tests.samples import ok, refused, tables
from tests.serving import in_process, wait_until

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    ("body", "headers", "status", "word"),
    [
        (b'{"country": ', JSON, 422, "JSON"),
        (b"[1]", JSON, 422, "object"),
        (b'{"ages": NaN}', JSON, 422, "JSON"),
        (b'{"country": "\xff"}', JSON, 422, "JSON"),
        (b"[" * 100_000, JSON, 422, "deep"),
        (b"year,age", {"Content-Type": "text/csv"}, 415, "multipart"),
        (b'{"country": "DEMO"}', {"Content-Type": "application/x-www-form-urlencoded"}, 415, "JSON"),
        (b"junk", {"Content-Type": "multipart/form-data"}, 422, "form"),
        (b"junk", {"Content-Type": "multipart/form-data; boundary=x"}, 422, "form"),
        (b"{}", {**JSON, "Content-Encoding": "gzip"}, 415, "gzip"),
    ],
)
def test_a_malformed_body_is_named(client, body, headers, status, word):
    refused(client.post("/correct", content=body, headers=headers), status, word)


def test_a_form_cut_short_is_refused(client):
    whole = client.build_request("POST", "/correct", files={"country": (None, "DEMO"), "sex": (None, "male")})
    body = whole.read()
    headers = {"Content-Type": whole.headers["content-type"]}
    refused(client.post("/correct", content=body[: body.index(b"male")], headers=headers), 422, "form")


def test_brackets_in_text_are_not_nesting(client):
    refused(client.post("/correct", json={"country": '\\"[[[[[[[[[[[[\\'}), 404, "country")


def test_unknown_routes_and_methods_are_problems(client):
    refused(client.get("/nothing"), 404)
    refused(client.put("/correct"), 405, "PUT")


def test_a_full_queue_gives_503_while_quick_reads_go_on(sqlite_url, monkeypatch):
    release, v5 = threading.Event(), METHODS["v5"]

    def held(*arguments):
        assert release.wait(60)
        return v5.estimate(*arguments)

    with in_process(sqlite_url, max_jobs=1, max_queued_jobs=1) as client, ThreadPoolExecutor(3) as callers:
        ok(client.post("/correct", json={**tables(), "country": "XY", "release": "r1"}))
        monkeypatch.setitem(METHODS, "v5", replace(v5, estimate=held))
        calls = [callers.submit(client.post, "/correct", json={**tables(), "method": "v5"}) for _ in range(3)]
        try:
            wait_until(lambda: any(call.done() for call in calls), "one call is turned away")
            for path in ("/health", "/ready", "/countries", "/countries/XY/table"):
                ok(client.get(path))
            ok(client.post("/correct", json={"country": "XY"}))
        finally:
            release.set()
        answers = sorted((call.result() for call in calls), key=lambda answer: answer.status_code)
        assert [answer.status_code for answer in answers] == [200, 200, 503]
        assert answers[-1].headers["retry-after"].isdecimal()


def test_a_fault_of_ours_shows_no_internals(sqlite_url, monkeypatch, caplog):
    def broken(*_arguments):
        raise KeyError("an internal name")

    monkeypatch.setitem(METHODS, "v5", replace(METHODS["v5"], estimate=broken))
    with in_process(sqlite_url) as client:
        answer = client.post(
            "/correct", json={**tables(), "method": "v5"}, headers={"X-Request-ID": "call-7"}
        )
    assert refused(answer, 500)["request_id"] == answer.headers["x-request-id"] == "call-7"
    assert "an internal name" not in answer.text
    assert "an internal name" in caplog.text
