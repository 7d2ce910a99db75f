"""Projections, values and capital through the routes, from a client that takes gzip."""

import io
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache, partial

import httpx
import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

from app.limits import Limits
from app.main import create_app
from app.settings import Settings
from app.workflows.backend import Backend
from benchmarks.measure import DATA, Figure, best_times, pandas_reads, peak_megabytes

_POLICIES = 100_000
_STORED = {"country": "FRATNP"}


def figures() -> Iterator[Figure]:
    with _service() as client:
        plain, projected = best_times(pandas_reads, partial(_project, client), rounds=15)
        yield Figure("a projection of France, cold, from uploaded files", projected / plain, "x pandas", 5)

        portfolio = _portfolio(_POLICIES)
        plain, totals, rows = best_times(
            lambda: pd.read_csv(io.BytesIO(portfolio)),
            partial(_value, client, portfolio),
            partial(_value, client, portfolio, format="csv"),
        )
        yield Figure(f"{_POLICIES:,} policies valued on cached tables", totals / plain, "x pandas", 3)
        yield Figure("  with every policy's value written as CSV", rows / plain, "x pandas")

        refit = partial(_value, client, _portfolio(1000), capital=True)
        uploaded, stored, capital = best_times(
            partial(_post, client, "/fit", {"model": "lc"}, _france()),
            partial(_post, client, "/fit", {"model": "lc", **_STORED}),
            refit,
            rounds=3,
        )
        name = "capital from 1,000 refits of both sexes, raw and corrected"
        yield Figure(name, capital / uploaded, "x a cold lc fit", 500)
        yield Figure("  against an lc fit of a stored table", capital / stored, "x")
    for name in _LARGEST:
        run = subprocess.run([sys.executable, "-m", __name__, name], capture_output=True, check=True)
        yield Figure(f"peak memory: {name}", float(run.stdout), "MB", at_most=500)


@contextmanager
def _service() -> Iterator[TestClient]:
    """With France stored."""
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{folder}/mortcorr.db", log_level="error")
        with closing(Backend(settings)) as backend:
            backend.migrate()
        with TestClient(create_app(settings), base_url="http://localhost") as client:
            _post(client, "/correct", {**_STORED, "release": "1"}, _france())
            yield client


@cache
def _france() -> dict[str, bytes]:
    names = {"deaths": "Deaths_lexis.txt", "population": "Population.txt"}
    return {table: (DATA / "hmd" / "FRATNP" / name).read_bytes() for table, name in names.items()}


def _portfolio(count: int) -> bytes:
    """Both sexes, aged 20 to 100; those under 65 are deferred."""
    random = np.random.default_rng(0)
    ages, sexes = random.integers(20, 101, count), random.choice(["female", "male"], count)
    text = io.BytesIO()
    text.write(b"id,age,sex,amount,start_age\n")
    for number, (age, sex, amount) in enumerate(zip(ages, sexes, random.lognormal(9, 1, count), strict=True)):
        text.write(f"P{number:07},{age},{sex},{amount:.2f},{65 if age < 65 else ''}\n".encode())
    return text.getvalue()


def _post(
    client: TestClient, route: str, fields: dict[str, object], files: dict[str, bytes] | None = None
) -> httpx.Response:
    return client.post(route, data=fields, files=files).raise_for_status()


def _project(client: TestClient, **options: object) -> httpx.Response:
    return _post(client, "/projection", options, _france())


def _value(client: TestClient, portfolio: bytes, **options: object) -> httpx.Response:
    return _post(client, "/value", _STORED | options, {"portfolio": portfolio})


_MOST = Limits().max_policies
_LARGEST: dict[str, Callable[[TestClient], object]] = {
    "a projection by generation, as XTbML": partial(_project, shape="cohort", horizon=150, format="xtbml"),
    f"{_POLICIES:,} policies with capital": lambda client: _value(
        client, _portfolio(_POLICIES), capital=True
    ),
    f"{_MOST:,} policies, the most, as CSV": lambda client: _value(client, _portfolio(_MOST), format="csv"),
}

if __name__ == "__main__":
    with _service() as service:
        _LARGEST[sys.argv[1]](service)
    print(peak_megabytes())
