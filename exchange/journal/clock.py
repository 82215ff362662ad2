"""Telling time that has passed from a system clock that has jumped.

Redis has only its system's clock. Each worker and web process has one that nobody sets, and says by it what the time
should be. A venue with no such witness was stopped, and takes the system's word.
"""

import logging
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

log = logging.getLogger(__name__)

LARGE_JUMP_MS = 300_000
STEP_BACK_MS = 1_000
"""A smaller one is not worth a line in the log."""
_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
"""It counts the time for which a machine sleeps."""


class Reading(NamedTuple):
    time_ms: int
    paused: bool
    ahead_ms: int
    """How far the system's clock has jumped past the venue's, which waits for staff's word. Usually 0."""
    moves: int
    """How often the clock has been set on purpose."""

    @classmethod
    def of(cls, reply: Sequence[Any]) -> "Reading":
        time_ms, paused, ahead_ms, moves = map(int, reply)
        return cls(time_ms, bool(paused), ahead_ms, moves)


def span(length_ms: int) -> str:
    """To the nearest of its largest unit, so that a hold reads the same for as long as it lasts."""
    units = ("day", 86_400_000), ("hour", 3_600_000), ("minute", 60_000), ("second", 1_000)
    unit, size_ms = next((each for each in units if length_ms >= 2 * each[1]), units[-1])
    count = round(length_ms / size_ms)
    return f"{count:,} {unit}{'' if count == 1 else 's'}"


def _steady_ms() -> int:
    return time.clock_gettime_ns(_STEADY) // 10**6


class Witness:
    """Of one partition's clock. Give Redis `expected`, and then `saw` its answer."""

    def __init__(self, partition: str) -> None:
        self._partition = partition
        self._last: Reading | None = None
        self._asked_ms = 0
        self._lead_ms = 0
        """Of the venue's clock over the steady one, at the last reading."""
        self._greatest_lead_ms = 0
        """A clock that steps back and then returns has not jumped."""

    def expected(self) -> int | str:
        self._asked_ms = _steady_ms()
        return self._asked_ms + self._greatest_lead_ms if self._last and not self._last.paused else ""

    def saw(self, reading: Reading) -> None:
        last, lead_ms = self._last, reading.time_ms - _steady_ms()
        if last and last.moves == reading.moves and not (last.paused or reading.paused):
            # Measured from the question, so that a slow answer is no step.
            if (back_ms := self._asked_ms + self._lead_ms - reading.time_ms) >= STEP_BACK_MS:
                self._say(f"The system clock has stepped back by {span(back_ms)}. Commands keep their order in time")
            self._greatest_lead_ms = max(self._greatest_lead_ms, lead_ms)
        else:
            self._greatest_lead_ms = lead_ms
        if reading.ahead_ms and not (last and last.ahead_ms):
            self._say(
                f"The system clock has jumped {span(reading.ahead_ms)} ahead. The venue keeps its own time until the "
                "clock comes back, or staff confirm the jump in the admin or with `zaraba clock --confirm`"
            )
        elif last and last.ahead_ms and not reading.ahead_ms:
            self._say("The venue follows the system clock again")
        self._last, self._lead_ms = reading, lead_ms

    def _say(self, text: str) -> None:
        log.warning("%s (partition %s)", text, self._partition)
