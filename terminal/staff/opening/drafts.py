"""The rulebook rows of a product that is not yet saved: a plain future's, or another product's."""

from copy import copy
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from clearing.models import FeeRate, FinalRule, MarginRate, SettlementRule
from clearing.rulebook.lot_sizes import multiplier_of
from exchange.engine.units import to_decimal, to_scaled
from exchange.engine.vocabulary import Offer, Unit
from exchange.models import (
    ContractTerms,
    DatedRow,
    DynamicBreaker,
    ListingRule,
    PriceLimit,
    Product,
    RuleRow,
    StaticBreaker,
)
from exchange.models.rows import SINCE_ALWAYS
from exchange.rulebook.book import Rulebook
from exchange.rulebook.shipped import tables

R = TypeVar("R", bound=RuleRow)
SPREAD_PERCENT = Decimal(20)


class Draft:
    def __init__(self, product: Product, rows: list[Any]) -> None:
        self.product, self.rows = product, rows

    @classmethod
    def plain(cls) -> "Draft":
        """A future that settles daily at its last trade, and ends in cash at a price that staff enter."""
        rows = [
            ContractTerms(unit="1 unit", quoted_in="JPY per unit", multiplier=100, tick=Decimal(1)),
            ListingRule(months="3 monthly", expiry_rule_id="MONTHEND"),
            PriceLimit(normal=Decimal(10)),
            MarginRate(spread_percent=SPREAD_PERCENT),
            FeeRate(trading=Decimal(0), clearing=Decimal(0)),
            SettlementRule(method=SettlementRule.Method.LAST_TRADE),
            FinalRule(method=FinalRule.Method.PUBLISHED),
        ]
        product = Product(rule_set_id="OSE", group="Our own", trade_type=Product.TradeType.CASH, schedule_id="ALLDAY")
        return cls(product, rows)

    @classmethod
    def copy_of(cls, rulebook: Rulebook, original: Product, today: date) -> "Draft":
        """Its rules as they are today. Its flexible months and market-maker programmes stay its own."""
        rows: list[RuleRow] = []
        for model in tables():
            if model.key_fields[0] != "product" or model.data_file == "flexible_months":
                continue
            own: list[Any] = [row for row in rulebook.all(model) if row.key[0] == original.code]
            if issubclass(model, DatedRow):
                own = [row for row in own if row is rulebook.nearest(today, model, *row.owner)]
            rows += map(_unsaved, own)
        if not any(isinstance(row, FeeRate) for row in rows):
            rows.append(FeeRate(trading=Decimal(0), clearing=Decimal(0)))
        product = _unsaved(original)
        product.code, product.name, product.name_ja = "", "", ""
        product.offer, product.position = Offer.OFFERED.value, Product().position
        draft = cls(product, rows)
        # The original's margin rate may be for a lot of an earlier size.
        rated = multiplier_of(rulebook, rulebook.nearest(today, MarginRate, original.code))
        rate, size = draft.row(MarginRate), draft.row(ContractTerms).multiplier
        if size != rated:
            rate.per_lot = to_decimal(to_scaled(rate.per_lot) * size // rated)
        return draft

    def row(self, model: type[R]) -> R:
        return next(row for row in (self.product, *self.rows) if isinstance(row, model))

    def drop(self, model: type[RuleRow]) -> None:
        self.rows = [row for row in self.rows if not isinstance(row, model)]

    @property
    def breaker_in_points(self) -> DynamicBreaker | None:
        return next((row for row in self.rows if isinstance(row, DynamicBreaker) and row.unit == Unit.POINTS), None)

    def scale_breaker(self, ratio: Decimal, tick: Decimal) -> None:
        """To whole ticks, and at least one."""
        if breaker := self.breaker_in_points:
            for name in ("opening", "regular", "closing"):
                setattr(breaker, name, max(1, round(getattr(breaker, name) * ratio / tick)) * tick)

    def stand_alone(self) -> None:
        """An underlying of its own, so it takes no price from another product and waits for none."""
        self.product.underlying = self.product.code
        for row in self.rows:
            match row:
                case ListingRule():
                    row.waits_for = None
                case SettlementRule():
                    row.follows = None
                    if row.method == row.Method.ROLLING:
                        row.method = row.Method.LAST_TRADE
                case FinalRule() if row.large_id:
                    row.method, row.large = row.Method.PUBLISHED, None

    def share_underlying(self) -> None:
        """The original's lead contract goes on halting the underlying."""
        self.drop(StaticBreaker)

    def sign(self, source: str) -> None:
        for row in (self.product, *self.rows):
            row.source, row.basis, row.note = source[:200], RuleRow.Basis.ASSUMED, ""
        for row in self.rows:
            row.product = self.product


def _unsaved(row: R) -> R:
    twin = copy(row)
    twin.pk, twin._state.adding = None, True
    if isinstance(twin, DatedRow):
        twin.effective_from = SINCE_ALWAYS
    return twin
