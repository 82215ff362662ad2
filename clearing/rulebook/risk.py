"""Margin rates, position limits, loss-cut rates and collateral values, as the engine takes them."""

from datetime import date

from msgspec.structs import replace

from clearing.models import LossCutRate, MarginRate, PositionLimit, Security, SettlementRule
from clearing.rulebook.lot_sizes import multiplier_of
from exchange.engine import rules as engine
from exchange.engine.commands import SetRules
from exchange.engine.units import SCALE, to_scaled
from exchange.engine.vocabulary import Capacity
from exchange.models import DatedRow
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import changes_in


def add_risk_terms(rulebook: Rulebook, rules: SetRules, first: date, last: date) -> SetRules:
    def dated(code: str) -> tuple[tuple[date, engine.RiskTerms], ...]:
        rows: list[DatedRow] = [*rulebook.versions(MarginRate, code), *rulebook.versions(LossCutRate, code)]
        rows += [row for capacity in Capacity for row in rulebook.versions(PositionLimit, code, capacity)]
        rows += rulebook.versions(SettlementRule, code)
        return tuple((day, risk_terms(rulebook, code, day)) for day in changes_in(rows, first, last))

    products = tuple(replace(product, risk=dated(product.code)) for product in rules.products)
    return replace(rules, products=products, securities={row.code: unit_value(row) for row in rulebook.all(Security)})


def risk_terms(rulebook: Rulebook, code: str, day: date) -> engine.RiskTerms:
    rate, loss_cut = rulebook.nearest(day, MarginRate, code), rulebook.on(day, LossCutRate, code)
    settlement = rulebook.on(day, SettlementRule, code)
    limits = {capacity: rulebook.on(day, PositionLimit, code, capacity) for capacity in Capacity}
    return engine.RiskTerms(
        to_scaled(rate.per_lot),
        multiplier_of(rulebook, rate),
        to_scaled(rate.spread_percent),
        {
            capacity: engine.PositionLimit(row.total, row.expiry_month, row.month_before)
            for capacity, row in limits.items()
            if row and row.total is not None
        },
        to_scaled(loss_cut.percent) if loss_cut and loss_cut.percent else None,
        engine.RiskTerms().near_percent if rate.near_percent is None else to_scaled(rate.near_percent),
        (settlement and settlement.follows_id) or "",
        bool(settlement and settlement.trades_from),
    )


def unit_value(security: Security) -> int:
    value = to_scaled(security.price) * to_scaled(security.assessment_percent) // (100 * SCALE)
    return value if security.accepted else 0
