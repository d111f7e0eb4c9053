"""Every metric. No label takes a value that a caller chose, so the series are bounded."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.metrics_core import GaugeMetricFamily, Metric

from psne.models.ask_tell import ExperimentState

from ..errors import DatabaseFaultError, UnavailableError
from ..store import Database
from ..store.database import take_census
from .shared_folder import counts_of_all_workers

_this_process = CollectorRegistry()


def _counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(name, meaning, labels, namespace="psne", registry=_this_process)


REQUESTS = _counter("requests", "HTTP requests.", "method", "route", "status")
LATENCY = Histogram(
    "psne_request_duration_seconds",
    "From the start of an HTTP request to the end of its reply.",
    ["method", "route"],
    buckets=[0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10],
    registry=_this_process,
)
# This opens a worker's file of histograms at its start, so that no request depends on the folder.
LATENCY.labels("GET", "/healthz")
OUTCOMES = _counter("outcomes", "Outcomes that were told.", "result")
QUERIES_ISSUED = _counter("queries_issued", "Queries that were handed out.")
QUERIES_EXPIRED = _counter("queries_expired", "Queries whose lease ran out.")
VERDICTS = _counter("verdicts", "Experiments that ended.", "state")
WEBHOOK_ATTEMPTS = _counter("webhook_attempts", "Attempts to deliver a message.", "result")


class Scrape:
    """The counts of all of this server's workers, and what the database holds now."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        yield from counts_of_all_workers() or _this_process.collect()
        try:
            with self._database.reading() as transaction:
                census = take_census(transaction)
        except (UnavailableError, DatabaseFaultError):
            census = None
        yield GaugeMetricFamily("psne_database_up", "1 if the database answers.", bool(census))
        if census:
            by_state, pending = census
            experiments = GaugeMetricFamily("psne_experiments", "Experiments.", labels=["state"])
            for state in get_args(ExperimentState):
                experiments.add_metric([state], by_state.get(state, 0))
            yield experiments
            yield GaugeMetricFamily("psne_webhooks_pending", "Messages to send.", pending)
