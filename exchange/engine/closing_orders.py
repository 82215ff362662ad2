"""Orders marked `close`. None is ever for more lots than are held, so none can open a position."""

from collections.abc import Iterator

from exchange.engine.accounts import Holding
from exchange.engine.book import MARKET_RANK, BookSide, Order


def _priority(order: Order) -> tuple[int, int, int]:
    return MARKET_RANK if order.price is None else order.side.sign * order.price, order.time_ms, order.id


def excess(holding: Holding) -> list[tuple[Order, int]]:
    """The lots that each must give up. Those in the book share the position, and the last in priority gives way."""
    left, found = {True: holding.short, False: holding.long}, []
    for order in sorted((each for each in holding.conditional.values() if each.closes), key=_priority):
        buys = order.side.buys
        if order.stop is None and order.other is None and order.id not in holding.market.reports:
            lots = min(order.remaining, left[buys])
            left[buys] -= lots
        else:
            lots = min(order.remaining, holding.short if buys else holding.long)
        if lots < order.remaining:
            found.append((order, order.remaining - lots))
    return found


def fillable(side: BookSide, self_trade_group: str = "") -> Iterator[tuple[Order, int]]:
    """The side's orders in priority, each with the lots that it still has once those ahead of it have filled."""
    closed: dict[Holding, int] = {}
    for order in side.orders():
        holding, lots = order.holding, order.remaining
        if self_trade_group and holding.account.terms.self_trade_group == self_trade_group:
            continue
        if holding.conditional and not order.opens_gross:
            gone = closed.get(holding, 0)
            if order.closes:
                lots = max(min(lots, (holding.short if side.buys else holding.long) - gone), 0)
            closed[holding] = gone + lots
        yield order, lots
