"""What only the Client does: releases, keys, and trying again."""

import random
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest
from pandas.testing import assert_frame_equal

import mortcorr
from mortcorr import Conflict, Forbidden, NotFound, Unauthenticated, Unavailable

NO_COUNTRIES = httpx.Response(200, json={"items": [], "next": None})


def busy(status=503, **headers):
    return httpx.Response(status, json={"code": "busy", "detail": "Try later."}, headers=headers)


@pytest.fixture
def waits(monkeypatch):
    waited = []
    monkeypatch.setattr(time, "sleep", waited.append)
    return waited


def answering(*answers, **settings):
    """A client whose service gives these answers in turn, and the requests that it received."""
    requests = []

    def handle(request):
        requests.append(request)
        answer = answers[len(requests) - 1]
        if isinstance(answer, Exception):
            raise answer
        return answer

    transport = httpx.MockTransport(handle)
    return mortcorr.Client("http://me:secret@service.test/prefix", transport=transport, **settings), requests


def test_releases_are_stored_listed_compared_and_deleted(service, table):
    country, first, second = "Côte d'X?", "2025/1 #a", "2026"
    tables = {"deaths": table.deaths.loc[60:89], "exposures": table.exposure_raw.loc[60:89]}
    stored = service.store(country=country, release=first, **tables)
    revised = tables | {"deaths": tables["deaths"] * 1.5}
    with pytest.raises(Conflict):
        service.store(country=country, release=first, **revised)
    service.store(mortcorr.read(**revised), country=country, release=second)
    assert service.releases(country)[["release", "ages"]].to_numpy().tolist() == [
        [second, "60-89"],
        [first, "60-89"],
    ]
    assert country in service.countries()["country"].tolist()
    revisions = service.revisions(country, first, method="none")
    assert revisions.rate.to_numpy() == pytest.approx(0.5)
    assert f"From release {first} to {second}" in repr(revisions)
    assert service.fit(stored).release == first
    assert_frame_equal(service.result(stored.id).rate, stored.rate)
    service.delete(country, first)
    with pytest.raises(NotFound):
        service.result(stored.id)


def test_a_projection_is_fetched_by_its_id(service):
    projection = service.project(country="DEMO", sex="male", to_year=2030)
    assert_frame_equal(service.result(projection.id, ages=(60, 70)).q, projection.q.loc[60:70])


@pytest.mark.parametrize("options", [{}, {"fields": ["rate"]}])
def test_a_closed_clients_table_saves_the_services_files(server, options, tmp_path):
    asked = {"country": "DEMO", "sex": "male", "years": "2000-2001", **options}
    with mortcorr.Client(server.url, "reader", trust_env=False) as client:
        table = client.correct(**asked)
    for format in ("json", "csv", "hmd", "xtbml"):
        table.save(tmp_path / "table", format)
        sent = server.http.post("/correct", json=asked | {"format": format})
        assert (tmp_path / "table").read_bytes() == sent.content


def test_the_clients_report_is_written_here(service, tmp_path):
    report = service.report(country="DEMO", ages="70-89", years="1995-2020")
    report.save(tmp_path / "report.html")
    assert report.checks.verdict == "improved"
    assert report.provenance.data_sha256 in (tmp_path / "report.html").read_text()


def test_keys_are_sent_and_refusals_keep_their_kind(server):
    for key, kind in ((None, Unauthenticated), ("reader", Forbidden)):
        with mortcorr.Client(server.url, key, trust_env=False) as client, pytest.raises(kind) as refusal:
            client.delete("DEMO", "synthetic")
        assert refusal.value.context["request_id"]


def test_it_waits_as_long_as_it_is_asked_to(waits):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=50), usegmt=True)
    answers = busy(**{"Retry-After": "7"}), busy(429, **{"Retry-After": soon}), NO_COUNTRIES
    client, requests = answering(*answers)
    assert client.countries().empty
    assert waits == [7, pytest.approx(45, abs=5)]
    assert [request.url.path for request in requests] == ["/prefix/countries"] * 3


def test_it_waits_ever_longer_and_then_gives_up(waits):
    client, _ = answering(httpx.ConnectError("refused"), httpx.Response(502), busy(), busy(), retries=3)
    with pytest.raises(Unavailable, match="Try later"):
        client.countries()
    assert len(waits) == 3
    assert waits == sorted(waits)


@pytest.mark.parametrize("while_down", [httpx.ConnectError("refused"), busy(**{"Retry-After": "2"})])
def test_by_default_it_outlasts_a_restart_of_15_seconds(while_down, waits, monkeypatch):
    monkeypatch.setattr(random, "uniform", min)

    def restarting(request):
        if sum(waits) > 15:
            return NO_COUNTRIES
        if isinstance(while_down, Exception):
            raise while_down
        return while_down

    assert mortcorr.Client("http://service.test", transport=httpx.MockTransport(restarting)).countries().empty


@pytest.mark.parametrize(
    ("verb", "options"),
    [("read", {}), ("life_table", {}), ("correct", {"fields": ["rate"], "years": 2000})],
)
def test_a_verb_uploads_once(server, data, verb, options):
    sent = []
    with mortcorr.Client(
        server.url, "reader", trust_env=False, event_hooks={"request": [sent.append]}
    ) as client:
        result = getattr(client, verb)(data, **options)
    assert len(sent) == 1
    assert verb == "read" or result.checks.verdict == "improved"


def test_a_table_holds_the_matrices_that_are_not_sent_by_default(server):
    members = server.http.post("/correct", json={"country": "DEMO", "ages": 90, "fields": "all"}).json()
    members["recount"] = [[0.9] * len(members["years"])]
    client, _ = answering(httpx.Response(200, json=members))
    assert client.correct(country="DEMO", ages=90).recount.loc[90, 2000] == 0.9


def test_an_upload_is_sent_whole_each_time(waits):
    client, requests = answering(busy(), busy(), retries=1)
    with pytest.raises(Unavailable):
        client.correct(deaths=b"all of the file")
    assert [b"all of the file" in request.content for request in requests] == [True, True]


@pytest.mark.parametrize(
    ("answer", "code"),
    [
        (busy(422), "busy"),
        (busy(**{"Retry-After": "3600"}), "busy"),
        (httpx.ReadTimeout("slow"), "timeout"),
        (httpx.Response(200, text="<html>Sign in</html>"), "unexpected_answer"),
        (httpx.Response(200, json=[]), "unexpected_answer"),
        (httpx.Response(302, headers={"Location": "/login"}), "unexpected_answer"),
    ],
)
def test_what_another_try_would_not_mend_is_an_error_at_once(answer, code, waits):
    client, _ = answering(answer)
    with pytest.raises(mortcorr.Error) as refusal:
        client.countries()
    assert (refusal.value.code, waits) == (code, [])
    assert "secret" not in refusal.value.detail + repr(client)


def test_every_page_of_a_listing_is_read(server):
    [item] = server.http.get("/countries/DEMO/releases").json()["items"]
    pages = [httpx.Response(200, json={"items": [item], "next": after}) for after in ("DEMO", None)]
    client, requests = answering(*pages)
    assert len(client.countries()) == 2
    assert requests[1].url.params["after"] == "DEMO"


def test_an_address_without_a_scheme_is_refused():
    with pytest.raises(mortcorr.Error, match="such as http://"):
        mortcorr.Client("localhost:8000")
