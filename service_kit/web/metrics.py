"""Prometheus metrics, each named behind the service's prefix."""

from collections.abc import Sequence

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

_SOLVE_BUCKETS_S = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 900)
# A labelled series is absent until its first event, and so would show no rise at that event.
_START_AT_ZERO = {
    "ngs_solves": ("certified", "uncertified", "unsafe", "failed"),
    "ngs_delivery_attempts": ("delivered", "retry", "failed"),
    "eps_solves": ("optimal", "short", "failed"),
}


class Metrics:
    def __init__(self, service: str) -> None:
        self._service = service
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self.requests = self.counter("requests", "HTTP requests", ["method", "route", "status"])
        self.solves = self.counter("solves", "Solves, by the result's status or failed", ["status"])
        self.windows = self.gauge("windows", "Windows in the store", ["state"])
        self.store_up = self.gauge("store_up", "1 while the store answers")
        self.solve_seconds = Histogram(
            f"{service}_solve_seconds",
            "Time that a window spent in the solver",
            buckets=_SOLVE_BUCKETS_S,
            registry=self._registry,
        )

    def counter(self, name: str, meaning: str, labels: Sequence[str] = ()) -> Counter:
        name = f"{self._service}_{name}"
        counter = Counter(name, meaning, labels, registry=self._registry)
        for value in _START_AT_ZERO.get(name, ()):
            counter.labels(value)
        return counter

    def gauge(self, name: str, meaning: str, labels: Sequence[str] = ()) -> Gauge:
        return Gauge(f"{self._service}_{name}", meaning, labels, registry=self._registry)

    def render(self) -> bytes:
        return generate_latest(self._registry)
