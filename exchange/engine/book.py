"""Resting orders, in price and then time priority."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from msgspec import Struct
from sortedcontainers import SortedDict

from exchange.engine.commands import AmendOrder, NewOrder
from exchange.engine.units import MAX_PRICE
from exchange.engine.vocabulary import Condition, Side, Status

if TYPE_CHECKING:
    from exchange.engine.accounts import Holding

MARKET_RANK = -2 * MAX_PRICE
"""Market orders rest only while an auction collects, ahead of every price."""


class Order(Struct, eq=False):
    id: int
    request: NewOrder
    price: int | None
    quantity: int
    remaining: int
    condition: Condition
    status: Status
    time_ms: int
    trading_day: date
    holding: Holding
    side: BookSide
    level: Level | None = None
    amendment: AmendOrder | None = None

    @property
    def filled(self) -> int:
        return self.quantity - self.remaining


class Level(Struct, eq=False):
    rank: int
    price: int | None
    quantity: int
    # A plain dict would scan its deleted slots each time the head of a long queue is read.
    orders: OrderedDict[int, Order]

    def first(self) -> Order:
        return next(iter(self.orders.values()))


class BookSide:
    """A level's rank is its price, negated for bids, so that on both sides the lowest rank is best."""

    __slots__ = ("best", "levels", "opposite", "side", "sign")
    opposite: BookSide

    def __init__(self, side: Side) -> None:
        self.side = side
        self.sign = -1 if side is Side.BUY else 1
        self.levels: SortedDict[int, Level] = SortedDict()
        self.best: Level | None = None

    def add(self, order: Order) -> None:
        price = order.price
        rank = MARKET_RANK if price is None else self.sign * price
        level = self.levels.get(rank)
        if level is None:
            level = self.levels[rank] = Level(rank, price, 0, OrderedDict())
            if self.best is None or rank < self.best.rank:
                self.best = level
        level.orders[order.id] = order
        level.quantity += order.remaining
        order.level = level

    def remove(self, order: Order, level: Level) -> None:
        order.level = None
        level.quantity -= order.remaining
        del level.orders[order.id]
        if not level.orders:
            del self.levels[level.rank]
            if level is self.best:
                self.best = self.levels.peekitem(0)[1] if self.levels else None

    @property
    def at_market(self) -> int:
        """The quantity of the market orders that wait for an auction."""
        return self.best.quantity if self.best and self.best.price is None else 0

    def __iter__(self) -> Iterator[Level]:
        return map(self.levels.__getitem__, self.levels)

    def orders(self) -> Iterator[Order]:
        for level in self:
            yield from level.orders.values()


def new_book() -> tuple[BookSide, BookSide]:
    bids, asks = BookSide(Side.BUY), BookSide(Side.SELL)
    bids.opposite, asks.opposite = asks, bids
    return bids, asks
