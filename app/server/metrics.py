"""Prometheus metrics. With several workers each writes to a shared folder, and any one reports for all."""

import os
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
_METHODS = ("GET", "HEAD", "POST", "DELETE")
# Room for every route with every status.
_FILE_BYTES = 256 * 1024


class Metrics:
    def __init__(self) -> None:
        if folder := os.environ.get(FOLDER_VARIABLE):
            _set_aside_disk(Path(folder))
        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "mortcorr_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "mortcorr_request_seconds", "Time to answer.", ["route"], buckets=_SECONDS, registry=registry
        )
        self._cache = Counter("mortcorr_cache", "Corrections by X-Cache.", ["result"], registry=registry)

    def record(self, method: str, route: str, status: int, seconds: float, cache: str | None) -> None:
        """`route` is a template and odd methods are pooled, so no caller can add label values."""
        self._requests.labels(method if method in _METHODS else "other", route, status).inc()
        self._seconds.labels(route).observe(seconds)
        if cache is not None:
            self._cache.labels(cache).inc()

    def exposition(self) -> bytes:
        if FOLDER_VARIABLE not in os.environ:
            return generate_latest(self._registry)
        all_workers = CollectorRegistry()
        multiprocess.MultiProcessCollector(all_workers)  # type: ignore[no-untyped-call]
        return generate_latest(all_workers)


def _set_aside_disk(folder: Path) -> None:
    """The library maps sparse files into memory, and writing to one on a full disk kills the process."""
    for kind in ("counter", "histogram"):
        if not (file := folder / f"{kind}_{os.getpid()}.db").exists():
            file.write_bytes(bytes(_FILE_BYTES))
