"""A web process's side of cancel on disconnect: it keeps its sockets' guards in Redis, and fires those that end."""

import asyncio
import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from exchange.journal.disconnects import BEATS_A_LEASE, NO_BEAT, Change, Guards, subject_of
from exchange.journal.server import UNREACHABLE
from exchange.journal.streams import Journal

STORED_WITHIN_S = 2.0


@dataclass(eq=False)
class Guard:
    user: str
    account: str


class _PartitionKeeper:
    def __init__(self, journal: Journal, holder: bytes) -> None:
        self._guards, self._holder = Guards(journal), holder
        self._beat, self._beats = NO_BEAT, count(1)
        self._entries: dict[Guard, bytes] = {}
        """Those that Redis has armed."""
        self._new: list[Guard] = []
        self._ended: dict[Guard, bool] = {}
        """Each with whether it fires."""
        self._wake = asyncio.Event()
        self._stored: list[asyncio.Event] = []

    def arm(self, guard: Guard) -> asyncio.Event:
        self._new.append(guard)
        return self._store_soon()

    def end(self, guard: Guard, *, fire: bool) -> asyncio.Event:
        self._ended[guard] = fire
        return self._store_soon()

    def _store_soon(self) -> asyncio.Event:
        self._stored.append(asyncio.Event())
        self._wake.set()
        return self._stored[-1]

    async def run(self, beat_s: float) -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), beat_s)
            self._wake.clear()
            if self._entries or self._new:
                with suppress(*UNREACHABLE):
                    await self._store()

    async def _store(self) -> None:
        ended, asked, waiting = dict(self._ended), len(self._new), len(self._stored)
        new = [guard for guard in self._new if guard not in ended]
        kept = {entry for guard, entry in self._entries.items() if guard not in ended}
        changes = [Change("arm", subject_of(guard.user, guard.account)) for guard in new]
        changes += [
            Change("fire" if fire else "drop", self._entries.get(guard) or subject_of(guard.user, guard.account))
            for guard, fire in ended.items()
        ]
        next_beat = b"%d" % next(self._beats) if new or kept else NO_BEAT
        armed = await asyncio.to_thread(self._write, next_beat, changes, kept)
        if armed is None:
            return
        self._beat = next_beat
        self._entries.update(zip(new, armed, strict=True))
        for guard in ended:
            del self._ended[guard]
            self._entries.pop(guard, None)
        for stored in self._stored[:waiting]:
            stored.set()
        del self._new[:asked], self._stored[:waiting]

    def _write(self, next_beat: bytes, changes: list[Change], kept: set[bytes]) -> list[bytes] | None:
        armed = self._guards.change(self._holder, self._beat, next_beat, changes)
        if armed is not None:
            return armed
        # Redis holds something else: an answer or a write was lost, or this process was taken for dead.
        beat, held = self._guards.beats().get(self._holder, NO_BEAT), self._guards.held_by(self._holder)
        strays = held - kept - {change.entry for change in changes}
        restored = [Change("restore", entry) for entry in kept - held]
        fired = [Change("fire", entry) for entry in sorted(strays)]
        return self._guards.change(self._holder, beat, next_beat, [*restored, *changes, *fired])

    def fire_all(self) -> None:
        with suppress(*UNREACHABLE):
            if self._beat:
                self._guards.fire_all(self._holder, self._beat)


async def _wait_for(changes: list[asyncio.Event]) -> None:
    """A change that Redis cannot take in time holds all the same, and is stored when Redis is back."""
    with suppress(TimeoutError):
        async with asyncio.timeout(STORED_WITHIN_S):
            for stored in changes:
                await stored.wait()


class GuardKeeper:
    def __init__(self, journals: Sequence[Journal], lease_s: float) -> None:
        holder = f"{os.getpid()}-{secrets.token_hex(8)}".encode()
        self._partitions = [_PartitionKeeper(journal, holder) for journal in journals]
        self._beat_s = lease_s / BEATS_A_LEASE

    async def run(self) -> None:
        await asyncio.gather(*(partition.run(self._beat_s) for partition in self._partitions))

    async def arm(self, guard: Guard) -> None:
        await _wait_for([partition.arm(guard) for partition in self._partitions])

    async def disarm(self, guard: Guard) -> None:
        await _wait_for([partition.end(guard, fire=False) for partition in self._partitions])

    def fire(self, guard: Guard) -> None:
        for partition in self._partitions:
            partition.end(guard, fire=True)

    def fire_all(self) -> None:
        """For a process that has stopped serving. What Redis cannot take is left to the lease."""
        for partition in self._partitions:
            partition.fire_all()
