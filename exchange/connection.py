"""This venue's journals, as its settings name them."""

import time
from datetime import datetime
from functools import cache

from django.conf import settings

from exchange.engine.units import to_datetime
from exchange.journal.layout import MAIN
from exchange.journal.server import UNREACHABLE
from exchange.journal.streams import Journal
from exchange.models.archive import DatabaseArchive


@cache
def _journal(url: str, partition: str, replicas: int) -> Journal:
    return Journal(url, partition, DatabaseArchive(), replicas)


def journal(partition: str = MAIN) -> Journal:
    return _journal(settings.REDIS_URL, partition, settings.REDIS_REPLICAS)


def journals() -> list[Journal]:
    """One for each partition, `main` first."""
    return [journal(partition) for partition in settings.PARTITIONS]


def venue_now() -> datetime:
    """The venue's clock, or the real one while Redis cannot be reached."""
    try:
        return to_datetime(journal().now_ms())
    except UNREACHABLE:
        return to_datetime(time.time_ns() // 10**6)
