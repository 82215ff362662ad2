"""The two ways an order leaves the book: by trading, or by being withdrawn."""

from collections.abc import Iterable

from exchange.engine import watching
from exchange.engine.book import Order
from exchange.engine.events import Amended, Cancelled, Expired, Traded
from exchange.engine.risk import add_working
from exchange.engine.state import State
from exchange.engine.vocabulary import Capacity, Cause, Effect, Side, Status, TradeKind

_FILLED, _CANCELLED = Status.FILLED, Status.CANCELLED
_CONTINUOUS, _AUCTION = TradeKind.CONTINUOUS, TradeKind.AUCTION


def opens_gross(order: Order) -> bool:
    """Whether its fills stand beside opposite lots. A participant's own account is always netted."""
    extra = order.request.instructions
    opens = extra is not None and (extra.effect is Effect.OPEN or extra.loss_cut is not None)
    return opens and order.holding.account.terms.capacity is Capacity.CUSTOMER


def trade(state: State, buy: Order, sell: Order, price: int, aggressor: Side | None) -> int:
    """Trade as much as both orders have left, and return that quantity. An auction has no aggressor."""
    quantity = buy.remaining if buy.remaining < sell.remaining else sell.remaining
    bought, sold, buyer, seller = buy.holding, sell.holding, buy.request, sell.request
    market = bought.market
    if market.open is None:
        market.open = market.high = market.low = price
    elif price > market.high:
        market.high = price
    elif price < market.low:
        market.low = price
    market.last = market.breaker_reference = market.mark = price
    market.volume += quantity

    buy_opens = buyer.instructions is not None and opens_gross(buy)
    sell_opens = seller.instructions is not None and opens_gross(sell)
    bought.take(quantity, price, buy_opens)
    sold.take(-quantity, price, sell_opens)
    bought.buying -= quantity
    sold.selling -= quantity
    product = market.product
    state.last_trade_id += 1
    state.events.append(
        Traded(
            state.now_ms,
            state.last_trade_id,
            market.symbol,
            price,
            quantity,
            _AUCTION if aggressor is None else _CONTINUOUS,
            aggressor,
            buy.id,
            buyer.account,
            buyer.client_order_id,
            sell.id,
            seller.account,
            seller.client_order_id,
            product.trading_day,
            product.session.name if product.session else "",
            buy_opens,
            sell_opens,
        )
    )
    for order in (buy, sell):
        order.remaining -= quantity
        if order.level is not None:
            order.level.quantity -= quantity
        if order.holding.loss_cuts or order.other:
            _after_fill(state, order, quantity, price)
        if not order.remaining:
            close(state, order, _FILLED)
    if market.rising or market.falling:
        watching.note_price(state, market, price)
    return quantity


def _after_fill(state: State, order: Order, quantity: int, price: int) -> None:
    holding = order.holding
    for cut in holding.loss_cuts:
        if cut.order_id == order.id:
            watching.protect(state, holding, cut, quantity, price)
    if holding.loss_cuts:
        watching.trim_loss_cuts(state, holding)
    other = holding.account.open_order(order.other)
    if other is None:
        return
    # The other order is a held stop, which goes on covering the lots that have not filled.
    if not order.remaining or other.remaining <= quantity:
        cancel(state, other, Cause.OTHER_ORDER)
        return
    other.quantity -= quantity
    other.remaining -= quantity
    add_working(holding, other.side.buys, -quantity)
    report_amended(state, other, kept_priority=True)


def report_amended(state: State, order: Order, *, kept_priority: bool, user: str = "") -> None:
    request = order.request
    names = order.id, request.account, request.client_order_id, request.symbol
    figures = order.price, order.quantity, order.remaining
    state.events.append(Amended(state.now_ms, *names, *figures, kept_priority, user, order.stop))


def close(state: State, order: Order, status: Status) -> None:
    side, holding = order.side, order.holding
    if order.level is not None:
        side.remove(order, order.level)
    if side.buys:
        holding.buying -= order.remaining
    else:
        holding.selling -= order.remaining
    order.status = status
    if order.request.instructions is not None or order.other:
        holding.instructed.pop(order.id, None)
        watching.release(state, order)
        watching.trim_loss_cuts(state, holding)
        if other := holding.account.open_order(order.other):
            other.other = None


def cancel(state: State, order: Order, cause: Cause, user: str = "") -> None:
    close(state, order, _CANCELLED)
    request = order.request
    state.events.append(
        Cancelled(
            state.now_ms,
            order.id,
            request.account,
            request.client_order_id,
            request.symbol,
            order.remaining,
            cause,
            user,
        )
    )


def expire(state: State, order: Order, cause: Cause) -> None:
    close(state, order, Status.EXPIRED)
    request = order.request
    state.events.append(
        Expired(
            state.now_ms, order.id, request.account, request.client_order_id, request.symbol, order.remaining, cause
        )
    )


def oldest_first(orders: Iterable[Order]) -> list[Order]:
    return sorted(orders, key=lambda order: order.id)
