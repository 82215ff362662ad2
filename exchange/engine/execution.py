"""The two ways an order leaves the book: by trading, or by being withdrawn."""

from collections.abc import Iterable

from exchange.engine.book import Order
from exchange.engine.events import Cancelled, Expired, Traded
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause, Side, Status, TradeKind

_FILLED, _CANCELLED = Status.FILLED, Status.CANCELLED


def trade(state: State, buy: Order, sell: Order, price: int, aggressor: Side | None) -> int:
    """Trade as much as both orders have left, and return that quantity. An auction has no aggressor."""
    quantity = buy.remaining if buy.remaining < sell.remaining else sell.remaining
    market = buy.holding.market
    if market.open is None:
        market.open = market.high = market.low = price
    elif price > market.high:
        market.high = price
    elif price < market.low:
        market.low = price
    market.last = market.breaker_reference = price
    market.volume += quantity

    buy.holding.take(quantity, price)
    sell.holding.take(-quantity, price)
    for order in (buy, sell):
        order.remaining -= quantity
        if order.level is not None:
            order.level.quantity -= quantity
        if not order.remaining:
            close(order, _FILLED)

    product = market.product
    state.last_trade_id += 1
    state.events.append(
        Traded(
            state.now_ms,
            state.last_trade_id,
            market.symbol,
            price,
            quantity,
            TradeKind.AUCTION if aggressor is None else TradeKind.CONTINUOUS,
            aggressor,
            buy.id,
            buy.request.account,
            buy.request.client_order_id,
            sell.id,
            sell.request.account,
            sell.request.client_order_id,
            product.trading_day,
            product.session.name if product.session else "",
        )
    )
    return quantity


def close(order: Order, status: Status) -> None:
    if order.level is not None:
        order.side.remove(order, order.level)
    order.status = status
    account = order.holding.account
    key = order.request.client_order_id
    account.closed[key] = account.open.pop(key)


def cancel(state: State, order: Order, cause: Cause, user: str = "") -> None:
    close(order, _CANCELLED)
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
    close(order, Status.EXPIRED)
    request = order.request
    state.events.append(
        Expired(
            state.now_ms, order.id, request.account, request.client_order_id, request.symbol, order.remaining, cause
        )
    )


def oldest_first(orders: Iterable[Order]) -> list[Order]:
    return sorted(orders, key=lambda order: order.id)
