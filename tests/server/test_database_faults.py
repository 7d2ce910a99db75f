"""A database that hangs, is locked, full or read-only, and the bound on what read keys add to it."""

import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import httpx
import psutil
import psycopg
import pytest
from sqlalchemy import make_url

from app.errors import BadInput, Unavailable
from app.store.database import Database
from tests.postgres import Postgres, free_port, new_database
from tests.realdata import require
from tests.samples import ok, refused, tables
from tests.serving import Server, in_process, wait_until

STORE = {**tables(), "country": "XY", "release": "r1"}
TABLE = "/countries/XY/table"
KEYS = "reader:read,writer:write"
READER, WRITER = ({"Authorization": f"Bearer {key}"} for key in ("reader", "writer"))


def not_kept(answer):
    """The warning's message, or None."""
    found = [one["message"] for one in ok(answer).json()["warnings"] if one["code"] == "not_kept"]
    assert bool(found) == ("not_kept" in answer.headers.get("x-warnings", ""))
    return found[0] if found else None


def execute(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchone()[0] if cursor.description else None


def test_a_frozen_database_costs_only_the_stored_routes_and_only_while_it_lasts():
    with (
        Postgres() as postgres,
        Server(postgres.url, database_timeout_seconds=1.5, max_jobs=1) as server,
        ThreadPoolExecutor(40) as clients,
    ):
        http = server.http
        stored = ok(http.post("/correct", json=STORE))
        with postgres.frozen():
            holding_the_job = clients.submit(http.post, "/diagnose", json={"country": "XY"})
            paths = ["/ready", "/countries", TABLE, f"/results/{stored.json()['id']}"] * 9
            # Four at a time, each waiting out the deadline, they would take over twenty seconds.
            reads = [clients.submit(http.get, path, timeout=10) for path in paths]
            ok(http.post("/correct", json=tables()))
            ok(http.get("/methods"))
            assert not holding_the_job.done()
            for call in (holding_the_job, *reads):
                assert refused(call.result(), 503, "does not answer")["code"] == "database_unavailable"
            refused(http.post("/correct", json=STORE | {"release": "r2"}), 503)
        wait_until(lambda: http.get("/ready").is_success, "the service has recovered", 10)
        assert http.get(TABLE).content == stored.content
        with postgres.frozen():
            last = clients.submit(httpx.get, f"{server.url}/ready", trust_env=False)
            ok(http.get("/health"))
            server.process.terminate()
            server.process.wait(10)
            last.exception()


def test_a_server_that_accepts_and_never_speaks_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://nobody@127.0.0.1:{silent.getsockname()[1]}/none?connect_timeout=600"
        with (
            closing(Database(url, seconds=0.2)) as database,
            pytest.raises(Unavailable, match="does not answer"),
            database.reading(),
        ):
            pass


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://{user}@127.0.0.1:{down},{host}:{port}/{name}?target_session_attrs=read-write",
        "postgres://{user}@[::1]:{down},{host}:{port}/{name}",
        "postgresql://{user}@/{name}?host=127.0.0.1,{host}&port={down},{port}",
        "postgresql+psycopg://{user}@/{name}?host=127.0.0.1:{down}&host={host}:{port}",
    ],
)
def test_a_url_may_list_several_hosts(postgres_server, form):
    real = make_url(postgres_server)
    user = ":".join(filter(None, (real.username, real.password)))
    url = form.format(user=user, down=free_port(), host=real.host, port=real.port or 5432, name=real.database)
    with closing(Database(url)) as database, database.reading() as connection:
        assert connection.exec_driver_sql("SELECT current_database()").scalar() == real.database


def test_a_url_that_libpq_cannot_read_is_refused_without_its_password():
    with pytest.raises(BadInput) as refusal:
        Database("postgresql://user:s3cret@a,b/name?nonsense=1")
    assert "s3cret" not in str(refusal.value)


@contextmanager
def locked(url, mode="EXCLUSIVE"):
    with psycopg.connect(url) as other:
        other.execute(f"LOCK TABLE results IN {mode} MODE")
        yield
        assert (
            execute(url, "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'results'::regclass")
            == 0
        )


def locked_against_reading(url):
    return locked(url, "ACCESS EXCLUSIVE")


@contextmanager
def full(url):
    execute(
        url,
        "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';"
        "CREATE TRIGGER no_room BEFORE INSERT ON results EXECUTE FUNCTION no_room()",
    )
    yield
    execute(url, "DROP FUNCTION no_room CASCADE")


@contextmanager
def read_only(url):
    name = make_url(url).database
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        others = f"pg_stat_activity WHERE datname = '{name}' AND pid <> pg_backend_pid()"
        admin.execute(f"SELECT pg_terminate_backend(pid, 5000) FROM {others}")
        yield
        admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")


@pytest.fixture(scope="module")
def service(postgres_server):
    with (
        new_database(postgres_server) as url,
        Server(url, database_timeout_seconds=1.5, api_keys=KEYS, max_results_per_release=3) as server,
    ):
        yield url, server


def assert_answered_but_not_kept(http, fault, cause, release):
    asked = {"release": release, "method": "v5"}
    ok(http.post("/correct", json=STORE | {"release": release}, headers=WRITER))
    with fault:
        first = http.get(TABLE, params=asked, headers=WRITER)
        assert cause in not_kept(first)
        refused(http.post("/correct", json=STORE | {"release": "new"}, headers=WRITER), 503, cause)
    refused(http.get(f"/results/{first.json()['id']}", headers=WRITER), 404)
    again = http.get(TABLE, params=asked, headers=WRITER | {"If-None-Match": first.headers["etag"]})
    assert not_kept(again) is None
    assert again.json()["rate"] == first.json()["rate"]
    assert ok(http.get(f"/results/{first.json()['id']}", headers=WRITER)).content == again.content


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(locked, "locked"), (locked_against_reading, "locked"), (full, "full"), (read_only, "read-only")],
)
def test_postgresql_that_takes_no_writes_still_gives_answers(service, fault, cause):
    url, server = service
    assert_answered_but_not_kept(server.http, fault(url), cause, fault.__name__)


def test_sqlite_that_takes_no_writes_still_gives_answers(sqlite_url):
    require(hasattr(psutil, "RLIMIT_FSIZE"), "this system cannot cap another process's files")

    @contextmanager
    def write_locked():
        with closing(sqlite3.connect(make_url(sqlite_url).database)) as other:
            other.execute("BEGIN IMMEDIATE")
            # A replica can start meanwhile.
            with in_process(sqlite_url, database_timeout_seconds=0.5):
                yield

    @contextmanager
    def disk_full(process):
        before = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (1, before[1]))
        yield
        large = {"deaths": b"year,age,deaths\n" * 200_000}
        for answer in (
            server.http.post("/correct", files=large),
            server.http.post("/correct", json={"deaths": [{"age": 1}] * 200_000}),
        ):
            assert refused(answer, 503, "temporary folder")["code"] == "temporary_folder_full"
        ok(server.http.post("/correct?format=xlsx", json=tables()))
        process.rlimit(psutil.RLIMIT_FSIZE, before)

    with Server(sqlite_url, database_timeout_seconds=0.5) as server:
        assert_answered_but_not_kept(server.http, write_locked(), "locked", "r1")
        assert_answered_but_not_kept(server.http, disk_full(psutil.Process(server.process.pid)), "full", "r2")


def test_racing_replicas_keep_exactly_as_many_results_as_read_keys_may_add(service):
    url, server = service
    with (
        in_process(url, demo=True, api_keys=KEYS, max_results_per_release=3) as second,
        ThreadPoolExecutor(12) as clients,
    ):
        replicas = (server.http, second)
        before = execute(url, "SELECT count(*) FROM results")

        def ask(k, headers=READER):
            asked = {"ages": "60", "method": "bayesian", "bayesian_ages": "60-70", "level": 0.5 + k / 100}
            return replicas[k % 2].get("/countries/DEMO/table", params=asked, headers=headers)

        answers = list(clients.map(ask, range(12)))
        kept = [k for k, answer in enumerate(answers) if not_kept(answer) is None]
        assert len(kept) == execute(url, "SELECT count(*) FROM results") - before == 3

        over = next(k for k in range(12) if k not in kept)
        assert "MORTCORR_MAX_RESULTS_PER_RELEASE" in not_kept(ask(over))
        assert not_kept(ask(over, WRITER)) is None
        assert not_kept(ask(over)) is None
        for k in kept:
            assert (
                second.get(f"/results/{answers[k].json()['id']}", headers=READER).content
                == answers[k].content
            )


def test_a_projection_that_was_not_kept_leaves_no_trace_of_the_warning(sqlite_url):
    path = "/countries/DEMO/projection?model=lc&ages=60-90&years=1990-2020&to_year=2025&method=v5"
    with in_process(sqlite_url, demo=True, api_keys=KEYS, max_results_per_release=1) as client:
        # The correction behind it takes the one place.
        first = client.get(path, headers=READER)
        assert not_kept(first)
        assert not_kept(client.post("/diagnose", json={"country": "DEMO", "method": "v6"}, headers=READER))
        assert not_kept(client.get(path, headers=WRITER)) is None
        kept = client.get(f"/results/{first.json()['id']}", headers=READER)
        assert not_kept(kept) is None
        assert kept.json()["q"] == first.json()["q"]
