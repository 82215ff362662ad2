"""A web or FIX process's one reader of the journal, and the topics that it feeds."""

import asyncio
import logging
import os
from contextlib import suppress
from contextvars import Context
from functools import cache, partial
from typing import Protocol, TypeVar

from django.conf import settings

from exchange.connection import journal, journals
from exchange.engine.commands import Command, OrderCommand, SetSuspension
from exchange.engine.events import (
    ContractClosed,
    Event,
    Exercised,
    Halted,
    OrderEvent,
    PhaseChanged,
    PositionMoved,
    PositionOffset,
    QuoteRequested,
    QuotesPulled,
    Rejected,
    Repeated,
    Resumed,
    Traded,
)
from exchange.engine.units import to_iso
from exchange.engine.vocabulary import Side
from exchange.journal.codec import JournalError, Record
from exchange.journal.server import UNREACHABLE
from exchange.journal.switchboard import Switchboard
from terminal import metrics
from terminal.access import Identity
from terminal.disconnects import GuardKeeper
from terminal.feeds.account import AccountTopic
from terminal.feeds.boards import Boards
from terminal.feeds.inbox import InboxTopic
from terminal.feeds.market import BookTopic, ContractsTopic, PhasesTopic, TradesTopic
from terminal.feeds.profit import CHANGE_THE_BOOKS, ProfitTopic
from terminal.feeds.topic import Subscriber, Topic, frame
from terminal.refusals import Trouble
from terminal.wire.inbox import Waiting

log = logging.getLogger(__name__)
T = TypeVar("T", bound=Topic)

CONFLATE_S = 0.025
HEARTBEAT_S = 0.5
REPORT_S = 2.0
START_WITHIN_S = 8.0


class Connection(Subscriber, Protocol):
    topics: set[Topic]
    who: Identity

    def check_access(self) -> None: ...
    def cut_off(self, reason: str, message: str) -> None: ...


class Hub:
    def __init__(self) -> None:
        self.board = Switchboard(journals())
        for name, gateway in self.board.gateways.items():
            gateway.observers.append(partial(self._observe, name))
        self.guards = GuardKeeper(journals(), settings.GUARD_LEASE_S)
        self.connections: set[Connection] = set()
        self.books: dict[str, BookTopic] = {}
        self.trades: dict[str, TradesTopic] = {}
        self.accounts: dict[str, AccountTopic] = {}
        self.contracts: dict[str, ContractsTopic] = {}
        self.phases: dict[str, PhasesTopic] = {}
        self.boards = Boards()
        self.profits: dict[str, ProfitTopic] = {}
        self.inboxes: dict[str, InboxTopic] = {}
        self.requests = Topic(self.board, "rfq")
        self._changed: set[str] = set()
        self._wake = asyncio.Event()
        # A new context, or the task would keep the request that happened to start it.
        self._task = asyncio.get_event_loop().create_task(self._run(), context=Context())

    def topic(self, topics: dict[str, T], kind: type[T], key: str) -> T:
        if key not in topics:
            topics[key] = kind(self.board, key)
        return topics[key]

    def leave(self, connection: Connection, topic: Topic) -> None:
        connection.topics.discard(topic)
        topic.subscribers.discard(connection)
        if not topic.subscribers:
            public = self.books, self.trades, self.contracts, self.phases, self.boards.topics
            for topics in (*public, self.accounts, self.profits, self.inboxes):
                if topics.get(topic.key) is topic:
                    del topics[topic.key]

    def insist(self, command: Command) -> None:
        """Send a cancellation that nobody waits for, and send it again for as long as its outcome is unknown."""
        later = asyncio.get_running_loop().call_later
        self.board.submit(command, lambda events: None if events is not None else later(1, self.insist, command))

    async def _run(self) -> None:
        try:
            await asyncio.gather(
                self.board.run(),
                self.guards.run(),
                self.boards.run(),
                self._flush_books(),
                self._beat(),
                self._report(),
            )
        except Exception as error:
            # A process whose copy of the market has stopped must not go on showing it.
            log.critical("Cannot follow the journal: %s", error, exc_info=not isinstance(error, JournalError))
            os._exit(JournalError.EXIT_STATUS if isinstance(error, JournalError) else 1)

    def _observe(self, partition: str, record: Record, events: list[Event]) -> None:
        if not isinstance(record.command, OrderCommand):
            self._changed.update(self.books)
            if isinstance(record.command, CHANGE_THE_BOOKS):
                for profit in self.profits.values():
                    profit.outdated = True
            if isinstance(record.command, SetSuspension) and record.command.suspended:
                self._put_out(record.command.participant)
        for event in events:
            if isinstance(event, OrderEvent):
                self._changed.add(event.symbol)
                if event.account in self.accounts and type(event) is not Repeated:
                    self.accounts[event.account].tell_order(event)
            elif isinstance(event, Traded):
                self._tell_trade(event, partition)
            elif isinstance(event, QuoteRequested):
                request = {"time": to_iso(event.time_ms), "symbol": event.symbol, "quantity": event.quantity}
                for connection in tuple(self.connections):
                    if event.product in connection.who.makes_markets_in and self.requests in connection.topics:
                        connection.push(frame("rfq", request))
            elif isinstance(event, QuotesPulled) and event.account in self.accounts:
                self.accounts[event.account].publish("quotes_pulled", {"account": event.account})
            elif type(event) is not Rejected:
                self._changed.update(self.books)
                self.boards.note(event)
                if self.phases and isinstance(event, PhaseChanged | Halted | Resumed):
                    self.phases[""].tell(event)
                if isinstance(event, PositionMoved) and event.command.cancelled_trades:
                    self._tell_cancellation(event)
                for account, symbol in _positions_changed_by(event):
                    if account in self.accounts:
                        self.accounts[account].tell_position(symbol)
        self._wake.set()

    def _put_out(self, participant: str) -> None:
        accounts = self.board.main.state.accounts
        for connection in tuple(self.connections):
            if any(
                code in accounts and accounts[code].terms.participant == participant for code in connection.who.accounts
            ):
                connection.cut_off("suspended", "Staff have suspended your participant, and its orders are cancelled")

    def _tell_trade(self, trade: Traded, partition: str) -> None:
        self._changed.add(trade.symbol)
        if trade.symbol in self.trades:
            self.trades[trade.symbol].tell(trade)
        for account, side in ((trade.buy_account, Side.BUY), (trade.sell_account, Side.SELL)):
            if account in self.accounts:
                self.accounts[account].tell_fill(trade, side, partition)

    def _tell_cancellation(self, event: PositionMoved) -> None:
        for trade_id, symbol in event.command.cancelled_trades.items():
            cancelled = {"time": to_iso(event.time_ms), "symbol": symbol, "trade_id": trade_id}
            if symbol in self.trades:
                self.trades[symbol].publish("trade_cancelled", cancelled)
            for account in sorted({account for account, _ in _positions_changed_by(event)} & self.accounts.keys()):
                self.accounts[account].publish("fill_cancelled", {"account": account, **cancelled})

    async def _flush_books(self) -> None:
        """The first change goes out at once; those that follow within CONFLATE_S go out together."""
        while True:
            await self._wake.wait()
            self._wake.clear()
            changed, self._changed = self._changed, set()
            self.boards.touch(changed)
            for symbol in changed:
                if topic := self.books.get(symbol):
                    topic.flush()
            await asyncio.sleep(CONFLATE_S)

    async def _beat(self) -> None:
        gateway = self.board.main
        await self.board.started.wait()
        access_version = gateway.access_version
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            for contracts in tuple(self.contracts.values()):
                contracts.flush()
            for account in tuple(self.accounts.values()):
                account.tell_margin()
                account.tell_trailing_stops()
            for profit in tuple(self.profits.values()):
                profit.flush()
            self._flush_inboxes()
            # The no-cancel minute begins with no command to announce it.
            self._changed.update(
                symbol
                for symbol, topic in self.books.items()
                if topic.contract and topic.contract["phase"] != "continuous"
            )
            self._wake.set()
            beat = self.heartbeat()
            for connection in tuple(self.connections):
                if connection.topics:
                    connection.push(beat)
                if gateway.access_version != access_version:
                    connection.check_access()
            access_version = gateway.access_version

    def _flush_inboxes(self) -> None:
        if self.inboxes:
            waiting = Waiting(self.board)
            for inbox in tuple(self.inboxes.values()):
                inbox.flush(waiting)

    async def _report(self) -> None:
        while True:
            await asyncio.sleep(REPORT_S)
            with suppress(*UNREACHABLE):
                await asyncio.to_thread(metrics.report, journal())

    def heartbeat(self) -> bytes:
        gateway = self.board.main
        return frame(
            "heartbeat", {"time": to_iso(gateway.now_ms()), "paused": gateway.paused, "ready": self.board.ready}
        )


def _positions_changed_by(event: Event) -> list[tuple[str, str]]:
    if isinstance(event, Exercised):
        return [(account, symbol) for account in event.lots for symbol in (event.symbol, event.future)]
    if isinstance(event, ContractClosed):
        return [(account, event.symbol) for account in event.positions]
    if isinstance(event, PositionMoved) and event.command.correction:
        return [(each.account, each.symbol) for each in event.command.correction.holdings]
    if isinstance(event, PositionMoved):
        return [(event.command.giver, event.command.symbol), (event.command.taker, event.command.symbol)]
    return [(event.command.account, event.command.symbol)] if isinstance(event, PositionOffset) else []


@cache
def the_hub() -> Hub:
    """Call it from the event loop only."""
    return Hub()


def following_hub() -> Hub | None:
    """The hub, if this process has one and it has read the journal. Call it from the event loop only."""
    return the_hub() if the_hub.cache_info().currsize and the_hub().board.started.is_set() else None


async def started_hub() -> Hub:
    hub = the_hub()
    if not hub.board.started.is_set():
        try:
            await asyncio.wait_for(hub.board.started.wait(), START_WITHIN_S)
        except TimeoutError:
            raise Trouble.VENUE_STARTING(1000) from None
    return hub
