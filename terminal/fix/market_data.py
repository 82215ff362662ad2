"""A session's market data: snapshots, and then increments. Books are conflated, and trades never."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from exchange.engine import guards
from exchange.engine.events import Event, Traded
from exchange.engine.reasons import Refusal
from exchange.engine.units import to_text
from exchange.journal.switchboard import Switchboard
from terminal.feeds.market import FEED_LEVELS
from terminal.fix.framing import Fields, Message
from terminal.hub import CONFLATE_S
from terminal.wire.markets import depth_of

MAX_SYMBOLS = 1_000
BID, OFFER, TRADE = "012"
ADD, CHANGE, DELETE = "012"
SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = "012"
UNKNOWN_SYMBOL, DUPLICATE_ID, TOO_MANY, BAD_DEPTH, NOT_AGGREGATED, BAD_ENTRY_TYPE = "012578"

Levels = dict[tuple[str, int], int]
"""Quantity by entry type and price."""


class _Refused(Exception):
    def __init__(self, why: str | None, text: str) -> None:
        super().__init__(text)
        self.why = why


@dataclass
class _Subscription:
    types: set[str]
    depth: int
    incremental: bool
    books: dict[str, Levels] = field(default_factory=dict)


class MarketData:
    def __init__(self, board: Switchboard, send: Callable[[str, Fields], None]) -> None:
        self.board, self.send = board, send
        self._subscriptions: dict[str, _Subscription] = {}
        self._changed: set[str] = set()
        self._wake = asyncio.Event()

    def take(self, request: Message) -> None:
        try:
            if request[263] != UNSUBSCRIBE:
                self._subscribe(request)
            elif not self._subscriptions.pop(request[262], None):
                raise _Refused(None, "There is no subscription with that MDReqID")
        except _Refused as refused:
            self.send("Y", [(262, request[262]), (281, refused.why), (58, refused)])

    def _subscribe(self, request: Message) -> None:
        key, symbols, depth = request[262], dict.fromkeys(request.all(55)), int(request[264])
        wanted = _Subscription(set(request.all(269)), min(depth or FEED_LEVELS, FEED_LEVELS), request.get(265) != "0")
        if key in self._subscriptions:
            raise _Refused(DUPLICATE_ID, "That MDReqID is in use")
        if not wanted.types or not wanted.types <= {BID, OFFER, TRADE}:
            raise _Refused(BAD_ENTRY_TYPE, "MDEntryType must be 0, 1 or 2: bids, offers or trades")
        if depth < 0:
            raise _Refused(BAD_DEPTH, "MarketDepth must not be negative")
        if request.get(266) == "N":
            raise _Refused(NOT_AGGREGATED, "Books are by price, not by order")
        if not 0 < len(symbols) <= MAX_SYMBOLS - sum(len(each.books) for each in self._subscriptions.values()):
            raise _Refused(TOO_MANY if symbols else UNKNOWN_SYMBOL, f"A session may follow 1 to {MAX_SYMBOLS} symbols")
        try:
            for symbol in symbols:
                guards.on_offer(self.board.gateway_of(symbol).state, self.board.market(symbol))
            wanted.books = {symbol: self._levels(wanted, symbol) for symbol in symbols}
        except Refusal as refusal:
            raise _Refused(UNKNOWN_SYMBOL, refusal.message) from None
        for symbol in symbols:
            self._snapshot(key, wanted, symbol)
        if request[263] == SUBSCRIBE:
            self._subscriptions[key] = wanted

    def _levels(self, wanted: _Subscription, symbol: str) -> Levels:
        market = self.board.market(symbol)
        sides = [(kind, side) for kind, side in ((BID, market.bids), (OFFER, market.asks)) if kind in wanted.types]
        return {(kind, price): lots for kind, side in sides for price, lots in depth_of(side, wanted.depth).items()}

    def _snapshot(self, key: str, wanted: _Subscription, symbol: str) -> None:
        entries: list[Fields] = [
            [(269, kind), (270, to_text(price)), (271, lots)] for (kind, price), lots in wanted.books[symbol].items()
        ]
        if TRADE in wanted.types and (last := self.board.market(symbol).last) is not None:
            entries.append([(269, TRADE), (270, to_text(last))])
        self.send("W", [(262, key), (55, symbol), (268, len(entries)), *(each for entry in entries for each in entry)])

    def observe(self, events: list[Event]) -> None:
        for event in events if self._subscriptions else ():
            self._changed.add(getattr(event, "symbol", ""))
            self._wake.set()
            if isinstance(event, Traded):
                for key, wanted in self._subscriptions.items():
                    if TRADE in wanted.types and event.symbol in wanted.books:
                        self._increments(key, event.symbol, [(ADD, TRADE, event.price, event.quantity)])

    def _increments(self, key: str, symbol: str, changes: list[tuple[str, str, int, int | None]]) -> None:
        entries = [
            each
            for action, kind, price, lots in changes
            for each in ((279, action), (269, kind), (55, symbol), (270, to_text(price)), (271, lots))
        ]
        self.send("X", [(262, key), (268, len(changes)), *entries])

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            changed, self._changed = self._changed, set()
            for key, wanted in self._subscriptions.items():
                for symbol in changed & wanted.books.keys():
                    with suppress(Refusal):  # A series that never had an order has expired.
                        self._update(key, wanted, symbol)
            await asyncio.sleep(CONFLATE_S)

    def _update(self, key: str, wanted: _Subscription, symbol: str) -> None:
        old, new = wanted.books[symbol], self._levels(wanted, symbol)
        wanted.books[symbol] = new
        changes: list[tuple[str, str, int, int | None]] = [(DELETE, *level, None) for level in old if level not in new]
        changes += [
            (CHANGE if level in old else ADD, *level, lots) for level, lots in new.items() if old.get(level) != lots
        ]
        if changes and wanted.incremental:
            self._increments(key, symbol, changes)
        elif changes:
            self._snapshot(key, wanted, symbol)
