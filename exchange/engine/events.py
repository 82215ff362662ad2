"""All that the engine reports. Stored like commands, and to be changed with the same care."""

from datetime import date
from typing import Any, NamedTuple, TypeVar

from msgspec import Struct

from exchange.engine.commands import (
    Allot,
    AskClearing,
    Bracket,
    Funds,
    Instructions,
    Liquidate,
    MoveAsset,
    MovePosition,
    OffsetPosition,
    ReservePayment,
    SetUnderlyings,
)
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.rules import ContractSpec
from exchange.engine.sentences import Figures, in_english
from exchange.engine.vocabulary import Capacity, Cause, Condition, HaltCause, Obstacle, Phase, Side, Style, TradeKind

E = TypeVar("E")


def _worded_when_read(kind: type[E]) -> type[E]:
    """A refusal with a code stores an empty `message`, and reading that field gives today's English."""
    stored: Any = vars(kind)["message"]

    def message(event: Any) -> str:
        return in_english(event.code, event.figures) if event.code else stored.__get__(event)

    type.__setattr__(kind, "message", property(message))
    return kind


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
    instructions: Instructions | None = None


class Amended(OrderEvent):
    price: int | None
    quantity: int
    remaining: int
    kept_priority: bool
    user: str
    stop: int | None = None
    trail: int | None = None
    bracket: Bracket | None = None


class Triggered(OrderEvent):
    """A stop order's price has traded, and it enters the book on these terms."""

    price: int | None
    condition: Condition
    trailed_to: int | None = None
    """A trailing stop's last level."""


class Cancelled(OrderEvent):
    quantity: int
    cause: Cause
    user: str = ""


class Expired(OrderEvent):
    quantity: int
    cause: Cause


class Repeated(OrderEvent):
    """A retry of a request that was carried out before. Nothing changed."""


@_worded_when_read
class Rejected(Event):
    account: str
    client_order_id: str
    reason: Reason
    message: str
    code: str = ""
    figures: Figures = {}

    @property
    def refusal(self) -> Refusal:
        return Refusal(self.reason, self.message, code=self.code, figures=self.figures)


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
    buy_opens: bool = False
    sell_opens: bool = False
    """Whether that side opens a position beside an opposite one, instead of closing it."""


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


class TradedOn(NamedTuple):
    """The underlying's price, for a series' trades from this one on."""

    trade_id: int
    price: int
    is_of_the_day: bool


class SeriesClose(NamedTuple):
    bid: int | None
    ask: int | None
    traded_on: tuple[TradedOn, ...]


class DayEnded(Event):
    product: str
    trading_day: date
    next_trading_day: date
    references: dict[str, int | None]
    """The contracts that were listed that day, with their reference prices."""
    series: dict[str, SeriesClose] = {}


class AllDaysEnded(Event):
    """The last product has ended this trading day."""

    trading_day: date
    next_trading_day: date


class Listed(Event):
    """A contract was listed, or its specification changed."""

    product: str
    trade_type: str
    spec: ContractSpec
    new: bool
    """Whether it is a new month of futures, which still needs a reference price."""


class Delisted(Event):
    symbol: str


class LossCutChanged(Event):
    """How many lots a loss-cut contract now protects, and in points their cost and deposit."""

    order_id: int
    account: str
    symbol: str
    side: Side
    level: int
    limit: int
    lots: int
    cost: int
    deposit: int


class LossCutClosed(Event):
    order_id: int
    account: str
    broker_account: str
    symbol: str
    lots: int
    loss: int
    deposit: int
    trading_day: date


class Unclosed(Struct, frozen=True, array_like=True, gc=False):
    symbol: str
    lots: int
    obstacle: Obstacle


class Liquidated(Event):
    command: Liquidate
    funds: Funds
    cancelled: int
    closed: dict[str, int]
    """The lots bought or, if negative, sold."""
    left: list[Unclosed]
    next_chance_ms: int
    """No try before this could close more."""


class AssetMoved(Event):
    command: MoveAsset
    trading_day: date


class Allotted(Event):
    command: Allot


class PaymentReserved(Event):
    command: ReservePayment


class PositionMoved(Event):
    command: MovePosition
    trading_day: date


class PositionOffset(Event):
    command: OffsetPosition


class ClearingAsked(Event):
    command: AskClearing
    trading_day: date


class ContractClosed(Event):
    symbol: str
    price: int
    positions: dict[str, int]
    """Each account's net lots before the close."""
    trading_day: date


class Exercised(Event):
    symbol: str
    call: bool
    strike: int
    style: Style
    price: int
    """What each lot pays in cash."""
    future: str
    lots: dict[str, int]
    """Exercised by each account or, if negative, assigned to it."""
    trading_day: date


class UnderlyingsSet(Event):
    command: SetUnderlyings


@_worded_when_read
class QuoteRejected(Event):
    account: str
    symbol: str
    side: Side
    reason: Reason
    message: str
    code: str = ""
    figures: Figures = {}


class QuotesPulled(Event):
    account: str


class QuoteRequested(Event):
    product: str
    symbol: str
    quantity: int
