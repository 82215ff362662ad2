"""Accounts: their funds and positions, and the client order ids that make a retry safe."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import TYPE_CHECKING

from msgspec import Struct

from exchange.engine.book import Order
from exchange.engine.commands import AccountTerms, NewOrder
from exchange.engine.events import QuoteRejected
from exchange.engine.markets import Market
from exchange.engine.positions import Lots
from exchange.engine.reasons import Reason
from exchange.engine.sentences import Figures
from exchange.engine.vocabulary import Side, Status

if TYPE_CHECKING:
    from exchange.engine.margin.sums import Share, Sums

REFUSALS_KEPT = 1_000
"""An account's latest refused orders, whose retries get the same answer. An older one is checked afresh."""
CLOSED_ORDERS_KEPT = 200_000
"""Once an account has closed this many more, it forgets the earlier ones, even within their two trading days."""


class Refused(Struct, array_like=True):
    request: NewOrder
    reason: Reason
    message: str
    trading_day: date
    code: str = ""
    figures: Figures = {}


class Protection(Struct):
    quantity: int
    window_ms: int
    fills: list[tuple[int, int]] = []
    """The time and lots of each quote's fill inside the window."""
    pulled: bool = False

    def trips(self, time_ms: int, lots: int) -> bool:
        self.fills = [*(fill for fill in self.fills if fill[0] > time_ms - self.window_ms), (time_ms, lots)]
        was, self.pulled = self.pulled, self.pulled or sum(fill[1] for fill in self.fills) >= self.quantity
        return self.pulled and not was


@dataclass(slots=True, eq=False, kw_only=True)
class SavedAccount:
    terms: AccountTerms
    refused: dict[str, Refused] = field(default_factory=dict)
    cash: int = 0
    securities: dict[str, int] = field(default_factory=dict)
    paid_out: int = 0
    """All the profit that clearing has turned into cash. What the holdings show beyond it is the day's."""
    under_call: bool = False
    protection: Protection | None = None
    last_bad_quotes: list[QuoteRejected] = field(default_factory=list)
    last_mass_quote: str = ""
    deliveries: dict[str, int] = field(default_factory=dict)
    """The margin that is kept for each expired contract until its lots are delivered."""
    reserved: dict[int, int] = field(default_factory=dict)
    """The cash that it is about to pay, by the delivery's number."""
    found_closed: int = 0
    """How many of its orders have a `closed_by`."""


@dataclass(slots=True, eq=False, kw_only=True)
class Account(SavedAccount):
    orders: dict[str, Order] = field(default_factory=dict)
    """By client order id: the open ones, and those that closed on this trading day or the last."""
    holdings: dict[str, Holding] = field(default_factory=dict)
    room: int = 0
    """How many more orders it may have open."""
    slack: int = 0
    """Margin that is free whatever prices do inside their limits. While it lasts, an order needs no exact check."""
    slack_version: int = 0
    sums: Sums | None = None
    """Its margin, kept up to date while it has no slack."""

    def open_order(self, client_order_id: str | None) -> Order | None:
        order = self.orders.get(client_order_id or "")
        return order if order and order.status is Status.OPEN else None

    def open_orders(self) -> list[Order]:
        is_open = Status.OPEN
        return [order for order in self.orders.values() if order.status is is_open]

    def holding(self, market: Market) -> Holding:
        holding = self.holdings.get(market.symbol)
        if holding is None:
            holding = self.holdings[market.symbol] = Holding(account=self, market=market)
        return holding

    def forget_before(self, day: date) -> None:
        """Drop the closed orders that were neither entered nor found closed on that day or later."""
        self.orders = {
            key: order
            for key, order in self.orders.items()
            if order.status is Status.OPEN or order.trading_day >= day or (order.closed_by or date.min) >= day
        }
        self.found_closed = sum(order.closed_by is not None for order in self.orders.values())
        self.refused = {key: refused for key, refused in self.refused.items() if refused.trading_day >= day}

    def note_closed(self, day: date) -> None:
        is_open = Status.OPEN
        for order in self.orders.values():
            if order.closed_by is None and order.status is not is_open:
                order.closed_by = day
                self.found_closed += 1

    def forget_order(self, client_order_id: str) -> None:
        if self.orders.pop(client_order_id).closed_by is not None:
            self.found_closed -= 1

    def forget_old_refusals(self) -> None:
        for key in list(islice(self.refused, max(len(self.refused) - REFUSALS_KEPT, 0))):
            del self.refused[key]

    def forget_old_orders(self, day: date) -> None:
        closed = len(self.orders) - (self.terms.max_open_orders - self.room)
        if closed - self.found_closed >= CLOSED_ORDERS_KEPT:
            for key in [key for key, order in self.orders.items() if order.closed_by is not None]:
                self.forget_order(key)
            self.note_closed(day)


class LossCut(Struct, eq=False):
    """A loss-cut contract: the lots that its order has opened and that are still open."""

    order_id: int
    client_order_id: str
    side: Side
    level: int
    limit: int
    broker_account: str
    lots: int = 0
    cost: int = 0
    deposit: int = 0
    """In points: from the order's price, whatever it filled at, to the limit level."""


@dataclass(slots=True, eq=False, kw_only=True)
class SavedHolding(Lots):
    buying: int = 0
    selling: int = 0
    """The unfilled lots of working orders, held stops included."""
    loss_cuts: tuple[LossCut, ...] = ()


@dataclass(slots=True, eq=False, kw_only=True)
class Holding(SavedHolding):
    """One account's stake in one contract."""

    account: Account
    market: Market
    instructed: dict[int, Order] = field(default_factory=dict)
    """Its open orders that have instructions, by id."""
    conditional: dict[int, Order] = field(default_factory=dict)
    """Those of them whose margin depends on their instructions."""
    share: Share | None = None
    worst_case: int = 0
    cleared_lots: int = 0
    cleared_version: int = 0
    """While the state keeps this version, a plain order of up to `cleared_lots` can fail on price or margin only."""

    def work(self, order: Order, lots: int) -> None:
        """One of its orders works `lots` more, at the price that it has now."""
        if order.side.buys:
            self.buying += lots
        else:
            self.selling += lots
        if self.share is not None:
            self.share.note(order, lots)

    def instruct(self, order: Order) -> None:
        self.instructed[order.id] = order
        if order.is_conditional:
            self.conditional[order.id] = order
