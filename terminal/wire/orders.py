"""Orders, fills and positions as they are sent out."""

from datetime import date
from decimal import Decimal

from typing_extensions import TypedDict

from exchange import models
from exchange.engine.accounts import Holding
from exchange.engine.book import Order
from exchange.engine.events import Traded
from exchange.engine.units import to_iso, to_ms, to_text
from exchange.engine.vocabulary import Side, Status


class OrderOut(TypedDict):
    """With the nine items of Dojima's Article 5: `request_type` to `capacity`."""

    client_order_id: str
    order_id: int
    account: str
    symbol: str
    request_type: str
    trade_type: str
    product: str
    contract_month: str
    side: str
    quantity: int
    price: str | None
    condition: str
    capacity: str
    until: date | None
    status: str
    filled_quantity: int
    remaining_quantity: int
    trading_day: date
    time: str


class FillOut(TypedDict):
    trade_id: int
    time: str
    account: str
    client_order_id: str
    symbol: str
    side: str
    price: str
    quantity: int
    kind: str


class PositionOut(TypedDict):
    account: str
    symbol: str
    quantity: int
    average_price: str | None
    multiplier: int


def price_text(price: int | Decimal | None) -> str | None:
    return None if price is None else to_text(price) if isinstance(price, int) else f"{price:f}"


def order_out(order: Order) -> OrderOut:
    request, market = order.request, order.holding.market
    status = order.status
    return {
        "client_order_id": request.client_order_id,
        "order_id": order.id,
        "account": request.account,
        "symbol": request.symbol,
        "request_type": "cancellation" if status is Status.CANCELLED else "correction" if order.amendment else "new",
        "trade_type": market.product.rules.trade_type,
        "product": market.product.rules.code,
        "contract_month": market.spec.month,
        "side": request.side,
        "quantity": order.quantity,
        "price": price_text(order.price),
        "condition": order.condition,
        "capacity": order.holding.account.terms.capacity,
        "until": request.until,
        "status": status,
        "filled_quantity": order.filled,
        "remaining_quantity": order.remaining if status is Status.OPEN else 0,
        "trading_day": order.trading_day,
        "time": to_iso(order.time_ms),
    }


def recorded_order_out(order: models.Order) -> OrderOut:
    """For an order that the engine no longer remembers."""
    return {
        "client_order_id": order.client_order_id,
        "order_id": order.id,
        "account": order.account_id,
        "symbol": order.contract_id,
        "request_type": [step.type for step in order.events.all() if step.type != step.Type.EXPIRY][-1],
        "trade_type": order.contract.trade_type,
        "product": order.contract.product,
        "contract_month": order.contract.month,
        "side": order.side,
        "quantity": order.quantity,
        "price": price_text(order.price),
        "condition": order.condition,
        "capacity": order.capacity,
        "until": order.until,
        "status": order.status,
        "filled_quantity": order.filled_quantity,
        "remaining_quantity": order.quantity - order.filled_quantity if order.status == Status.OPEN else 0,
        "trading_day": order.trading_day,
        "time": to_iso(to_ms(order.time)),
    }


def fill_out(trade: Traded, side: Side) -> FillOut:
    buying = side is Side.BUY
    return {
        "trade_id": trade.trade_id,
        "time": to_iso(trade.time_ms),
        "account": trade.buy_account if buying else trade.sell_account,
        "client_order_id": trade.buy_client_order_id if buying else trade.sell_client_order_id,
        "symbol": trade.symbol,
        "side": side,
        "price": to_text(trade.price),
        "quantity": trade.quantity,
        "kind": trade.kind,
    }


def recorded_fill_out(trade: models.Trade, order: models.Order) -> FillOut:
    return {
        "trade_id": trade.id,
        "time": to_iso(to_ms(trade.time)),
        "account": order.account_id,
        "client_order_id": order.client_order_id,
        "symbol": trade.contract_id,
        "side": order.side,
        "price": f"{trade.price:f}",
        "quantity": trade.quantity,
        "kind": trade.kind,
    }


def position_out(holding: Holding) -> PositionOut:
    lots = abs(holding.position)
    return {
        "account": holding.account.terms.code,
        "symbol": holding.market.symbol,
        "quantity": holding.position,
        "average_price": to_text((2 * holding.cost + lots) // (2 * lots)) if lots else None,
        "multiplier": holding.market.spec.multiplier,
    }
