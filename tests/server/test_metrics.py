"""What workers count, against the same counts by Prometheus's own library."""

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from app.server.metrics import BYTES_A_WORKER, Metrics

BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


def samples(exposition):
    return {
        (sample.name, *sorted(sample.labels.items())): sample.value
        for family in text_string_to_metric_families(exposition.decode())
        for sample in family.samples
        if not sample.name.endswith("_created")
    }


def test_workers_and_their_successors_add_up():
    shared, registry = bytearray(2 * BYTES_A_WORKER), CollectorRegistry()
    requests = Counter("mortcorr_requests", "", ["method", "route", "status"], registry=registry)
    times = Histogram("mortcorr_request_seconds", "", ["route"], buckets=BUCKETS, registry=registry)
    caches = Counter("mortcorr_cache", "", ["result"], registry=registry)
    for k in range(120):
        route, status, cache = f"/r{k % 7}/{{id}}", 200 + k % 5, (None, "hit", "miss")[k % 3]
        seconds = 2.0 ** (k % 19 - 12)
        Metrics(shared, worker=k % 2).record("GET", route, status, seconds, cache)
        requests.labels("GET", route, status).inc()
        times.labels(route).observe(seconds)
        if cache:
            caches.labels(cache).inc()
    assert samples(Metrics(shared).exposition()) == samples(generate_latest(registry))


def test_no_request_is_lost_when_the_kinds_outnumber_the_rows():
    metrics = Metrics()
    for status in range(1100):
        metrics.record("BREW", "/", status, 0.1, None)
    counted = samples(metrics.exposition())
    assert sum(count for (name, *_), count in counted.items() if name == "mortcorr_requests_total") == 1100
