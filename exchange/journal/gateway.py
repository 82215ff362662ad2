"""The one way in for orders: sends commands, follows the journal, and hands each sender its outcome."""

import asyncio
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count, takewhile
from typing import Any

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from exchange.engine.commands import Command, MassQuote, NewOrder
from exchange.engine.events import Event
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.state import State
from exchange.journal import scripts
from exchange.journal.codec import FORMAT, Record, Request, encode, read_batch
from exchange.journal.replica import Observer, Replica
from exchange.journal.streams import BATCHES_A_READ, CONNECTION, UNREACHABLE, Journal, entries

ANSWER_WITHIN_S = 8.0
MAX_UNANSWERED = 20_000
MAX_READER_LAG = 200_000
"""Commands that the slowest reader may be behind before new orders are refused."""
REQUESTS_AN_ENTRY = 500
POLL_S = 0.25

Answer = Callable[[list[Event] | None], None]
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
        self._redis: Any = redis.asyncio.Redis.from_url(journal.url, retry=Retry(NoBackoff(), 0), **CONNECTION)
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
        return self.worker_alive and bool(self.state.products)

    def now_ms(self) -> int:
        time_ms, read_at = self._clock
        elapsed_ms = 0 if self.paused else int((time.monotonic() - read_at) * 1000)
        return max(time_ms + elapsed_ms, self.state.now_ms)

    def submit(self, command: Command, answer: Answer) -> None:
        """Queue a command. Only new orders are ever refused as busy, so that a cancel always gets through."""
        if type(command) in (NewOrder, MassQuote):
            lag = self.replica.sequence - self._slowest_reader if self.readers else 0
            if lag > MAX_READER_LAG or len(self._unanswered) >= MAX_UNANSWERED:
                raise Refusal(Reason.BUSY, "The venue is catching up and takes no new orders. Try again shortly")
        origin = next(self._origins)
        self._unanswered[origin] = time.monotonic() + ANSWER_WITHIN_S, answer
        self._unsent.append(Request(origin, command))
        self._wake_sender.set()

    async def ask(self, command: Command) -> list[Event] | None:
        future: asyncio.Future[list[Event] | None] = asyncio.get_running_loop().create_future()
        self.submit(command, lambda events: None if future.done() else future.set_result(events))
        return await future

    async def recorded(self, reader: str = "recorder", within_s: float = 2.0) -> None:
        """Wait, for a bounded time, until a reader's tables hold all that this process has seen."""
        sequence, deadline = self.replica.sequence, time.monotonic() + within_s
        with suppress(*UNREACHABLE):
            while int(await self._redis.hget(self.journal.keys.readers, reader) or 0) < sequence:
                if time.monotonic() > deadline:
                    return
                await asyncio.sleep(0.02)

    async def run(self) -> None:
        """Runs until cancelled, or raises a JournalError. It outlasts restarts of Redis and of the worker."""
        tasks = []
        try:
            while not self.started.is_set():
                try:
                    self.replica = await asyncio.to_thread(Replica.recover, self.journal)
                    await self._poll_once()
                    self.started.set()
                except UNREACHABLE:
                    await asyncio.sleep(POLL_S)
            tasks = [asyncio.create_task(loop()) for loop in (self._send, self._follow, self._poll)]
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await self._redis.aclose()

    async def _send(self) -> None:
        """One write carries all that was queued during the last, so that sockets share a disk sync."""
        append = self._redis.register_script(scripts.APPEND)
        keys = [self.journal.keys.commands, self.journal.keys.clock]
        while True:
            await self._wake_sender.wait()
            requests, self._unsent = self._unsent[:REQUESTS_AN_ENTRY], self._unsent[REQUESTS_AN_ENTRY:]
            if not self._unsent:
                self._wake_sender.clear()
            try:
                await append(keys, [FORMAT, encode(requests)])
            except UNREACHABLE:
                for request in requests:
                    self._answer(request.origin, None)

    async def _follow(self) -> None:
        while True:
            try:
                after = {self.journal.keys.events: f"{self.replica.sequence}-0"}
                reply = await self._redis.xread(after, count=BATCHES_A_READ, block=1000)
            except UNREACHABLE:
                await asyncio.sleep(POLL_S)
                continue
            for entry in entries(reply):
                self.replica.replay(read_batch(*entry), self._observe)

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
        keys = self.journal.keys
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.eval(scripts.NOW, 1, keys.clock).exists(keys.lease).hgetall(keys.readers).get(keys.access)
        (now_ms, paused), lease, readers, access = await pipeline.execute()
        self._clock, self.paused = (int(now_ms), time.monotonic()), bool(paused)
        self.worker_alive = bool(lease)
        self.readers = {name.decode(): int(sequence) for name, sequence in readers.items()}
        self._slowest_reader = min(self.readers.values(), default=0)
        self.access_version = int(access or 0)
