"""Prometheus metrics. Those about jobs come from Redis, so every API process shows the same."""

from collections.abc import Iterator, Mapping
from http import HTTPMethod

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from pcut_store.connection import StoreError
from pcut_store.store import Store

BUCKETS = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)
# Predictions are made in readers, whose answers tell the API what to count.
ROWS_HEADER, FAR_ROWS_HEADER = "PCut-Rows", "PCut-Far-Rows"


class StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            found = self._store.statistics()
        except StoreError:
            found = None
        yield GaugeMetricFamily("pcut_redis_up", "Whether Redis answers.", int(bool(found)))
        if not found:
            return
        yield GaugeMetricFamily("pcut_redis_used_bytes", "Redis's memory.", found.memory.used)
        if limit := found.memory.limit:
            yield GaugeMetricFamily("pcut_redis_max_bytes", "Its limit.", limit)
        yield GaugeMetricFamily(
            "pcut_redis_reserved_bytes", "Kept for results to come.", found.reserved_bytes
        )
        yield GaugeMetricFamily("pcut_workers", "Warm workers.", found.workers)
        yield GaugeMetricFamily("pcut_jobs_queued", "Jobs not yet begun.", found.queued)
        yield GaugeMetricFamily("pcut_jobs_running", "Jobs begun and not ended.", found.running)
        yield GaugeMetricFamily("pcut_jobs_stalled", "Jobs that wait for room.", found.stalled)

        jobs = CounterMetricFamily("pcut_jobs", "Jobs, by what befell them.", labels=["event"])
        for event in ("accepted", "succeeded", "failed", "canceled"):
            jobs.add_metric([event], found.counters.get(event, 0))
        yield jobs
        batches = CounterMetricFamily("pcut_batches", "Batches, likewise.", labels=["event"])
        for event in ("started", "finished", "lost"):
            batches.add_metric([event], found.counters.get(f"batches_{event}", 0))
        yield batches


class Metrics:
    def __init__(self, store: Store) -> None:
        self._registry = registry = CollectorRegistry()
        registry.register(StoreCollector(store))
        ProcessCollector(registry=registry)
        self._requests = Counter(
            "pcut_http_requests", "Requests.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "pcut_http_request_seconds",
            "Time to answer, with any that the caller asked to wait.",
            ["method", "route"],
            buckets=BUCKETS,
            registry=registry,
        )
        # They have no labels, since anyone may read them, and names belong to a key.
        self._predictions, self._rows, self._far_rows, self._drifted = (
            Counter(name, meaning, registry=registry)
            for name, meaning in [
                ("pcut_predictions", "Answers of /predict, from jobs and models."),
                ("pcut_predicted_rows", "The rows that they labelled."),
                ("pcut_far_rows", "Those of the rows that lay far from all known ones."),
                ("pcut_drift_warnings", "The predictions that warned of a drifted column."),
            ]
        )

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        # Labels come from fixed sets, so that callers cannot make them grow.
        method = method if method in HTTPMethod.__members__ else "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def count_prediction(self, headers: Mapping[str, str]) -> None:
        """If these are the headers of one."""
        if ROWS_HEADER in headers:
            self._predictions.inc()
            self._rows.inc(int(headers[ROWS_HEADER]))
            self._far_rows.inc(int(headers[FAR_ROWS_HEADER]))
            self._drifted.inc("column_drift" in headers.get("PCut-Warnings", ""))

    def render(self) -> bytes:
        return generate_latest(self._registry)
