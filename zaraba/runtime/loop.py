"""The thin loop around a role's single step."""

import logging
import signal
import threading
from collections.abc import Callable

from django.db import InterfaceError, OperationalError, connection

from exchange.journal.server import UNREACHABLE

log = logging.getLogger(__name__)
RETRY_S = 0.25


def run_until_stopped(step: Callable[[], object]) -> None:
    """Repeat the step until SIGTERM or Ctrl-C, waiting out a Redis or a database that is away."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    failing = False
    while not stop.is_set():
        try:
            step()
            failing = False
        except (*UNREACHABLE, OperationalError, InterfaceError) as error:
            if not failing:
                log.warning("Waiting for Redis or the database: %s", error)
            failing = True
            connection.close()
            stop.wait(RETRY_S)
