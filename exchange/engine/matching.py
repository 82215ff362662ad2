"""Continuous trading (zaraba): price, then time, at the resting order's price."""

from itertools import takewhile

from exchange.engine import breakers, closing_orders
from exchange.engine.book import MARKET_RANK, Order
from exchange.engine.execution import cancel, expire, trade
from exchange.engine.markets import Market
from exchange.engine.state import State
from exchange.engine.vocabulary import IMMEDIATE, Cause, Condition, TradeKind

_FOK, _BY_CONDITION, _CONTINUOUS = Condition.FOK, Cause.CONDITION, TradeKind.CONTINUOUS


def place(state: State, market: Market, incoming: Order) -> None:
    """Trade what an admitted order can, then rest or expire the remainder."""
    side = incoming.side
    if not market.matching:
        side.add(incoming)
        return
    price = incoming.price
    reach = -MARKET_RANK if price is None else -side.sign * price
    best = side.opposite.best
    traded = _match(state, market, incoming, reach) if best is not None and best.rank <= reach else None
    if incoming.remaining:
        if incoming.condition in IMMEDIATE:
            expire(state, incoming, _BY_CONDITION)
        else:
            side.add(incoming)
    if market.leads and (traded is not None or price == market.upper or price == market.lower):
        breakers.check_static(state, market, traded)


def _match(state: State, market: Market, incoming: Order, reach: int) -> int | None:
    """Trade down the opposite side as far as the rank `reach`. Returns the last price traded."""
    reference = market.walked_reference or market.breaker_reference
    if reference is None or reference != market.range_around:
        market.range_around, market.regular_range = reference, breakers.dynamic_range(market, "regular")
    low, high = market.regular_range
    group = incoming.holding.account.terms.self_trade_group
    if incoming.condition is _FOK and not _can_fill(state, incoming, reach, low, high, group):
        return None
    opposite, aggressor = incoming.side.opposite, incoming.side.side
    buying = incoming.side.buys
    traded = None
    while incoming.remaining and (level := opposite.best) is not None and level.rank <= reach:
        resting, price = level.first, level.rank * opposite.sign
        if group and resting.holding.account.terms.self_trade_group == group:
            cancel(state, resting, Cause.SELF_TRADE)
        elif low <= price <= high:
            trade(
                state, incoming if buying else resting, resting if buying else incoming, price, aggressor, _CONTINUOUS
            )
            traded = price
        else:
            breakers.trip_dynamic(state, market)
            break
    return traded


def _can_fill(state: State, incoming: Order, reach: int, low: int, high: int, group: str) -> bool:
    opposite, needed = incoming.side.opposite, incoming.remaining
    if sum(level.quantity for level in takewhile(lambda level: level.rank <= reach, opposite)) < needed:
        return False
    for order, lots in closing_orders.fillable(opposite, group):
        price = order.price or 0
        if price * opposite.sign > reach or not low <= price <= high:
            break
        needed -= lots if state.edition > 1 else order.remaining
        if needed <= 0:
            return True
    return False
