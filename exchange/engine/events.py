"""All that the engine reports. Stored like commands, and to be changed with the same care."""

from datetime import date

from msgspec import Struct

from exchange.engine.reasons import Reason
from exchange.engine.rules import ContractSpec
from exchange.engine.vocabulary import Capacity, Cause, Condition, HaltCause, Phase, Side, TradeKind


class Event(Struct, array_like=True, tag=True, gc=False):
    time_ms: int


class OrderEvent(Event):
    order_id: int
    account: str
    client_order_id: str
    symbol: str


class Accepted(OrderEvent):
    side: Side
    price: int | None
    quantity: int
    condition: Condition
    until: date | None
    capacity: Capacity
    trading_day: date
    user: str


class Amended(OrderEvent):
    price: int | None
    quantity: int
    remaining: int
    kept_priority: bool
    user: str


class Cancelled(OrderEvent):
    quantity: int
    cause: Cause
    user: str = ""


class Expired(OrderEvent):
    quantity: int
    cause: Cause


class Repeated(OrderEvent):
    """A retry of a request that was carried out before. Nothing changed."""


class Rejected(Event):
    account: str
    client_order_id: str
    reason: Reason
    message: str


class Traded(Event):
    trade_id: int
    symbol: str
    price: int
    quantity: int
    kind: TradeKind
    aggressor: Side | None
    buy_order_id: int
    buy_account: str
    buy_client_order_id: str
    sell_order_id: int
    sell_account: str
    sell_client_order_id: str
    trading_day: date
    session: str


class Halted(Event):
    symbol: str
    cause: HaltCause
    until_ms: int | None


class Resumed(Event):
    symbol: str


class LimitsChanged(Event):
    symbol: str
    reference: int
    lower: int
    upper: int


class PhaseChanged(Event):
    product: str
    phase: Phase
    session: str
    trading_day: date


class DayEnded(Event):
    product: str
    trading_day: date
    next_trading_day: date


class Listed(Event):
    """A contract was listed, or its specification changed."""

    product: str
    trade_type: str
    spec: ContractSpec


class Delisted(Event):
    symbol: str
