"""Cancel on disconnect, kept in Redis so that it outlives the process that holds the socket.

A guard is one socket's wish to have an account's orders cancelled when it ends. The web process that holds it changes
its beat while it lives, and a worker fires the guards of a holder whose beat stands still. A guard that has a later one
of the same user and account fires nothing: that client has reconnected.
"""

import logging
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

import msgspec

from exchange.engine.commands import MassCancel
from exchange.journal import scripts
from exchange.journal.codec import FORMAT, Request, encode
from exchange.journal.streams import Journal

log = logging.getLogger(__name__)

BEATS_A_LEASE = 10
NO_BEAT = b""


class Change(NamedTuple):
    action: Literal["arm", "restore", "drop", "fire"]
    entry: bytes
    """Three lines, which sort by age: the subject, a rank and the holder. Until it is armed, only the first."""


def subject_of(user: str, account: str) -> bytes:
    return msgspec.json.encode([user, account])


def _cancellation(entry: bytes) -> bytes:
    user, account = msgspec.json.decode(entry.partition(b"\n")[0])
    return encode([Request("", MassCancel(account, "", user=user))])


class Guards:
    """Those of one partition."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._holders, self._guards = f"{journal.keys.prefix}guards:holders", f"{journal.keys.prefix}guards"

    def beats(self) -> dict[bytes, bytes]:
        return dict(self._journal.redis.hgetall(self._holders))

    def held_by(self, holder: bytes) -> set[bytes]:
        return {entry for entry, _ in self._journal.redis.zscan_iter(self._guards, b"*\n" + holder, 1000)}

    def change(self, holder: bytes, beat: bytes, next_beat: bytes, changes: Sequence[Change]) -> list[bytes] | None:
        """Returns the entries that it armed. None, with nothing done, if the holder's beat is another."""
        keys = self._holders, self._guards, self._journal.keys.commands, self._journal.keys.clock
        listed = [
            part
            for action, entry in changes
            for part in (action, entry, _cancellation(entry) if action == "fire" else b"")
        ]
        return self._journal.redis.eval(
            scripts.CHANGE_GUARDS, len(keys), *keys, holder, beat, next_beat, FORMAT, *listed
        )

    def fire_all(self, holder: bytes, beat: bytes) -> bool:
        changes = [Change("fire", entry) for entry in sorted(self.held_by(holder))]
        return self.change(holder, beat, NO_BEAT, changes) is not None


class Sweeper:
    """A lease is counted in looks at Redis, so neither an outage nor a jump of a clock ends a live holder's."""

    def __init__(self, journal: Journal, lease_s: float) -> None:
        self._guards, self._lease_s = Guards(journal), lease_s
        self._looked_at = 0.0
        self._looks: dict[tuple[bytes, bytes], int] = {}
        """How often each holder has been seen with the beat that it has."""

    def step(self) -> None:
        if time.monotonic() < self._looked_at + self._lease_s / BEATS_A_LEASE:
            return
        beats = self._guards.beats()
        before = self._looks if time.monotonic() < self._looked_at + self._lease_s else {}
        self._looks = {seen: before.get(seen, 0) + 1 for seen in beats.items()}
        self._looked_at = time.monotonic()
        for (holder, beat), looks in self._looks.items():
            if looks > BEATS_A_LEASE and self._guards.fire_all(holder, beat):
                log.warning("The web process %s is silent, so its cancels on disconnect have run", holder.decode())
