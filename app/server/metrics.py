"""Prometheus metrics. Each worker counts in memory that all can read, so any one reports for all.

The library's own way with several processes needs a folder, which a cleaner may empty and a disk may fill.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import INF, floatToGoString

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, INF)
_METHODS = ("GET", "HEAD", "POST", "DELETE")
# A row for each kind of request that a worker has seen: its labels, and its count in each bucket of time.
_ROW = np.dtype([("labels", "S128"), ("seconds", float), ("counts", np.int64, len(_SECONDS))])
# Room for every route with every status. The last row would pool any more.
_ROWS, _POOLED = 1024, b"other other other "
BYTES_A_WORKER = _ROWS * _ROW.itemsize


class Metrics(Collector):
    def __init__(self, shared: Any = None, worker: int = 0) -> None:
        """`shared` is a buffer of `BYTES_A_WORKER` for each worker. One that replaces another counts on."""
        self._all = np.frombuffer(bytearray(BYTES_A_WORKER) if shared is None else shared, _ROW)
        own = self._all.reshape(-1, _ROWS)[worker]
        self._labels, self._seconds, self._counts = own["labels"], own["seconds"], own["counts"]
        used = np.flatnonzero(self._counts.any(axis=1)).tolist()
        self._rows: dict[bytes, int] = {self._labels[row]: row for row in used}

    def record(self, method: str, route: str, status: int, seconds: float, cache: str | None) -> None:
        """`route` is a template and odd methods are pooled, so no caller can add label values."""
        row = self._row(
            f"{method if method in _METHODS else 'other'} {route} {status} {cache or ''}".encode()
        )
        self._seconds[row] += seconds
        self._counts[row, bisect_left(_SECONDS, seconds)] += 1

    def _row(self, labels: bytes) -> int:
        if labels not in self._rows and len(self._rows) >= _ROWS - 1:
            labels = _POOLED
        if labels not in self._rows:
            self._labels[len(self._rows)] = labels
            self._rows[labels] = len(self._rows)
        return self._rows[labels]

    def exposition(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        requests: Counter[tuple[str, ...]] = Counter()
        caches: Counter[tuple[str, ...]] = Counter()
        by_route = defaultdict(list)
        # A row has its labels before its first count. That spares a lock, which a death could leave held.
        for row in self._all[self._all["counts"].any(axis=1)]:
            method, route, status, cache = row["labels"].decode().split(" ")
            requests[method, route, status] += row["counts"].sum()
            if cache:
                caches[cache,] += row["counts"].sum()
            by_route[route].append(row)
        yield _counter("mortcorr_requests", "Requests answered.", ["method", "route", "status"], requests)
        times = HistogramMetricFamily("mortcorr_request_seconds", "Time to answer.", labels=["route"])
        for route, rows in by_route.items():
            up_to = np.cumsum(sum(row["counts"] for row in rows)).tolist()
            buckets = list(zip(map(floatToGoString, _SECONDS), up_to, strict=True))
            times.add_metric([route], buckets, sum(row["seconds"] for row in rows))
        yield times
        yield _counter("mortcorr_cache", "Corrections by X-Cache.", ["result"], caches)


def _counter(name: str, meaning: str, labels: list[str], counts: Counter[tuple[str, ...]]) -> Metric:
    family = CounterMetricFamily(name, meaning, labels=labels)
    for values, count in counts.items():
        family.add_metric(values, count)
    return family
