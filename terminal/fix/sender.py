"""A session's outgoing messages. Each is numbered and saved before it is written, so no number is used twice."""

import asyncio
import time
from collections.abc import Callable

from msgspec.structs import replace

from terminal.fix.framing import Fields, frame, join, timestamp
from terminal.fix.store import Numbers, Sent, Store
from terminal.socket import MAX_UNSENT_BYTES

VENUE = "ZARABA"
RESENT = frozenset({"8", "9", "r", "j"})
"""Session messages and market data are stale by the time of a resend, and are gap-filled."""


class TooSlow(Exception):
    pass


class Sender:
    """`progress` gives what must be saved with the messages queued so far: the numbers, and the changed orders."""

    def __init__(
        self,
        writer: asyncio.StreamWriter,
        store: Store,
        peer: str,
        next_out: int,
        progress: Callable[[], tuple[Numbers, dict[int, bytes]]],
    ) -> None:
        self.writer, self.store, self.peer, self.next_out, self.progress = writer, store, peer, next_out, progress
        self.sent_at = time.monotonic()
        self._queue: list[tuple[str, bytes]] = []
        self._wake, self._turn, self._reset = asyncio.Event(), asyncio.Lock(), False
        self._burst_bytes = 0
        """The largest write since the peer last caught up. However large, it does not show the peer to be slow."""
        self._failure: Exception | None = None
        """After it no number is known to be the peer's next, so nothing more may be sent."""

    def send(self, kind: str, fields: Fields = ()) -> None:
        self._queue.append((kind, join(fields)))
        self.sent_at = time.monotonic()
        self._wake.set()

    def save_soon(self) -> None:
        self._wake.set()

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            await self.flush()

    async def flush(self) -> None:
        """It goes on to its end if the caller is cancelled, or the numbers that it took would never be sent."""
        await asyncio.shield(self._flush())

    async def _flush(self) -> None:
        async with self._turn:
            if self._failure:
                raise self._failure
            self._wake.clear()
            queue, self._queue, reset, self._reset = self._queue, [], self._reset, False
            now, (numbers, orders) = timestamp(), self.progress()
            messages = [Sent(number, kind, now, body) for number, (kind, body) in enumerate(queue, self.next_out)]
            self.next_out += len(messages)
            kept = [each for each in messages if each.type in RESENT]
            try:
                await self.store.save(replace(numbers, next_out=self.next_out), kept, orders, reset=reset)
                if self.writer.transport.get_write_buffer_size() > MAX_UNSENT_BYTES + self._burst_bytes:
                    raise TooSlow
            except Exception as error:
                self._failure = error
                raise
            data = b"".join(self._framed(each) for each in messages)
            self._burst_bytes = max(
                len(data), self._burst_bytes if self.writer.transport.get_write_buffer_size() else 0
            )
            self.writer.write(data)

    async def break_off(self, text: str) -> None:
        """A Logout that follows what was last saved. Nothing since is kept, as a failure may have left it half done."""
        async with self._turn:
            if self._failure:
                return
            self._failure = ConnectionAbortedError(text)
            numbers = self.store.last_saved()
            await self.store.save(replace(numbers, next_out=numbers.next_out + 1), [], {}, reset=False)
            self.writer.write(self._framed(Sent(numbers.next_out, "5", timestamp(), join([(58, text)]))))

    async def start_again(self) -> None:
        """From number 1."""
        await self.flush()
        async with self._turn:
            self.next_out, self._reset = 1, True

    async def resend(self, first: int, last: int) -> None:
        """`last` 0 is the latest."""
        await self.flush()
        async with self._turn:
            last = min(last or self.next_out, self.next_out - 1)
            async for message in self.store.sent(first, last):
                self._fill_gap(first, message.number)
                self.writer.write(self._framed(message, again=True))
                await self.writer.drain()
                first = message.number + 1
            self._fill_gap(first, last + 1)

    def _fill_gap(self, first: int, following: int) -> None:
        if first < following:
            self.writer.write(
                self._framed(Sent(first, "4", timestamp(), join([(36, following), (123, "Y")])), again=True)
            )

    def _framed(self, message: Sent, *, again: bool = False) -> bytes:
        times: Fields = [(43, "Y"), (52, timestamp()), (122, message.time)] if again else [(52, message.time)]
        return frame([(35, message.type), (34, message.number), (49, VENUE), (56, self.peer), *times], message.body)
