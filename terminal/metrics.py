"""Prometheus metrics. Each process leaves its own in Redis, so that any web process can answer for the venue."""

import os
import socket
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily

from exchange.journal.streams import Journal
from exchange.models import Cursor
from terminal.troubles import troubles

STALE_AFTER_S = 10

disable_created_metrics()
OWN = CollectorRegistry()
LATENCY = Histogram(
    "zaraba_order_latency_seconds",
    "From a request's arrival to its answer from the journal",
    buckets=(0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1, 5),
    registry=OWN,
)
REJECTIONS = Counter("zaraba_rejections", "Refused requests", ["reason"], registry=OWN)
SOCKETS = Gauge("zaraba_sockets", "Open connections", ["protocol"], registry=OWN)
CUT_OFF = Counter("zaraba_cut_off", "Connections that the venue closed", ["reason"], registry=OWN)


class _Report(NamedTuple):
    time: float
    samples: dict[str, list[tuple[str, dict[str, str], float]]]


def report(journal: Journal) -> None:
    samples = {family.name: [sample[:3] for sample in family.samples] for family in OWN.collect()}
    process = f"{socket.gethostname()}:{os.getpid()}"
    journal.redis.hset(journal.keys.metrics, process, msgspec.json.encode(_Report(time.time(), samples)))


class VenueCollector:
    def __init__(self, journals: Sequence[Journal]) -> None:
        self.journals = journals

    def collect(self) -> Iterator[Metric]:
        yield from self._of_processes(self.journals[0])
        commands = GaugeMetricFamily("zaraba_journal_commands", "Commands journalled", labels=["partition"])
        workers = GaugeMetricFamily("zaraba_worker_up", "Whether a worker holds the lease", labels=["partition"])
        lags = GaugeMetricFamily("zaraba_reader_lag_commands", "Commands yet to read", labels=["partition", "reader"])
        for journal in self.journals:
            cursors = list(Cursor.objects.filter(partition=journal.partition))
            head = journal.head()
            commands.add_metric([journal.partition], head)
            workers.add_metric([journal.partition], journal.redis.exists(journal.keys.lease))
            for cursor in cursors:
                lags.add_metric([journal.partition, cursor.reader], head - cursor.sequence)
        yield from (commands, workers, lags)
        yield from self._of_troubles()

    def _of_troubles(self) -> Iterator[Metric]:
        found = troubles()
        yield GaugeMetricFamily("zaraba_troubles", "How many things need somebody", value=len(found))
        each = GaugeMetricFamily("zaraba_trouble", "One of them", labels=["kind", "subject", "partition", "text"])
        for trouble in found:
            each.add_metric([trouble.kind, trouble.subject, trouble.partition, trouble.text], 1)
        yield each

    def _of_processes(self, journal: Journal) -> Iterator[Metric]:
        families = {family.name: Metric(family.name, family.documentation, family.type) for family in OWN.collect()}
        for process, data in journal.redis.hgetall(journal.keys.metrics).items():
            found = msgspec.json.decode(data, type=_Report)
            if found.time < time.time() - STALE_AFTER_S:
                journal.redis.hdel(journal.keys.metrics, process)
                continue
            for family in families.values():
                for name, labels, value in found.samples.get(family.name, ()):
                    family.add_sample(name, {**labels, "process": process.decode()}, value)
        return iter(families.values())
