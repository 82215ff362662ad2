"""Orders, fills and positions as they are sent out."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from typing_extensions import TypedDict

from exchange import models
from exchange.engine.accounts import Account, Holding
from exchange.engine.book import Order
from exchange.engine.brackets import names
from exchange.engine.chains import SPREAD
from exchange.engine.commands import PLAIN, Bracket
from exchange.engine.events import Traded
from exchange.engine.execution import oldest_first
from exchange.engine.risk import standing
from exchange.engine.units import to_iso, to_ms, to_text
from exchange.engine.vocabulary import Condition, Effect, Side, Status
from exchange.journal.gateway import Gateway
from exchange.journal.switchboard import Switchboard
from exchange.recording.terms import BracketOut, bracket_out

PENDING = "pending"
"""The status of a bracket's exit until its entry fills."""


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
    effect: str | None
    stop_price: str | None
    cancels: str | None
    loss_cut: str | None
    loss_cut_limit: str | None
    counterparty: str | None
    trail_by: str | None
    bracket: BracketOut | None
    entry: str | None
    status: str
    filled_quantity: int
    remaining_quantity: int
    trading_day: date
    time: str


class FillOut(TypedDict):
    partition: str
    sequence: int
    trade_id: int
    time: str
    account: str
    client_order_id: str
    symbol: str
    side: str
    price: str
    quantity: int
    kind: str
    trading_day: date


class OpenLossCutOut(TypedDict):
    side: str
    lots: int
    level: str
    limit: str


class PositionOut(TypedDict):
    account: str
    symbol: str
    quantity: int
    long: int
    short: int
    loss_cut_lots: int
    loss_cuts: list[OpenLossCutOut]
    average_price: str | None
    mark_price: str
    multiplier: int


class ShareOut(TypedDict):
    cash: str
    free: str


class MarginOut(TypedDict):
    account: str
    cash: str
    collateral: str
    profit: str
    required: str
    free: str
    under_call: bool
    loss_cut_offered: bool
    partitions: dict[str, ShareOut]


def price_text(price: int | Decimal | None) -> str | None:
    return None if price is None else to_text(price) if isinstance(price, int) else f"{price:f}"


def order_out(order: Order) -> OrderOut:
    request, market = order.request, order.holding.market
    status, extra = order.status, request.instructions or PLAIN
    return {
        "client_order_id": request.client_order_id,
        "order_id": order.id,
        "account": request.account,
        "symbol": request.symbol,
        "request_type": "cancellation" if status is Status.CANCELLED else "correction" if order.amendment else "new",
        "trade_type": SPREAD if market.legs else market.product.rules.trade_type,
        "product": market.product.rules.code,
        "contract_month": market.spec.month,
        "side": request.side,
        "quantity": order.quantity,
        "price": price_text(order.price),
        "condition": order.condition,
        "capacity": order.holding.account.terms.capacity,
        "until": request.until,
        "effect": extra.effect,
        "stop_price": price_text(order.stop),
        "cancels": order.other,
        "loss_cut": price_text(extra.loss_cut),
        "loss_cut_limit": price_text(extra.loss_cut_limit),
        "counterparty": extra.counterparty,
        "trail_by": None if order.trail is None else to_text(order.trail),
        "bracket": None if order.cover is None else bracket_out(order.cover.terms),
        "entry": extra.entry,
        "status": status,
        "filled_quantity": order.filled,
        "remaining_quantity": order.remaining if status is Status.OPEN else 0,
        "trading_day": order.trading_day,
        "time": to_iso(order.time_ms),
    }


def awaited_exit_out(board: Switchboard, code: str, key: str) -> OrderOut | None:
    """An exit that is no order yet. It has no lots, and its entry's `order_id`."""
    entries = (names.awaited_entry(account, key) for account in board.accounts(code).values())
    if (entry := next(filter(None, entries), None)) is None:
        return None
    kind, terms = names.kind_of(key), entry.cover.terms if entry.cover else Bracket()
    is_target, is_pending = kind is names.Exit.TARGET, kind.is_in(terms)
    return {
        **order_out(entry),
        "client_order_id": key,
        "request_type": "new" if is_pending else "cancellation",
        "side": Side.SELL if entry.side.buys else Side.BUY,
        "quantity": 0,
        "price": price_text(terms.target) if is_target else None,
        "condition": Condition.GTC,
        "until": None,
        "effect": Effect.CLOSE,
        "stop_price": None if is_target else price_text(terms.stop),
        "cancels": None,
        "trail_by": None if is_target else price_text(terms.trail),
        "bracket": None,
        "entry": entry.request.client_order_id,
        "status": PENDING if is_pending else Status.CANCELLED,
        "filled_quantity": 0,
        "remaining_quantity": 0,
    }


def recorded_order_out(order: models.Order) -> OrderOut:
    """For an order that the engine no longer remembers."""
    return {
        "client_order_id": order.client_order_id,
        "order_id": order.id,
        "account": order.account_id,
        "symbol": order.contract_id,
        "request_type": [step.type for step in order.events.all() if step.type not in ("expiry", "trigger")][-1],
        "trade_type": order.contract.trade_type,
        "product": order.contract.product,
        "contract_month": order.contract.month,
        "side": order.side,
        "quantity": order.quantity,
        "price": price_text(order.price),
        "condition": order.condition,
        "capacity": order.capacity,
        "until": order.until,
        "effect": order.effect or None,
        "stop_price": price_text(order.stop_price),
        "cancels": None,
        "loss_cut": price_text(order.loss_cut),
        "loss_cut_limit": price_text(order.loss_cut_limit),
        "counterparty": None,
        "trail_by": order.terms and order.terms["trail_by"],
        "bracket": order.terms and order.terms["bracket"],
        "entry": names.entry_id(order.client_order_id),
        "status": order.status,
        "filled_quantity": order.filled_quantity,
        "remaining_quantity": order.quantity - order.filled_quantity if order.status == Status.OPEN else 0,
        "trading_day": order.trading_day,
        "time": to_iso(to_ms(order.time)),
    }


def open_orders(accounts: Iterable[Account]) -> list[Order]:
    return oldest_first(order for account in accounts for order in account.open_orders())


def fill_sequence(trade_id: int, side: Side) -> int:
    """It rises with each of a partition's fills, also where an account is on both sides of a trade."""
    return 2 * trade_id + (side is Side.SELL)


def fill_out(trade: Traded, side: Side, partition: str) -> FillOut:
    buying = side is Side.BUY
    return {
        "partition": partition,
        "sequence": fill_sequence(trade.trade_id, side),
        "trade_id": trade.trade_id,
        "time": to_iso(trade.time_ms),
        "account": trade.buy_account if buying else trade.sell_account,
        "client_order_id": trade.buy_client_order_id if buying else trade.sell_client_order_id,
        "symbol": trade.symbol,
        "side": side,
        "price": to_text(trade.price),
        "quantity": trade.quantity,
        "kind": trade.kind,
        "trading_day": trade.trading_day,
    }


def recorded_fill_out(trade: models.Trade, side: Side, partition: str) -> FillOut:
    order = trade.buy_order if side is Side.BUY else trade.sell_order
    return {
        "partition": partition,
        "sequence": fill_sequence(trade.id, side),
        "trade_id": trade.id,
        "time": to_iso(to_ms(trade.time)),
        "account": trade.buy_account_id if side is Side.BUY else trade.sell_account_id,
        "client_order_id": order.client_order_id if order else "",
        "symbol": trade.contract_id,
        "side": side,
        "price": f"{trade.price:f}",
        "quantity": trade.quantity,
        "kind": trade.kind,
        "trading_day": trade.trading_day,
    }


def position_out(holding: Holding) -> PositionOut:
    lots = abs(holding.position)
    return {
        "account": holding.account.terms.code,
        "symbol": holding.market.symbol,
        "quantity": holding.position,
        "long": holding.long,
        "short": holding.short,
        "loss_cut_lots": sum(cut.lots for cut in holding.loss_cuts),
        "loss_cuts": [
            {"side": cut.side, "lots": cut.lots, "level": to_text(cut.level), "limit": to_text(cut.limit)}
            for cut in holding.loss_cuts
            if cut.lots
        ],
        "average_price": to_text((2 * holding.cost + lots) // (2 * lots)) if lots else None,
        "mark_price": to_text(holding.market.mark),
        "multiplier": holding.market.spec.multiplier,
    }


def open_positions(accounts: Iterable[Account]) -> list[PositionOut]:
    holdings = {symbol: holding for account in accounts for symbol, holding in account.holdings.items()}
    return [position_out(holding) for _, holding in sorted(holdings.items()) if holding.position or holding.hedged]


def margin_out(accounts: dict[Gateway, Account]) -> MarginOut:
    """The sums over the partitions, of which there must be at least one."""
    shares = {gateway.journal.partition: standing(gateway.state, account) for gateway, account in accounts.items()}
    cash, collateral, profit, required = (to_text(sum(column)) for column in zip(*shares.values(), strict=True))
    account = next(iter(accounts.values()))
    return {
        "account": account.terms.code,
        "cash": cash,
        "collateral": collateral,
        "profit": profit,
        "required": required,
        "free": to_text(sum(share.free for share in shares.values())),
        "under_call": account.under_call,
        "loss_cut_offered": bool(account.terms.broker_account),
        "partitions": {name: {"cash": to_text(each.cash), "free": to_text(each.free)} for name, each in shares.items()},
    }
