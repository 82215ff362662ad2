"""The live state of products and their contracts.

Each has a `Saved` base with the fields that a snapshot keeps; the subclass adds links and what follows from them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from exchange.engine.book import BookSide, Order
from exchange.engine.commands import WHOLE_VENUE
from exchange.engine.rules import ContractSpec, ProductRules, RiskTerms, Session, Terms
from exchange.engine.units import NEVER_MS
from exchange.engine.vocabulary import IMMEDIATE, Condition, HaltCause, Phase


class Trigger(NamedTuple):
    """A stop order or a loss-cut contract, waiting for a price. The lowest rank is reached first."""

    rank: int
    order_id: int
    account: str
    client_order_id: str
    symbol: str
    is_loss_cut: bool


@dataclass(slots=True, eq=False, kw_only=True)
class SavedProduct:
    rules: ProductRules
    terms: Terms
    risk: RiskTerms = field(default_factory=RiskTerms)
    trading_day: date
    phase: Phase = Phase.CLOSED
    session: Session | None = None
    """The session under way or, while closed, the next one."""
    due_ms: int = NEVER_MS
    lower_stage: int = 0
    upper_stage: int = 0


@dataclass(slots=True, eq=False, kw_only=True)
class Product(SavedProduct):
    markets: list[Market] = field(default_factory=list)
    """The listed contracts, nearest first."""


@dataclass(slots=True, eq=False, kw_only=True)
class SavedMarket:
    symbol: str
    spec: ContractSpec
    listed: bool = True
    closed: bool = False
    """Whether its positions have been settled for good."""
    reference: int | None = None
    lower: int = 0
    upper: int = 0
    staff_limits: tuple[int, int] | None = None
    breaker_reference: int | None = None
    """Set by a trade, by an auction outside its range, or by staff."""
    breaker_halt: HaltCause | None = None
    staff_halt: bool = False
    proprietary_ban: bool = False
    leads: bool = False
    used: bool = False
    """Whether it has ever taken an order, after which its multiplier is fixed."""
    open: int | None = None
    high: int = 0
    low: int = 0
    last: int | None = None
    volume: int = 0
    mark: int = 0
    """What positions are valued at: the latest trade or reference price."""
    rising: list[Trigger] = field(default_factory=list)
    falling: list[Trigger] = field(default_factory=list)
    """Sorted. A rank is the price, negated for those that wait for a fall."""


@dataclass(slots=True, eq=False, kw_only=True)
class Market(SavedMarket):
    product: Product
    bids: BookSide
    asks: BookSide
    stops: dict[int, Order] = field(default_factory=dict)
    tick: int = 0
    usual: Condition = Condition.GFD
    immediate: frozenset[Condition] = frozenset()
    margin: int = 0
    worst_case: int = 0
    """The most that one more lot can take from free margin while the price limits stand."""
    matching: bool = False
    """Whether an incoming order trades at once. The order path reads this alone; `refresh` keeps it true."""

    def refresh(self) -> None:
        risk, multiplier = self.product.risk, self.spec.multiplier
        self.tick, self.usual = self.product.terms.tick, self.product.terms.default_condition
        self.immediate = IMMEDIATE.intersection(self.product.terms.conditions)
        self.margin = risk.margin * multiplier // risk.multiplier
        self.worst_case = 1 + self.margin + (max(self.upper, self.mark) - min(self.lower, self.mark)) * multiplier
        self.matching = (
            self.listed and self.reference is not None and self.product.phase is Phase.CONTINUOUS and self.halt is None
        )

    @property
    def halt(self) -> HaltCause | None:
        return HaltCause.STAFF if self.staff_halt else self.breaker_halt

    @property
    def scopes(self) -> set[str]:
        return {WHOLE_VENUE, self.product.rules.venue, self.product.rules.code, self.symbol}

    def orders(self) -> Iterator[Order]:
        yield from self.bids.orders()
        yield from self.asks.orders()
        yield from self.stops.values()
