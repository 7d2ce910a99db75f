"""Projections, values and capital through the routes, from a client that takes gzip."""

import io
from collections.abc import Callable, Iterator
from functools import cache, partial

import httpx
import numpy as np
import pandas as pd

from app.limits import Limits
from benchmarks.measure import DATA, Figure, best_times, pandas_reads, peak_megabytes
from tests.serving import Server

_POLICIES = 100_000
_STORED = {"country": "FRATNP"}


def figures() -> Iterator[Figure]:
    with Server("sqlite:///mortcorr.db") as server:
        client = server.http
        _store_france(client)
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
    for name, request in _LARGEST.items():
        with Server("sqlite:///mortcorr.db") as server:
            _store_france(server.http)
            request(server.http)
            yield Figure(f"a worker's peak: {name}", peak_megabytes(server.process.pid), "MB", at_most=500)


def _store_france(client: httpx.Client) -> None:
    _post(client, "/correct", {**_STORED, "release": "1"}, _france())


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
    client: httpx.Client, route: str, fields: dict[str, object], files: dict[str, bytes] | None = None
) -> httpx.Response:
    return client.post(route, data=fields, files=files).raise_for_status()


def _project(client: httpx.Client, **options: object) -> httpx.Response:
    return _post(client, "/projection", options, _france())


def _value(client: httpx.Client, portfolio: bytes, **options: object) -> httpx.Response:
    return _post(client, "/value", _STORED | options, {"portfolio": portfolio})


_MOST = Limits().max_policies
_LARGEST: dict[str, Callable[[httpx.Client], object]] = {
    "a projection by generation, as XTbML": partial(_project, shape="cohort", horizon=150, format="xtbml"),
    f"{_POLICIES:,} policies with capital": lambda client: _value(
        client, _portfolio(_POLICIES), capital=True
    ),
    f"{_MOST:,} policies, the most, as CSV": lambda client: _value(client, _portfolio(_MOST), format="csv"),
}
