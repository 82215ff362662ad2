"""Trailing stops. A move follows from the trades alone, so it is no event: whoever runs the journal knows the level."""

from bisect import bisect_left

from exchange.engine import watching
from exchange.engine.book import Order
from exchange.engine.commands import AmendOrder, Instructions
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import to_text


def check_distance(market: Market, distance: int) -> None:
    """One that is wider than the price limits is most likely a price."""
    tick, most = market.finest_tick, market.upper - market.lower
    if not 0 < distance <= most or distance % tick:
        raise Why.BAD_DISTANCE(distance=to_text(distance), tick=to_text(tick), most=to_text(most))


def level(market: Market, buys: bool, price: int, distance: int) -> int:
    """The nearest tick at least that far behind the price, or else the day's limit."""
    if buys:
        return min(market.ceiling(price + distance), market.upper)
    return max(market.floor(max(price - distance, 0)), market.lower)


def first_stop(market: Market, buys: bool, extra: Instructions) -> int | None:
    if extra.stop is None and extra.trail is not None:
        return level(market, buys, market.mark, extra.trail)
    return extra.stop


def follow(state: State, market: Market, price: int) -> None:
    """After a trade on the book."""
    for waiting, rank in ((market.trailing_sells, price), (market.trailing_buys, -price)):
        for _, order_id in waiting[: bisect_left(waiting, (rank, 0))]:
            tighten(state, market.stops[order_id], price)


def tighten(state: State, order: Order, price: int) -> None:
    if order.stop is None or order.trail is None or watching.is_reached(order):
        return
    stop = level(order.holding.market, order.side.buys, price, order.trail)
    if stop < order.stop if order.side.buys else stop > order.stop:
        _move(state, order, stop)


def _move(state: State, order: Order, stop: int) -> None:
    watching.release(state, order)
    watching.hold(order, stop)
    order.holding.work(order, 0)


def amend(state: State, order: Order, request: AmendOrder) -> None:
    """A stop that is moved away by hand takes that distance, or the next trade would only bring it back."""
    market = order.holding.market
    if request.trail is not None:
        watching.set_trail(order, request.trail)
        if request.stop is None:
            tighten(state, order, market.mark)
    elif order.trail is not None and request.stop is not None:
        away = order.side.sign * (market.mark - request.stop)
        watching.set_trail(order, max(order.trail, away + -away % market.finest_tick))


def take_back(state: State, market: Market) -> list[Order]:
    """After trades are cancelled: the stops that they had drawn past the last price start again from it."""
    moved = []
    for order_id in sorted(order_id for _, order_id in (*market.trailing_sells, *market.trailing_buys)):
        order = market.stops[order_id]
        if order.trail is not None and watching.is_passed(order, market.mark) and not watching.is_reached(order):
            _move(state, order, level(market, order.side.buys, market.mark, order.trail))
            moved.append(order)
    return moved
