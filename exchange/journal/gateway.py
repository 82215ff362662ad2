"""The one way in to a partition: sends commands, follows the journal, and hands each sender its outcome."""

import asyncio
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count, takewhile
from typing import Any

from exchange.engine.commands import Command, MassQuote, NewOrder
from exchange.engine.events import Event
from exchange.engine.state import State
from exchange.journal import scripts, server
from exchange.journal.clock import Reading, Witness
from exchange.journal.codec import FORMAT, LostHistory, Record, Request, encode, read_batch
from exchange.journal.line import Line
from exchange.journal.refusals import NotSent
from exchange.journal.replica import Observer, Replica
from exchange.journal.server import UNREACHABLE
from exchange.journal.streams import BATCHES_AT_A_TIME, Journal, entries

ANSWER_WITHIN_S = 8.0
MAX_UNANSWERED = 20_000
MAX_READER_LAG = 200_000
"""Commands that the slowest reader may be behind before new orders are refused."""
REQUESTS_AN_ENTRY = 500
POLL_S = 0.25

Answer = Callable[[list[Event] | None], object]
"""Gets the command's events while the state is as it left it, or None if the outcome is unknown."""


class Gateway:
    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.replica = Replica()
        self.observers: list[Observer] = []
        self.started = asyncio.Event()
        self.worker_alive = False
        self.readers: dict[str, int] = {}
        self.access_version = 0
        self.paused = False
        self._clock = (0, time.monotonic())
        self._witness = Witness(journal.partition)
        self.redis: Any = None
        self._sending, self._following = Line(journal), Line(journal)
        self._origins = map(f"{secrets.token_hex(4)}.{{}}".format, count())
        self._unsent: list[Request] = []
        self._unanswered: dict[str, tuple[float, Answer]] = {}
        self._wake_sender = asyncio.Event()
        self._slowest_reader = 0

    @property
    def state(self) -> State:
        return self.replica.state

    @property
    def ready(self) -> bool:
        """A partition's first command is its rules."""
        return self.worker_alive and self.replica.sequence > 0

    @property
    def lagging(self) -> bool:
        return self.replica.sequence - self._slowest_reader > MAX_READER_LAG and bool(self.readers)

    def now_ms(self) -> int:
        time_ms, read_at = self._clock
        elapsed_ms = 0 if self.paused else int((time.monotonic() - read_at) * 1000)
        return max(time_ms + elapsed_ms, self.state.now_ms)

    def check_room(self, command: Command) -> None:
        """Only new orders are ever refused as busy, so that a cancel always gets through."""
        if (self.lagging or len(self._unanswered) >= MAX_UNANSWERED) and type(command) in (NewOrder, MassQuote):
            raise NotSent.CATCHING_UP(1000)

    def submit(self, command: Command, answer: Answer, note: str = "") -> None:
        """The journal keeps the `note` in the command's origin, after a space."""
        self.check_room(command)
        origin = f"{next(self._origins)} {note}" if note else next(self._origins)
        self._unanswered[origin] = time.monotonic() + ANSWER_WITHIN_S, answer
        self._unsent.append(Request(origin, command))
        self._wake_sender.set()

    async def caught_up(self, within_s: float = 1.0) -> None:
        with suppress(*UNREACHABLE):
            async with asyncio.timeout(within_s):
                head = int(await self.redis.get(self.journal.keys.head) or 0)
                while self.replica.sequence < head:
                    await asyncio.sleep(0.001)

    async def recorded(self, reader: str, within_s: float) -> bool:
        """Wait until a reader's tables hold all that this process has seen. False if they do not in time."""
        sequence = self.replica.sequence
        with suppress(*UNREACHABLE):
            async with asyncio.timeout(within_s):
                while int(await self.redis.hget(self.journal.keys.readers, reader) or 0) < sequence:
                    await asyncio.sleep(0.02)
                return True
        return False

    async def run(self) -> None:
        """Runs until cancelled, or raises a JournalError. It outlasts restarts of Redis and of the worker."""
        tasks = []
        try:
            while not self.started.is_set():
                try:
                    self.replica = await asyncio.to_thread(Replica.recover, self.journal)
                    self.redis = self.redis or server.connect_async(self.journal.url, self.journal.redis)
                    await self._poll_once()
                    self.started.set()
                except UNREACHABLE:
                    await asyncio.sleep(POLL_S)
            tasks = [asyncio.create_task(loop()) for loop in (self._send, self._follow, self._poll)]
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            for line in (self._sending, self._following):
                await line.close()
            if self.redis:
                await self.redis.aclose()

    async def _send(self) -> None:
        """One write carries all that was queued during the last, so that sockets share a disk sync."""
        keys = [self.journal.keys.commands, self.journal.keys.clock]
        while True:
            await self._wake_sender.wait()
            requests, self._unsent = self._unsent[:REQUESTS_AN_ENTRY], self._unsent[REQUESTS_AN_ENTRY:]
            if not self._unsent:
                self._wake_sender.clear()
            try:
                await self._sending.call("EVAL", scripts.APPEND, 2, *keys, FORMAT, encode(requests))
            except UNREACHABLE:
                for request in requests:
                    self._answer(request.origin, None)

    async def _follow(self) -> None:
        journal = self.journal
        xread = "XREAD", "COUNT", BATCHES_AT_A_TIME, "BLOCK", 1000, "STREAMS", journal.keys.events
        while True:
            try:
                after = self.replica.sequence
                reply = await self._following.call(*xread, f"{after}-0")
                batches = [
                    read_batch(key, dict(zip(flat[::2], flat[1::2], strict=True))) for key, flat in entries(reply)
                ]
                if batches and (journal.replicas or batches[0].after != after):
                    batches = await asyncio.to_thread(journal.vouch_for, batches, after)
            except UNREACHABLE:
                await asyncio.sleep(POLL_S)
                continue
            for batch in batches:
                self.replica.replay(batch, self._observe)

    def _observe(self, record: Record, events: list[Event]) -> None:
        self._answer(record.origin, events)
        for observer in self.observers:
            observer(record, events)

    def _answer(self, origin: str, events: list[Event] | None) -> None:
        if waiting := self._unanswered.pop(origin, None):
            waiting[1](events)

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(POLL_S)
            try:
                await asyncio.wait_for(self._poll_once(), 2)
            except UNREACHABLE:
                self.worker_alive = False
            now = time.monotonic()
            for origin, _ in list(takewhile(lambda item: item[1][0] < now, self._unanswered.items())):  # noqa: B023
                self._answer(origin, None)

    async def _poll_once(self) -> None:
        keys, sequence = self.journal.keys, self.replica.sequence
        asked = keys.clock, keys.lease, keys.readers, keys.access, keys.head, keys.events, keys.tip
        known = sequence, self.replica.mark, self._witness.expected()
        clock, lease, readers, access, head, same = await self.redis.eval(scripts.STATUS, len(asked), *asked, *known)
        if int(head) < sequence or not same:
            raise LostHistory(sequence, int(head))
        self._witness.saw(reading := Reading.of(clock))
        self._clock, self.paused = (reading.time_ms, time.monotonic()), reading.paused
        self.worker_alive = bool(lease)
        self.readers = {name.decode(): int(at) for name, at in zip(readers[::2], readers[1::2], strict=True)}
        self._slowest_reader = min(self.readers.values(), default=0)
        self.access_version = int(access)
