"""Real server processes and a real PostgreSQL, on loopback."""

import json
import re
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
import psycopg
import pytest
from prometheus_client.parser import text_string_to_metric_families

from examples.client import Mortcorr, Refused
from tests.postgres import Postgres
from tests.realdata import published_matrix
from tests.samples import as_csv, matrix, ok, real_files, refused, tables
from tests.serving import Server, wait_until


def named(release="r1", scale=1):
    return {**tables(scale), "country": "XY", "release": release}


def count(url, query):
    with psycopg.connect(url) as connection:
        return connection.execute(f"SELECT count(*) FROM {query}").fetchone()[0]


def blocked_on_results(url):
    return count(url, "pg_locks WHERE NOT granted AND relation = 'results'::regclass") > 0


def test_two_replicas(database_url):
    replicas = [Server(database_url, "--demo") for _ in range(2)]
    with replicas[0] as a, replicas[1] as b, ThreadPoolExecutor(20) as clients:

        def twenty(body):
            return list(clients.map(lambda k: replicas[k % 2].http.post("/correct", json=body(k)), range(20)))

        assert len({ok(answer).content for answer in twenty(lambda _: named("same"))}) == 1
        rivals = twenty(lambda k: named("rivals", scale=1 + k / 100))
        assert sorted(answer.status_code for answer in rivals) == [200] + [409] * 19
        winner = next(answer for answer in rivals if answer.is_success)
        for replica in replicas:
            assert replica.http.get("/countries/XY/table").content == winner.content
            for country, releases in (("XY", 2), ("DEMO", 1)):
                assert len(replica.http.get(f"/countries/{country}/releases").json()["items"]) == releases

        # Both now hold that table in memory.
        assert a.http.delete("/countries/XY/releases/rivals").status_code == 204
        refused(b.http.get("/countries/XY/table?release=rivals"), 404)
        refused(b.http.get(f"/results/{winner.json()['id']}"), 404)
        replaced = ok(a.http.post("/correct", json=named("rivals", scale=3)))
        assert b.http.get("/countries/XY/table").content == replaced.content
    if database_url.startswith("postgresql"):
        assert count(database_url, "alembic_version") == 1


def test_sigkill_during_a_store_leaves_no_part_of_it(postgres_url):
    with (
        Server(postgres_url) as server,
        psycopg.connect(postgres_url) as other,
        ThreadPoolExecutor(1) as client,
    ):
        # The store now stops between writing the release and writing its result.
        other.execute("LOCK TABLE results")
        storing = client.submit(server.http.post, "/correct", json=named())
        wait_until(lambda: blocked_on_results(postgres_url), "the store is half done")
        server.process.kill()
        with pytest.raises(httpx.TransportError):
            storing.result()
    with Server(postgres_url) as server:
        assert server.http.get("/countries").json()["items"] == []
        ok(server.http.post("/correct", json=named()))
    assert (count(postgres_url, "releases"), count(postgres_url, "results")) == (1, 1)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_finishes_the_request_in_flight(postgres_url, workers):
    with ExitStack() as stack:
        server = stack.enter_context(Server(postgres_url, "--workers", workers))
        client, other = (
            stack.enter_context(ThreadPoolExecutor(1)),
            stack.enter_context(psycopg.connect(postgres_url)),
        )
        other.execute("LOCK TABLE results")
        storing = client.submit(server.http.post, "/correct", json=named())
        wait_until(lambda: blocked_on_results(postgres_url), "the store is half done")
        server.process.send_signal(signal.SIGTERM)
        wait_until(lambda: "Waiting for connections" in server.log, "the server is shutting down")
        other.rollback()
        ok(storing.result())
        server.process.wait(60)
    assert count(postgres_url, "releases") == 1


def test_a_stopped_database_costs_only_the_stored_routes():
    with Postgres() as postgres, Server(postgres.url) as server:
        http = server.http
        stored = ok(http.post("/correct", json=named()))
        ok(http.get("/countries/XY/table"))
        postgres.stop()
        for path in ("/ready", "/countries", "/countries/XY/table", f"/results/{stored.json()['id']}"):
            answer = http.get(path)
            assert refused(answer, 503)["code"] == "database_unavailable"
            assert "retry-after" in answer.headers
        refused(http.post("/correct", json=named("r2")), 503)
        ok(http.get("/health"))
        ok(http.post("/correct", json=tables()))
        postgres.start()
        ok(http.get("/ready"))
        assert http.get("/countries/XY/table").content == stored.content
        ok(http.post("/correct", json=named("r2")))


def test_france_is_still_cached_after_a_restart(postgres_url):
    options = {"sex": "male", "method": "v6"}
    with Server(postgres_url.replace("postgresql://", "postgres://")) as server:
        names = {"country": "FRATNP", "release": "2022-08"}
        first = ok(server.http.post("/correct", files=real_files("FRATNP"), data=options | names))
    with Server(postgres_url) as server:
        again = ok(server.http.get("/countries/FRATNP/table", params=options))
    assert (first.headers["x-cache"], again.headers["x-cache"], again.content) == (
        "miss",
        "hit",
        first.content,
    )
    published = published_matrix("FRATNP", "Exposures_1x1.txt", "Male").to_numpy()
    assert matrix(again.json(), "exposure")[:95] == pytest.approx(published[:95], abs=0.01)


def test_logs_and_metrics_of_two_workers_outlast_them_and_the_temporary_folder(
    sqlite_url, tmp_path, monkeypatch
):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    with Server(sqlite_url, "--workers", "2", api_keys="s3cret:read") as server:
        wait_until(lambda: server.log.count("startup complete") == 2, "both workers serve")
        headers = {"Authorization": "Bearer s3cret", "Connection": "close", "X-Request-ID": "call-7"}
        with ThreadPoolExecutor(8) as clients:
            list(
                clients.map(
                    lambda k: server.http.get(f"/countries/c{k}/table?ages=s3cret", headers=headers),
                    range(60),
                )
            )

        def counted():
            families = text_string_to_metric_families(server.http.get("/metrics", headers=headers).text)
            labels = {"method": "GET", "route": "/countries/{country}/table", "status": "422"}
            return [
                sample.value for family in families for sample in family.samples if sample.labels == labels
            ]

        wait_until(lambda: counted() == [60], "every request is counted")
        assert all(counted() == [60] for _ in range(6))
        shutil.rmtree(folder)
        first = int(re.findall(r"Started server process \[(\d+)", server.log)[0])
        psutil.Process(first).kill()
        wait_until(lambda: server.log.count("startup complete") == 3, "the worker is replaced", 30)
        assert all(counted() == [60] for _ in range(6))
        log = server.log
    assert "s3cret" not in log
    requests = [entry for entry in map(json.loads, log.splitlines()) if entry.get("status") == 422]
    assert [entry["request_id"] for entry in requests] == ["call-7"] * 60


def test_a_stalled_upload_holds_no_job(sqlite_url):
    with (
        Server(sqlite_url, max_jobs=1, max_queued_jobs=0) as server,
        socket.create_connection(("127.0.0.1", server.port)) as stalled,
    ):
        stalled.sendall(b"POST /correct HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n")
        stalled.sendall(b"Content-Length: 100000\r\n\r\n{")
        ok(server.http.post("/correct", json=tables()))


def test_the_example_client(sqlite_url, tmp_path):
    for name, rows in tables().items():
        (tmp_path / name).write_bytes(as_csv(rows))
    with Server(sqlite_url) as server:
        client = Mortcorr(server.http)
        client.store("XY", "r1", **{name: tmp_path / name for name in tables()})
        table = client.table("XY", method="v5", ages="61")
        assert table.rate_at(61, 1979) == pytest.approx(18 / 1106)
        assert client.result(table.id) == table
        with pytest.raises(Refused, match="unknown_country"):
            client.table("YZ")
