"""One logged-on connection. It reads the journal like any reader: its cursors are saved with its reports."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import suppress

from django.db import Error as DatabaseError
from msgspec.structs import replace

from exchange.engine.events import Event
from exchange.journal.codec import JournalError, Record
from exchange.journal.server import UNREACHABLE
from exchange.journal.streams import Journal
from terminal import access
from terminal.feeds.topic import Topic
from terminal.fix.dealer import Dealer
from terminal.fix.framing import Fields, Message, TooLong
from terminal.fix.reports import Reports
from terminal.fix.sender import Sender
from terminal.fix.session import LogOut, Session, Silence
from terminal.fix.store import Numbers, Store, TakenOver
from terminal.hub import Hub
from terminal.metrics import CUT_OFF
from terminal.wire.requests import MAX_MESSAGE_BYTES

LOGOUT_WITHIN_S = 2.0
UNAVAILABLE = "busy: The venue cannot reach its storage. Log on again shortly"
FAILED = "internal_error: The venue has failed to serve this session. Log on again, and nothing is lost"


class NotBegun(Exception):
    """The session's numbers could not be read, so nothing can be sent in it."""


class Connection:
    def __init__(
        self, hub: Hub, identify: Callable[[], access.Identity | None], who: access.Identity, store: Store
    ) -> None:
        self.hub, self.identify, self.who, self.store = hub, identify, who, store
        self.topics: set[Topic] = set()
        self._ending: asyncio.Future[Exception] = asyncio.get_running_loop().create_future()
        self._tasks: list[asyncio.Task[None]] = []
        self._held: list[tuple[Record, list[Event]]] | None = []
        """The journal's new entries, while the session catches up with the older."""
        self._live = False

    async def serve(
        self, logon: Message, messages: AsyncIterator[Message], writer: asyncio.StreamWriter, access_version: int
    ) -> None:
        """Returns after a logout. Whatever is raised leaves the session as it was last saved."""
        try:
            self.numbers, saved = await self.store.claim()
        except UNREACHABLE as error:
            raise NotBegun(error) from error
        await self.hub.board.caught_up()
        self.sender = Sender(writer, self.store, logon[49], self.numbers.next_out, self._progress)
        missed: list[tuple[str, Fields]] = []
        self.reports = Reports(self.store.name, saved, lambda kind, fields: missed.append((kind, fields)))
        self.dealer = Dealer(self.hub.board, self.who, self.numbers, self.reports, self.end)
        self.session = Session(self.sender, self.dealer, self.numbers.next_in)
        self._attach()
        if self.hub.board.main.access_version != access_version:
            self.check_access()
        writing = self._start(self.sender.run())
        try:
            try:
                await self._log_on(logon, missed)
                self._tasks += map(
                    self._start, (self.session.keep_alive(), self.dealer.market_data.run(), self._read(messages))
                )
                raise await self._ending
            except LogOut as logout:
                await self._log_out(str(logout), messages)
            except (Silence, ConnectionResetError, BrokenPipeError):
                raise
            except Exception as error:
                await self._break_off(UNAVAILABLE if isinstance(error, (*UNREACHABLE, DatabaseError)) else FAILED)
                raise
        finally:
            self._detach()
            for task in (writing, *self._tasks):
                task.cancel()

    async def _log_on(self, logon: Message, missed: list[tuple[str, Fields]]) -> None:
        """The reports that it missed follow the Logon, as new messages."""
        try:
            for name, up_to in self._attached_at.items():
                after = self.numbers.cursors.get(name, up_to if not self.numbers.cursors else 0)
                await asyncio.to_thread(self._catch_up, self.hub.board.gateways[name].journal, after, up_to)
        except JournalError as error:
            if logon.get(141) != "Y":
                raise LogOut(
                    f"The reports since your last logon are no longer kept. Reset the session. {error}"
                ) from None
            for order in list(self.reports.orders.values()):
                self.reports.forget(order)
        await self.session.log_on(logon)
        self.reports.send = self.sender.send
        for kind, fields in missed:
            self.sender.send(kind, fields)
        held, self._held, self._live = self._held or [], None, True
        for record, events in held:
            self._observe(record, events)

    def _catch_up(self, journal: Journal, after: int, up_to: int) -> None:
        mark = self.reports.mark.encode()
        accounts = {order.account for order in self.reports.orders.values() if not order.ended}
        for batch in journal.history(after, up_to):
            if mark in batch.raw_records or any(f'"{code}"'.encode() in batch.raw_events for code in accounts):
                for record, events in zip(batch.records(), batch.events(), strict=True):
                    self._report(record, events)
                    accounts.update(
                        [getattr(record.command, "account", "")] if self.reports.mark in record.origin else []
                    )

    def _observe(self, record: Record, events: list[Event]) -> None:
        if self._held is not None:
            self._held.append((record, events))
        else:
            self._report(record, events)
            self.dealer.market_data.observe(events)

    def _report(self, record: Record, events: list[Event]) -> None:
        note = self.reports.read_note(record)
        if note and note.resets == self.numbers.resets:
            self.numbers.done.add(note.number)
        self.reports.observe(record, note, events)

    def _progress(self) -> tuple[Numbers, dict[int, bytes]]:
        """A request counts as received only once it is answered, so that a lost one is asked for again."""
        self._move_cursors()
        next_in = min(self.dealer.unanswered, default=self.session.next_in)
        self.numbers.done = {number for number in self.numbers.done if number >= next_in}
        return replace(self.numbers, next_in=next_in), self.reports.changes() if self._held is None else {}

    async def _read(self, messages: AsyncIterator[Message]) -> None:
        try:
            async for message in messages:
                await self.session.take(message)
        except TooLong:
            raise LogOut(f"A message may be {MAX_MESSAGE_BYTES} bytes long") from None
        raise ConnectionResetError

    async def _log_out(self, text: str, messages: AsyncIterator[Message]) -> None:
        """Where the venue goes first, it gives the peer a moment to answer."""
        self._detach()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self.sender.send("5", [(58, text)])
        await self.sender.flush()
        with suppress(TimeoutError, TooLong):
            async with asyncio.timeout(LOGOUT_WITHIN_S if text and self._held is None else 0):
                async for message in messages:
                    if message.type == "5":
                        self.session.next_in += message.number == self.session.next_in
                        break
        await self.sender.flush()

    async def _break_off(self, text: str) -> None:
        self._detach()
        for task in self._tasks:
            task.cancel()
        with suppress(*UNREACHABLE, TakenOver):
            await self.sender.break_off(text)

    def _move_cursors(self) -> None:
        if self._live:
            self.numbers.cursors = self._sequences()

    def _sequences(self) -> dict[str, int]:
        return {name: gateway.replica.sequence for name, gateway in self.hub.board.gateways.items()}

    def _attach(self) -> None:
        self._attached_at = self._sequences()
        self.hub.connections.add(self)
        for gateway in self.hub.board:
            gateway.observers.append(self._observe)

    def _detach(self) -> None:
        self._move_cursors()
        self._live = False
        if self in self.hub.connections:
            self.hub.connections.remove(self)
            for gateway in self.hub.board:
                gateway.observers.remove(self._observe)

    def _start(self, work: Coroutine[None, None, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(work)
        task.add_done_callback(lambda done: None if done.cancelled() else self.end(done.exception()))
        return task

    def end(self, why: BaseException | None) -> None:
        if isinstance(why, Exception) and not self._ending.done():
            self._ending.set_result(why)

    def push(self, text: bytes) -> None:
        """The hub's frames are for WebSockets."""

    def push_snapshot(self, text: bytes, account: str = "") -> None:
        """So are its snapshots."""

    def cut_off(self, reason: str, message: str) -> None:
        CUT_OFF.labels(reason).inc()
        self.end(LogOut(f"{reason}: {message}"))

    def check_access(self) -> None:
        self._tasks = [*(task for task in self._tasks if not task.done()), self._start(self._check_access())]

    async def _check_access(self) -> None:
        who = await access.once_readable(self.identify)
        if who and who.has_access_of(self.who):
            self.who = self.dealer.who = who
        else:
            self.cut_off("access_changed", "Your token was revoked, or your accounts changed")
