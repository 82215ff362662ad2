"""Jumps of the system clock that the venue holds, and staff's word on them."""

import logging
from datetime import datetime
from typing import NamedTuple

from exchange.connection import journal, journals
from exchange.engine.commands import NoteClockMove
from exchange.engine.units import to_datetime
from exchange.journal.clock import span

log = logging.getLogger(__name__)


class Jump(NamedTuple):
    partition: str
    time_ms: int
    ahead_ms: int

    @property
    def venue_time(self) -> datetime:
        return to_datetime(self.time_ms)

    @property
    def system_time(self) -> datetime:
        return to_datetime(self.time_ms + self.ahead_ms)

    @property
    def length(self) -> str:
        return span(self.ahead_ms)


def held() -> list[Jump]:
    """Partitions may be on different servers, so each has a clock of its own."""
    readings = {each.partition: each.read_clock() for each in journals()}
    return [Jump(name, each.time_ms, each.ahead_ms) for name, each in readings.items() if each.ahead_ms]


def confirm(jump: Jump, by: str, why: str) -> bool:
    """All that falls due on the way then runs, for good. False if the partition holds no such jump any more."""
    own = journal(jump.partition)
    if not own.confirm_jump(jump.ahead_ms):
        return False
    log.warning("%r confirmed the clock's jump of %s (partition %s)", by, jump.length, jump.partition)
    own.append(NoteClockMove(by, why))
    return True
