"""Runs a matching worker, and only on a Redis that keeps what it acknowledges."""

import logging
import time
from contextlib import suppress
from typing import Any

import redis
from django.conf import settings

from exchange.journal import server
from exchange.journal.disconnects import Sweeper
from exchange.journal.server import UNREACHABLE
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from zaraba.folder import VenueError
from zaraba.runtime.loop import run_until_stopped
from zaraba.runtime.valkey import check_settings

log = logging.getLogger(__name__)

CHECK_EVERY_S = 2.0
"""CONFIG SET changes a running server."""


class _Unfit(redis.ConnectionError):
    """To whatever was using the connection, such a server is simply away."""


class Durability:
    """A failover may come in the middle of a step, so each new connection's server is checked as well."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._check_at = 0.0
        self._accepted = ""

    def check(self) -> None:
        """Raises a VenueError if the partition's server could lose orders."""
        if time.monotonic() < self._check_at:
            return
        journal = self._journal
        try:
            journal.head()  # A cluster's client learns of a failover by using it.
            faults = check_settings(server.holder_of(journal.redis, journal.keys.head), journal.replicas)
        except _Unfit as error:
            raise VenueError(str(error)) from None
        if faults and faults != self._accepted:
            log.warning("THIS REDIS COULD LOSE ACKNOWLEDGED ORDERS: %s", faults)
        self._accepted, self._check_at = faults, time.monotonic() + CHECK_EVERY_S
        server.vet_servers(journal.url, self._vet)

    def _vet(self, client: Any) -> None:
        try:
            check_settings(client, self._journal.replicas)
        except VenueError as error:
            raise _Unfit(str(error)) from None


def run_worker(journal: Journal) -> None:
    """Until SIGTERM or Ctrl-C. It waits for a Redis that is not there yet."""
    worker, durability = Worker(journal), Durability(journal)
    sweeper = Sweeper(journal, settings.GUARD_LEASE_S)

    def step() -> None:
        durability.check()
        sweeper.step()
        worker.step()

    run_until_stopped(step)
    with suppress(*UNREACHABLE):
        worker.stop()
