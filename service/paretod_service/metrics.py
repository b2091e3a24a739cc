"""What /metrics shows. The names and labels are public."""

from collections.abc import Iterable

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.metrics_core import Metric
from prometheus_client.parser import text_string_to_metric_families

disable_created_metrics()  # type: ignore[no-untyped-call]

REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)

REQUESTS = Histogram(
    "paretod_request_seconds",
    "Requests, and how long they took.",
    ["route", "status"],
    registry=REGISTRY,
    buckets=_SECONDS,
)
IN_FLIGHT = Gauge("paretod_requests_in_flight", "Requests that are being served or waiting.", registry=REGISTRY)
STORAGE_UP = Gauge(
    "paretod_storage_up", "1 unless a call to Redis has failed in the last seconds.", registry=REGISTRY
)
WRITES = Histogram(
    "paretod_journal_write_seconds",
    "Appends to journals, and how long they took.",
    registry=REGISTRY,
    buckets=_SECONDS,
)
RELOADS = Counter(
    "paretod_lost_races", "Writes made again because another coordinator wrote first.", registry=REGISTRY
)
TRIALS = Counter(
    "paretod_trials",
    "Trials that this coordinator has handed_out, or stored as complete, failed, lost, requeued or imported.",
    ["study", "event"],
    registry=REGISTRY,
)


class _Families(dict[str, Metric]):
    def collect(self) -> Iterable[Metric]:
        return self.values()


def merged(pages: Iterable[bytes]) -> bytes:
    """The pages of several processes as one."""
    families = _Families()
    for number, page in enumerate(pages):
        for family in text_string_to_metric_families(page.decode()):
            samples, family.samples = family.samples, []
            labelled = (each._replace(labels=each.labels | {"process": str(number)}) for each in samples)
            families.setdefault(family.name, family).samples += labelled
    return generate_latest(families)
