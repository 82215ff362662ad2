"""Resting orders, in price and then time priority."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from msgspec import Struct
from sortedcontainers import SortedDict

from exchange.engine.commands import AmendOrder, Bracket, Instructions, NewOrder
from exchange.engine.units import MAX_PRICE
from exchange.engine.vocabulary import Capacity, Condition, Effect, Side, Status

if TYPE_CHECKING:
    from exchange.engine.accounts import Holding

MARKET_RANK = -2 * MAX_PRICE
"""Market orders rest only while an auction collects, ahead of every price."""
_ONLY_OPENS = Instructions(Effect.OPEN)


class Cover(Struct):
    """Where a bracket stands."""

    terms: Bracket
    made: dict[str, int] = {}
    """How many targets and how many stops it has started."""
    lots: int = 0
    cost: int = 0
    """Those two are of the fills that the command under way has yet to give exits."""


# A Struct is several times faster to build than a dataclass, and several times slower to write to.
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
    ahead: Order | None = None
    behind: Order | None = None
    amendment: AmendOrder | None = None
    stop: int | None = None
    """Set while a stop order is held outside the book."""
    other: str | None = None
    """The client order id of the order that this one cancels."""
    closed_by: date | None = None
    """The trading day on which it was first found closed. It is noted later, so that closing costs nothing more."""
    trail: int | None = None
    cover: Cover | None = None

    @property
    def entry_id(self) -> str | None:
        """In a bracket's exit, the client order id of its entry."""
        extra = self.request.instructions
        return None if extra is None else extra.entry

    @property
    def filled(self) -> int:
        return self.quantity - self.remaining

    @property
    def closes(self) -> bool:
        """Whether it is marked `close`."""
        extra = self.request.instructions
        return extra is not None and extra.effect is Effect.CLOSE

    @property
    def opens_gross(self) -> bool:
        """Whether its fills stand beside opposite lots. A participant's own account is always netted."""
        extra = self.request.instructions
        opens = extra is not None and (extra.effect is Effect.OPEN or extra.loss_cut is not None)
        return opens and self.holding.account.terms.capacity is Capacity.CUSTOMER

    @property
    def is_conditional(self) -> bool:
        """Whether its margin depends on more than its price and lots."""
        extra = self.request.instructions
        return extra is not None and not extra.quote and extra != _ONLY_OPENS


@dataclass(slots=True, eq=False)
class Level:
    """The orders at one price, linked in time order so that any of them leaves in constant time."""

    rank: int
    price: int | None
    quantity: int
    first: Order
    last: Order

    def orders(self) -> Iterator[Order]:
        order: Order | None = self.first
        while order is not None:
            yield order
            order = order.behind


class BookSide:
    """A level's rank is its price, negated for bids, so that on both sides the lowest rank is best."""

    __slots__ = ("best", "buys", "level_at", "levels", "opposite", "side", "sign")
    opposite: BookSide

    def __init__(self, side: Side) -> None:
        self.side = side
        self.buys = side is Side.BUY
        self.sign = -1 if side is Side.BUY else 1
        self.levels: SortedDict[int, Level] = SortedDict()
        self.best: Level | None = None
        self.level_at = self.levels.get

    def add(self, order: Order) -> None:
        price = order.price
        rank = MARKET_RANK if price is None else self.sign * price
        level = self.level_at(rank)
        if level is None:
            level = self.levels[rank] = Level(rank, price, order.remaining, order, order)
            if self.best is None or rank < self.best.rank:
                self.best = level
        else:
            order.ahead = level.last
            level.last.behind = level.last = order
            level.quantity += order.remaining
        order.level = level

    def remove(self, order: Order, level: Level) -> None:
        ahead, behind = order.ahead, order.behind
        order.level = None
        level.quantity -= order.remaining
        if ahead is not None:
            ahead.behind, order.ahead = behind, None
            if behind is None:
                level.last = ahead
        if behind is not None:
            behind.ahead, order.behind = ahead, None
            if ahead is None:
                level.first = behind
        elif ahead is None:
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
            yield from level.orders()


def new_book() -> tuple[BookSide, BookSide]:
    bids, asks = BookSide(Side.BUY), BookSide(Side.SELL)
    bids.opposite, asks.opposite = asks, bids
    return bids, asks
