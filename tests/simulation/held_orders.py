"""What must hold of trailing stops and brackets after each command."""

from contextlib import contextmanager

from exchange.engine import events
from exchange.engine.vocabulary import ON_BOOK, Status


@contextmanager
def left_out(order):
    """The account as it would be without the order."""
    holding = order.holding
    holding.work(order, -order.remaining)
    order.status, conditional = Status.CANCELLED, holding.conditional.copy()
    del holding.conditional[order.id]
    yield
    order.status, holding.conditional = Status.OPEN, conditional
    holding.work(order, order.remaining)


def levels(state):
    stops = (order for market in state.markets.values() for order in market.stops.values())
    return {order: order.stop for order in stops if order.trail is not None}


def trailing_faults(state, before):
    """Follows the command's trades one by one, for each stop that was not amended."""
    amended = {event.order_id for event in state.events if isinstance(event, events.Amended)}
    trades = [event for event in state.events if isinstance(event, events.Traded) and event.kind in ON_BOOK]
    reached = {trigger.order_id for trigger in state.reached}
    for order, was in before.items():
        if order.stop is None or order.id in amended:
            continue
        market, sign, key = order.holding.market, -1 if order.side.buys else 1, order.request.client_order_id
        prices = [trade.price for trade in trades if trade.symbol == market.symbol]
        if sign * (order.stop - was) < 0:
            yield "trailing stop retreated", f"{key} went from {was} to {order.stop}"
        if order.stop != was and (not prices or order.stop % market.tick_at(order.stop)):
            yield "trailing stop moved wrongly", f"{key} went from {was} to {order.stop} on {prices}"
        if prices and order.id not in reached:
            behind = max(sign * price for price in prices) - sign * order.stop
            if behind >= order.trail + market.tick_at(order.stop + market.finest_tick):
                yield "trailing stop left behind", f"{key} is at {order.stop} after {prices}"
    for market in state.markets.values():
        listed = sorted(order_id for _, order_id in market.trailing_sells + market.trailing_buys)
        if listed != sorted(order.id for order in market.stops.values() if order.trail is not None):
            yield "trailing stops mislaid", market.symbol


def bracket_faults(state):
    if state.uncovered:
        yield "fills left without exits", str([order.request for order in state.uncovered])
    for account in state.accounts.values():
        for order in account.open_orders():
            entry, other = account.orders.get(order.entry_id), account.open_order(order.other)
            if order.entry_id and not (order.closes and (order.level or order.stop)):
                yield "exit is not working to close", str(order.request)
            if entry and order.amendment is None and order.quantity > entry.filled:
                yield "exit exceeds the fills", f"{order.request} is for {order.quantity} of {entry.filled}"
            if order.entry_id and other and other.other != order.request.client_order_id:
                yield "exits are not paired both ways", str(order.request)
