"""This venue's journal, as its settings name it."""

import time
from datetime import datetime
from functools import cache

from django.conf import settings

from exchange.engine.units import to_datetime
from exchange.journal.streams import UNREACHABLE, Journal


@cache
def _journal(url: str) -> Journal:
    return Journal(url)


def journal() -> Journal:
    return _journal(settings.REDIS_URL)


def venue_now() -> datetime:
    """The venue's clock, or the real one while Redis cannot be reached."""
    try:
        return to_datetime(journal().now_ms())
    except UNREACHABLE:
        return to_datetime(time.time_ns() // 10**6)
