"""Starting and growing a bracket's exits. It runs once the order or the auction that filled the entry has finished.

An exit is a GTC order marked `close`. It counts against no cap on open orders, and passes the gate before it may trade.
"""

from exchange.engine import breakers, execution, instructions, trailing, watching
from exchange.engine.book import Cover, Order
from exchange.engine.brackets import names
from exchange.engine.brackets.names import Exit
from exchange.engine.commands import Instructions, NewOrder
from exchange.engine.margin import valuation
from exchange.engine.matching import place
from exchange.engine.orders import accept
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause, Condition, Effect, Side, Status

USER = "bracket"


def cover(state: State, entry: Order, fills: Cover) -> None:
    lots, average = fills.lots, fills.cost // fills.lots
    fills.lots = fills.cost = 0
    if not entry.holding.market.listed:
        return
    stop = _cover_with_stop(state, entry, fills, lots, average) if Exit.STOP.is_in(fills.terms) else None
    target = _cover_with_target(state, entry, fills, lots, average) if Exit.TARGET.is_in(fills.terms) else None
    # Slack was reckoned without them.
    entry.holding.account.slack = 0
    stop, resting = stop or names.working(entry, Exit.STOP), names.working(entry, Exit.TARGET)
    if stop and resting:
        stop.other, resting.other = resting.request.client_order_id, stop.request.client_order_id
        entry.holding.work(stop, 0)
    execution.trim_closing_orders(state, entry.holding)
    if target and target.status is Status.OPEN:
        send(state, target)


def _coverable(entry: Order, working: Order | None, lots: int) -> int:
    """Lots that only closed an opposite position, or have gone again, need no exit."""
    held = entry.holding.long if entry.side.buys else entry.holding.short
    return min(lots, held - (working.remaining if working else 0))


def _cover_with_stop(state: State, entry: Order, fills: Cover, lots: int, average: int) -> Order | None:
    stop, terms, market = names.working(entry, Exit.STOP), fills.terms, entry.holding.market
    if (lots := _coverable(entry, stop, lots)) <= 0:
        return None
    if stop:
        _grow(state, stop, lots)
        return stop
    level = terms.stop or trailing.level(market, not entry.side.buys, average, terms.stop_offset or terms.trail or 0)
    stop = _start(state, entry, fills, Exit.STOP, None, lots, level)
    watching.hold(stop, level)
    watching.set_trail(stop, terms.trail)
    if watching.is_passed(stop, market.mark):
        watching.reach(state, stop)
    return stop


def _cover_with_target(state: State, entry: Order, fills: Cover, lots: int, average: int) -> Order | None:
    target = names.working(entry, Exit.TARGET)
    if (lots := _coverable(entry, target, lots)) <= 0:
        return None
    if target:
        _grow(state, target, lots)
        return target
    return _start(state, entry, fills, Exit.TARGET, _target_price(entry, fills, average), lots, None)


def _target_price(entry: Order, fills: Cover, average: int) -> int:
    """It is held to the day's limits, and never meets what is left of its own entry."""
    market, buys, offset = entry.holding.market, entry.side.buys, fills.terms.target_offset or 0
    if entry.level is not None and entry.price is not None:
        average = max(average, entry.price) if buys else min(average, entry.price)
    wanted = market.ceiling(average + offset) if buys else market.floor(max(average - offset, 0))
    wanted = fills.terms.target or wanted
    allowed = min(max(wanted, market.lower), market.upper)
    return wanted if allowed == average else allowed


def _start(
    state: State, entry: Order, fills: Cover, kind: Exit, price: int | None, lots: int, stop: int | None
) -> Order:
    key = names.next_id(entry, kind)
    fills.made[kind.value] = fills.made.get(kind, 0) + 1
    trail = fills.terms.trail if kind is Exit.STOP else None
    extra = Instructions(Effect.CLOSE, stop, trail=trail, entry=entry.request.client_order_id)
    return _accept(state, entry, key, Side.SELL if entry.side.buys else Side.BUY, price, lots, extra)


def _accept(
    state: State, beside: Order, key: str, side: Side, price: int | None, lots: int, extra: Instructions
) -> Order:
    holding, request = beside.holding, beside.request
    if key in holding.account.orders:
        holding.account.forget_order(key)
    new = NewOrder(request.account, key, request.symbol, side, price, lots, Condition.GTC, None, USER, extra)
    return accept(state, holding, new, Condition.GTC)


def _grow(state: State, order: Order, lots: int) -> None:
    """As with any larger quantity, a target loses its place in the queue."""
    if order.level is not None:
        order.side.remove(order, order.level)
        order.time_ms = state.now_ms
    order.quantity += lots
    order.remaining += lots
    order.holding.work(order, lots)
    execution.report_amended(state, order, kept_priority=order.stop is not None)


def send(state: State, order: Order) -> None:
    """Put a limit order that the venue has made into the book."""
    if cause := instructions.obstacle(state, order):
        execution.expire(state, order, cause)
    else:
        place(state, order.holding.market, order)


def stopped_out(state: State, stop: Order) -> None:
    """As its stop triggers. The rest of the entry goes too, or the stop might trade with it."""
    account = stop.holding.account
    if entry := names.open_entry(account, stop.request.client_order_id):
        execution.cancel(state, entry, Cause.OTHER_ORDER)
    if target := account.open_order(stop.other):
        execution.shrink(state, target, stop.remaining, Cause.OTHER_ORDER)
        target.other = stop.other = None
        stop.holding.work(stop, 0)


def rest(state: State, stop: Order) -> None:
    """Lots that a triggered stop has left are offered at the worst price that needs no margin and trips no breaker."""
    holding, buys = stop.holding, stop.side.buys
    market, lots = holding.market, min(stop.remaining, holding.short if buys else holding.long)
    if stop.status is not Status.EXPIRED or not lots:
        return
    low, high = valuation.worth(state, market)
    band = valuation.near_band(market, high if buys else low)
    near = market.floor(high + band) if buys else market.ceiling(max(low - band, 0))
    if market.matching:
        lowest, highest = breakers.dynamic_range(market, "regular")
        near = min(near, highest) if buys else max(near, lowest)
    key, extra = stop.request.client_order_id + names.REST_MARK, Instructions(Effect.CLOSE, entry=stop.entry_id)
    order = _accept(state, stop, key, stop.side.side, min(max(near, market.lower), market.upper), lots, extra)
    holding.account.slack = 0
    execution.trim_closing_orders(state, holding)
    if order.status is Status.OPEN:
        send(state, order)
