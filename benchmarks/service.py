"""The running service on loopback: a cold correction, cached reads, import, memory and a full store."""

import asyncio
import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import psutil

from app.services.synthetic import simulate
from app.store.database import Database
from app.store.queries import Store
from app.workflows.releases import pack_with_default_tables
from benchmarks.measure import DATA, Figure, best_times, pandas_reads, peak_megabytes
from tests.postgres import Postgres, new_database
from tests.samples import ok, real_files
from tests.serving import Server, mortcorr

_WINDOW = "/countries/FRATNP/table?method=v6&years=2000&ages=50-100"
_FRANCE = {"country": "FRATNP", "release": "bench", "method": "v6"}
_CLIENTS, _LOAD_SECONDS = 32, 30
_MEGABYTE = 2**20


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres:
        names = itertools.count()

        def new_sqlite() -> str:
            return f"sqlite:///{Path(folder) / f'{next(names)}.db'}"

        yield from _cold_calls(new_sqlite())
        yield from _cached("SQLite", new_sqlite())
        with new_database(postgres.url) as url:
            yield from _cached("PostgreSQL", url)
        yield _import(new_sqlite)
        yield from _memory(new_sqlite())
        yield from _full_store("SQLite", new_sqlite(), new_sqlite())
        with new_database(postgres.url) as few, new_database(postgres.url) as many:
            yield from _full_store("PostgreSQL", few, many)


def _cold_calls(url: str) -> Iterator[Figure]:
    """From an ordinary httpx client, which takes gzip unless it is told not to."""
    without_births, with_births = real_files("FRATNP", births=False), real_files("FRATNP")
    releases = itertools.count()
    with Server(url) as server:

        def post(files: Any, encoding: str = "gzip", **fields: object) -> None:
            ok(server.http.post("/correct", files=files, data=fields, headers={"Accept-Encoding": encoding}))

        calls = {
            "the default POST /correct: France, no births": lambda: post(without_births),
            "  with births": lambda: post(with_births),
            "  v6": lambda: post(with_births, method="v6"),
            "  v6, not compressed": lambda: post(with_births, "identity", method="v6"),
        }
        reading, *times, storing = best_times(
            pandas_reads,
            *calls.values(),
            lambda: post(with_births, "identity", method="v6", country="FRATNP", release=next(releases)),
            rounds=40,
        )
    for name, seconds in zip(calls, times, strict=True):
        yield Figure(name, seconds / reading, "x pandas", at_most=1.7)
    yield Figure("  v6, not compressed, storing the release too", storing / reading, "x pandas")


def _median_times(*targets: tuple[Server, str], rounds: int = 1000) -> list[float]:
    """With the standard library's client, whose own time is too small to flatter a ratio."""
    connections = [HTTPConnection("127.0.0.1", server.port) for server, _ in targets]
    times: list[list[float]] = [[] for _ in targets]
    for _ in range(rounds):
        for connection, (_, path), taken in zip(connections, targets, times, strict=True):
            start = time.perf_counter()
            connection.request("GET", path)
            answer = connection.getresponse()
            answer.read()
            taken.append(time.perf_counter() - start)
            assert answer.status == 200
    for connection in connections:
        connection.close()
    return [statistics.median(taken) for taken in times]


def _cached(database: str, url: str) -> Iterator[Figure]:
    with Server(url) as server:
        ok(server.http.post("/correct", files=real_files("FRATNP"), data=_FRANCE))
        health, window = _median_times((server, "/health"), (server, _WINDOW))
        answers = asyncio.run(_load(server.port))
    percentiles = statistics.quantiles([seconds for seconds, _ in answers], n=100)
    yield Figure(f"cached window on {database}", window / health, "x /health", at_most=4)
    yield Figure(f"  {_CLIENTS} clients for {_LOAD_SECONDS} s: p50", 1000 * percentiles[49], "ms")
    yield Figure("  p99", 1000 * percentiles[98], "ms")
    yield Figure("  throughput", len(answers) / _LOAD_SECONDS, "a second")
    yield Figure("  errors", sum(not good for _, good in answers), "", at_most=0)


async def _load(port: int) -> list[tuple[float, bool]]:
    answers: list[tuple[float, bool]] = []
    deadline = time.perf_counter() + _LOAD_SECONDS

    async def client() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while (start := time.perf_counter()) < deadline:
            writer.write(f"GET {_WINDOW} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
            answers.append((time.perf_counter() - start, head.startswith(b"HTTP/1.1 200")))
        writer.close()

    await asyncio.wait_for(asyncio.gather(*(client() for _ in range(_CLIENTS))), 2 * _LOAD_SECONDS)
    return answers


def _import(new_url: Callable[[], str]) -> Figure:
    codes = [path.parent.name for path in (DATA / "hmd").glob("*/Deaths_lexis.txt")]

    def run() -> None:
        done = mortcorr("import", DATA / "hmd", "--release", "bench", database_url=new_url())
        assert done.returncode == 0, done.stdout + done.stderr

    reading, importing = best_times(lambda: [pandas_reads(code) for code in codes], run, rounds=5)
    return Figure("mortcorr import, start-up included", importing / reading, "x pandas", at_most=10)


def _memory(url: str) -> Iterator[Figure]:
    files, demo = real_files("FRATNP"), {"country": "DEMO"}
    with Server(url, "--demo") as server:
        http, process = server.http, psutil.Process(server.process.pid)
        calls: list[Callable[[int], object]] = [
            lambda _: ok(http.post("/correct", files=files)),
            lambda k: ok(http.post("/correct", files=files, data=_FRANCE | {"release": str(k)})),
            lambda _: ok(http.get(_WINDOW)),
            lambda _: ok(http.get("/countries/FRATNP/table?format=csv&years=1990-2020")),
            lambda k: ok(http.post("/correct", json=demo | {"method": "bayesian", "theta": 0.5 + k / 5000})),
            lambda _: ok(http.post("/diagnose", json=demo | {"method": "none"})),
            lambda _: ok(http.post("/fit", json=demo | {"model": "m7", "ages": "55-89"})),
            lambda _: ok(http.post("/forecast", json=demo | {"ages": "55-89"})),
            lambda _: ok(http.post("/life-table?format=xlsx", json=demo | {"year": 2000})),
            lambda _: http.post("/correct", files={**files, "deaths": files["population"]}),
        ]
        resident = []
        for k in range(1000):
            calls[k % len(calls)](k)
            resident.append(process.memory_info().rss / _MEGABYTE)
        peak = peak_megabytes(process.pid)
    growth = statistics.median(resident[-200:]) / statistics.median(resident[400:600])
    yield Figure("one worker through 1,000 mixed requests: peak", peak, "MB", at_most=400)
    yield Figure("  the last 200 requests", growth, "x the middle 200", at_most=1.05)


def _full_store(database: str, few_url: str, many_url: str) -> Iterator[Figure]:
    data = simulate().data
    with Server(few_url) as few, Server(many_url) as many:
        packed = pack_with_default_tables("C0", "0", data)
        for url, count in ((few_url, 5), (many_url, 500)):
            with closing(Database(url)) as opened:
                for k in range(count):
                    results = {f"{k}-{key}"[:32]: payload for key, payload in packed.results.items()}
                    Store(opened).add_release(
                        replace(packed, country=f"C{k % 50}", release=str(k), results=results)
                    )
        for name, path in (
            ("fetch", "/countries/C0/table?years=2000&ages=50-100"),
            ("page", "/countries?limit=4"),
        ):
            small, large = _median_times((few, path), (many, path))
            yield Figure(f"a {name} with 500 releases on {database}", large / small, "x with 5", at_most=1.2)
