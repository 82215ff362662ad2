"""One job of a role. Its failure is published and tried again, and stops no other job of the process."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from django.db import InterfaceError, OperationalError, connection

from exchange.journal.codec import JournalError
from exchange.journal.pulses import BEAT_S, Pulses, error_line
from exchange.journal.server import UNREACHABLE
from exchange.journal.streams import Journal
from zaraba.runtime.loop import RETRY_S

log = logging.getLogger(__name__)
MAX_PAUSE_S = 5.0
AWAY = (*UNREACHABLE, OperationalError, InterfaceError)


class Duty:
    def __init__(self, name: str, journal: Journal, step: Callable[[], int]) -> None:
        self.name, self.journal, self._step = name, journal, step
        self._error = ""
        self._pause_s = self._retry_at = self._recover_at = 0.0

    def step(self) -> int:
        """How much it did. Only a JournalError, which no retry can mend, is raised."""
        if time.monotonic() < self._retry_at:
            return 0
        try:
            done = self._step()
            # The failure on show may be that of another process, which has since died.
            if self._error or time.monotonic() >= self._recover_at:
                Pulses(self.journal).recover(self.name)
                self._recover_at = time.monotonic() + BEAT_S
        except Exception as error:
            with suppress(*UNREACHABLE):
                Pulses(self.journal).fail(self.name, error)
            if isinstance(error, JournalError):
                raise
            self._pause_after(error)
            return 0
        if self._error:
            log.warning("The %s is working again", self.name)
        self._error, self._pause_s = "", 0.0
        return done

    def _pause_after(self, error: Exception) -> None:
        away, line = isinstance(error, AWAY), error_line(error)
        if away and not self._error:
            log.warning("Waiting for Redis or the database: %s", error)
        elif not away and line != self._error:
            log.error("The %s is failing, and will try again", self.name, exc_info=error)
        connection.close()
        self._error = line
        self._pause_s = RETRY_S if away else min(2 * self._pause_s + RETRY_S, MAX_PAUSE_S)
        self._retry_at = time.monotonic() + self._pause_s
