"""The live state of products and their contracts.

Each has a `Saved` base with the fields that a snapshot keeps; the subclass adds links and what follows from them.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from msgspec import Struct

from exchange.engine.book import BookSide, Order
from exchange.engine.commands import WHOLE_VENUE
from exchange.engine.rules import ContractSpec, ProductRules, Session, Terms
from exchange.engine.units import NEVER_MS
from exchange.engine.vocabulary import HaltCause, Phase


class SavedProduct(Struct, kw_only=True, eq=False):
    rules: ProductRules
    terms: Terms
    trading_day: date
    phase: Phase = Phase.CLOSED
    session: Session | None = None
    """The session under way or, while closed, the next one."""
    due_ms: int = NEVER_MS
    lower_stage: int = 0
    upper_stage: int = 0


class Product(SavedProduct, kw_only=True, eq=False):
    markets: list[Market] = []
    """The listed contracts, nearest first."""


class SavedMarket(Struct, kw_only=True, eq=False):
    symbol: str
    spec: ContractSpec
    listed: bool = True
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


class Market(SavedMarket, kw_only=True, eq=False):
    product: Product
    bids: BookSide
    asks: BookSide
    matching: bool = False
    """Whether an incoming order trades at once. The order path reads this alone; `refresh` keeps it true."""

    def refresh(self) -> None:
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
