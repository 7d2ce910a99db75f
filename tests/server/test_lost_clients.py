"""Clients that leave or stall, and a server that is told to stop or loses its parent."""

import json
import socket
from contextlib import ExitStack, suppress
from http.client import HTTPResponse

import psutil
import pytest

from tests.postgres import new_database
from tests.samples import ok, tables
from tests.serving import Server, wait_until

# Many seconds of work, in steps of a fraction of one.
LONG_JOB = {"country": "DEMO", "model": "m7", "ages": "40-95", "bootstrap": 1000, "paths": 1000}
HALF_AN_UPLOAD = (
    b"POST /correct HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    b"Content-Length: 100000\r\n\r\n{"
)


@pytest.fixture(scope="module")
def url(postgres_server):
    with new_database(postgres_server) as url:
        yield url


@pytest.fixture(scope="module")
def server(url):
    with Server(
        url, "--demo", client_timeout_seconds=0.6, max_jobs=1, max_memory_bytes=500 * 2**20
    ) as server:
        yield server


def sent(server, request):
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.settimeout(30)
    connection.connect(("127.0.0.1", server.port))
    connection.sendall(request)
    return connection


def long_job(server):
    body = json.dumps(LONG_JOB).encode()
    head = b"POST /forecast HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    return sent(server, head + b"Content-Length: %d\r\n\r\n%s" % (len(body), body))


def answer_on(connection):
    answer = HTTPResponse(connection)
    answer.begin()
    return answer.status, json.loads(answer.read())["code"]


def processor_seconds(server):
    return sum(psutil.Process(server.process.pid).cpu_times()[:2])


def wait_until_working(server, since):
    wait_until(lambda: processor_seconds(server) > since + 0.3, "the job runs")


def test_long_jobs_delay_no_export_or_delete_and_end_with_their_clients(server):
    http = server.http
    ok(http.post("/correct", json={**tables(), "country": "XY", "release": "r1"}))
    result_id = ok(http.get("/countries/DEMO/table")).json()["id"]
    with ExitStack() as clients:
        before = processor_seconds(server)
        connections = [clients.enter_context(long_job(server)) for _ in range(4)]
        wait_until_working(server, before)
        for format in ("csv", "hmd"):
            for path in ("/countries/DEMO/table", f"/results/{result_id}"):
                assert ok(http.get(path, params={"format": format})).headers["x-cache"] == "hit"
        assert http.delete("/countries/XY/releases/r1").status_code == 204
        for connection in connections:
            connection.setblocking(False)
            with pytest.raises(BlockingIOError):
                connection.recv(1)
        left_at = processor_seconds(server)
    # This needs the only job thread, after all that was queued before it.
    ok(http.post("/correct", json=tables()))
    assert processor_seconds(server) - left_at < 2
    assert server.log.count('"status":499') == 4
    assert '"level":"error"' not in server.log


def test_a_stalled_upload_is_answered_and_closed(server):
    with sent(server, HALF_AN_UPLOAD) as connection:
        assert answer_on(connection) == (408, "upload_stalled")
        assert connection.recv(1) == b""


@pytest.mark.parametrize(
    "request_so_far",
    [b"", b"GET /health HTTP/1.1\r\nHo", b"GET /assets/plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 3],
    ids=["nothing", "half the headers", "answers never read"],
)
def test_any_other_stalled_connection_is_closed(server, request_so_far):
    def is_open():
        held = psutil.Process(server.process.pid).net_connections()
        return any(one.raddr == connection.getsockname() for one in held)

    with sent(server, request_so_far) as connection:
        wait_until(is_open, "the server has accepted it", 10)
        wait_until(lambda: not is_open(), "the server has closed it", 10)


def test_sigterm_waits_only_so_long(url, server):
    with Server(url, shutdown_seconds=1) as stopping:
        before = processor_seconds(stopping)
        with sent(stopping, HALF_AN_UPLOAD) as upload, long_job(stopping) as job:
            wait_until_working(stopping, before)
            stopping.process.terminate()
            assert answer_on(upload) == answer_on(job) == (503, "shutting_down")
            stopping.process.wait(10)


def test_workers_end_with_a_killed_parent(url):
    with Server(url, "--workers", "2") as server:
        wait_until(lambda: server.log.count("startup complete") == 2, "both workers serve")
        workers = psutil.Process(server.process.pid).children()

        def has_ended(worker):
            with suppress(psutil.NoSuchProcess):
                return worker.status() == psutil.STATUS_ZOMBIE
            return True

        server.process.kill()
        try:
            wait_until(lambda: all(map(has_ended, workers)), "the workers have ended", 15)
        finally:
            for worker in workers:
                with suppress(psutil.NoSuchProcess):
                    worker.kill()
        socket.create_server(("127.0.0.1", server.port)).close()
