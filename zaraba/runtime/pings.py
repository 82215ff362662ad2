"""Giving up a WebSocket's peer that has gone silent.

Daphne's own pings go on while one is unanswered, and Autobahn then takes only the pong of the latest.
"""

import asyncio
import time

from zaraba.runtime.frames import Flow


class Pinger:
    """One ping at a time. Anything that the peer sends answers it."""

    def __init__(self, flow: Flow, ping_after_s: float, pong_within_s: float) -> None:
        self._flow, self._after_s, self._within_s = flow, ping_after_s, pong_within_s
        self._pinged_at = 0.0
        self._ahead_of_ping = 0
        self._timer = asyncio.get_event_loop().call_later(self._after_s, self._check)

    def stop(self) -> None:
        self._timer.cancel()

    def _check(self) -> None:
        flow, now = self._flow, time.monotonic()
        if flow.heard_at >= self._pinged_at:
            if now >= flow.heard_at + self._after_s:
                self._pinged_at, self._ahead_of_ping = now, flow.unsent_bytes()
                flow.protocol.sendPing()
        elif flow.unsent_bytes() < self._ahead_of_ping:
            # The peer is reading its way towards the ping, which it cannot have answered.
            self._pinged_at, self._ahead_of_ping = now, flow.unsent_bytes()
        elif now >= self._pinged_at + self._within_s:
            flow.protocol.dropConnection(abort=True)
            return
        answered = flow.heard_at >= self._pinged_at
        due = flow.heard_at + self._after_s if answered else min(self._pinged_at + self._within_s, now + self._after_s)
        self._timer = asyncio.get_event_loop().call_later(due - now, self._check)
