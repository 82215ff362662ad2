"""The live state of products and their contracts.

Each has a `Saved` base with the fields that a snapshot must keep; the subclass adds links and what follows from them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from exchange.engine.black import Option
from exchange.engine.book import BookSide, Order
from exchange.engine.commands import WHOLE_VENUE
from exchange.engine.events import TradedOn
from exchange.engine.rules import ContractSpec, ProductRules, RiskTerms, Session, Terms, Underlying, band
from exchange.engine.smiles import Smile
from exchange.engine.units import MAX_PRICE, NEVER_MS
from exchange.engine.vocabulary import IMMEDIATE, Condition, HaltCause, Phase

if TYPE_CHECKING:
    from exchange.engine.accounts import Holding

DRIFT_STEPS = 64
"""Options are valued again when their future has moved by this part of its margin."""


class Trigger(NamedTuple):
    """A stop order or a loss-cut contract, waiting for a price. The lowest rank is reached first."""

    rank: int
    order_id: int
    account: str
    client_order_id: str
    symbol: str
    is_loss_cut: bool


class Series(NamedTuple):
    call: bool
    strike: int
    month_symbol: str


@dataclass(slots=True, eq=False)
class Chain:
    """One month of options."""

    spec: ContractSpec
    strikes: list[int]
    base: Underlying | None = None
    """The underlying as the last trading day ended, which sets the day's limits and margin."""
    smiles: tuple[Smile, ...] = ()

    def smile(self, before: date = date.max) -> Smile | None:
        return next((smile for smile in reversed(self.smiles) if smile.day < before), None)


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
    static_halt_ends_ms: int = 0
    chains: dict[str, Chain] = field(default_factory=dict)
    """Nearest first."""


@dataclass(slots=True, eq=False, kw_only=True)
class Product(SavedProduct):
    markets: list[Market] = field(default_factory=list)
    """The listed contracts that have a book, nearest first."""
    lead_future: Market | None = None
    lead_version: int = 0
    """For options: the future that leads their underlying, as it was found at this version of the state."""

    @property
    def outrights(self) -> list[Market]:
        return [market for market in self.markets if market.series is None and market.legs is None]


@dataclass(slots=True, eq=False, kw_only=True)
class SavedMarket:
    symbol: str
    spec: ContractSpec
    series: Series | None = None
    base: Underlying | None = None
    leg_symbols: tuple[str, str] | None = None
    """For a spread: what buying it buys, and what it sells."""
    listed: bool = True
    closed: bool = False
    """Whether its positions have been settled for good."""
    reference: int | None = None
    lower: int = 0
    upper: int = 0
    staff_limits: tuple[int, int] | None = None
    breaker_reference: int | None = None
    """Set by a trade, or by staff."""
    walked_reference: int | None = None
    """Takes its place while auctions outside their range keep renewing a halt."""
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
    anchor: Underlying | None = None
    """For an option: the underlying that its reference price goes with, where that is not `base`."""
    implied: tuple[int, int | None] | None = None
    """For a future: its price by the day's underlying, which holds while `last` is still the second figure."""
    staff_breaker: tuple[int, int] | None = None
    """The breaker reference that staff last set today, and the id of the last trade before they did."""
    traded_on: tuple[TradedOn, ...] = ()


@dataclass(slots=True, eq=False, kw_only=True)
class Market(SavedMarket):
    product: Product
    bids: BookSide
    asks: BookSide
    stops: dict[int, Order] = field(default_factory=dict)
    trailing_sells: list[tuple[int, int]] = field(default_factory=list)
    trailing_buys: list[tuple[int, int]] = field(default_factory=list)
    """Sorted: the price beyond which each trailing stop moves, negated for those that buy, and its order's id."""
    reports: dict[int, Order] = field(default_factory=dict)
    legs: tuple[Market, Market] | None = None
    spreads: list[Market] = field(default_factory=list)
    tick: int = 0
    """The coarsest, whose multiples are valid at any price."""
    usual: Condition = Condition.GFD
    immediate: frozenset[Condition] = frozenset()
    margin: int = 0
    worst_case: int = 0
    """The most that one more lot can take from free margin while the price limits stand."""
    matching: bool = False
    """Whether an incoming order trades at once. The order path reads this alone; `refresh` keeps it true."""
    regular_range: tuple[int, int] = (0, 0)
    range_around: int | None = None
    """The dynamic breaker's range in continuous trading, and the reference that it was worked out for."""
    watchers: set[Holding] = field(default_factory=set)
    """Holdings whose running margin goes by its price."""
    option_watchers: set[Holding] = field(default_factory=set)
    watched_drift: int = 0

    @property
    def best_prices(self) -> tuple[int | None, int | None]:
        """The bid and the offer. None for an empty side, and for one that market orders lead."""
        bid, ask = self.bids.best, self.asks.best
        return bid.price if bid else None, ask.price if ask else None

    @property
    def has_traded(self) -> bool:
        """Since it was last settled."""
        return self.last is not None or self.move != 0

    @property
    def move(self) -> int:
        return 0 if self.reference is None else self.mark - self.reference

    @property
    def drift(self) -> int:
        """Its move in whole steps, rounded away from zero."""
        move, step = self.move, max(self.margin // self.spec.multiplier // DRIFT_STEPS, 1)
        return move // step * step if move < 0 else -(-move // step * step)

    def wake_watchers(self) -> None:
        """Its price has changed."""
        if self.option_watchers and self.drift != self.watched_drift:
            self.watchers |= self.option_watchers
            self.option_watchers.clear()
        for holding in self.watchers:
            if holding.share is not None:
                holding.share.revalue()
        self.watchers.clear()

    def refresh(self) -> None:
        risk, multiplier, self.range_around = self.product.risk, self.spec.multiplier, None
        self.tick, self.usual = self.tick_at(MAX_PRICE), self.product.terms.default_condition
        self.immediate = IMMEDIATE.intersection(self.product.terms.conditions)
        self.margin = risk.margin * multiplier // risk.multiplier
        self.worst_case = 1 + self.margin + (max(self.upper, self.mark) - min(self.lower, self.mark)) * multiplier
        if self.series:
            # Its price, its margin and its premium can each be as much as the underlying is worth.
            self.worst_case += (self.percent_of + self.series.strike + self.upper) * multiplier
        if self.legs:
            self.worst_case += 2 * sum(leg.worst_case for leg in self.legs)
        self.matching = (
            self.listed and self.reference is not None and self.product.phase is Phase.CONTINUOUS and self.halt is None
        )
        for spread in self.spreads:
            spread.refresh()

    def tick_at(self, price: int) -> int:
        option = self.product.terms.option
        return band(option.ticks, price) if option else self.finest_tick

    @property
    def finest_tick(self) -> int:
        terms = self.product.terms
        return terms.spread_tick if terms.spread_tick and self.leg_symbols else terms.tick

    def floor(self, price: int) -> int:
        return price - price % self.tick_at(price)

    def ceiling(self, price: int) -> int:
        return price + -price % self.tick_at(price)

    def nearest(self, price: int) -> int:
        return self.floor(price) if price - self.floor(price) < self.ceiling(price) - price else self.ceiling(price)

    def around(self, reference: int, width: int) -> tuple[int, int]:
        """The prices within `width` of the reference, rounded inward to ticks."""
        if self.series is None:
            return -((width - reference) // self.tick) * self.tick, (reference + width) // self.tick * self.tick
        return self.ceiling(reference - width), self.floor(reference + width)

    @property
    def percent_of(self) -> int:
        """What its percentages are of: an option's underlying or, while that has no price, its strike."""
        if self.series:
            return self.base.price if self.base else self.series.strike
        return self.reference or 0

    @property
    def option(self) -> Option:
        call, strike, _ = self.series or (True, 0, "")
        terms, spec = self.product.terms.option, self.spec
        days = terms.days_left(spec.last_day, spec.days_to_sq, self.product.trading_day) if terms else 0
        return Option(call, strike, days)

    @property
    def halt(self) -> HaltCause | None:
        own = HaltCause.STAFF if self.staff_halt else self.breaker_halt
        return own or (self.legs[0].halt or self.legs[1].halt if self.legs else None)

    @property
    def scopes(self) -> set[str]:
        month = self.series.month_symbol if self.series else self.symbol
        return {WHOLE_VENUE, self.product.rules.venue, self.product.rules.code, month, self.symbol}

    def orders(self) -> Iterator[Order]:
        yield from self.bids.orders()
        yield from self.asks.orders()
        yield from self.stops.values()
        yield from self.reports.values()
