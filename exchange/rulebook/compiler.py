"""From the rulebook's rows to the command that hands them to the engine."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta

from exchange.engine.commands import SetRules
from exchange.engine.rules import (
    ContractSpec,
    DynamicRule,
    JNetRule,
    LimitRule,
    OptionTerms,
    ProductRules,
    StaticRule,
    Terms,
)
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import Condition, Offer, Style, Unit
from exchange.models import (
    ContractTerms,
    DatedRow,
    DynamicBreaker,
    ListingRule,
    OptionRule,
    OrderRule,
    PriceLimit,
    Product,
    Schedule,
    StaticBreaker,
    StrategyRule,
)
from exchange.models.products import parse_conditions
from exchange.notation.bands import parse_bands
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar, check_covered
from exchange.rulebook.listing import listings_between, multiplier
from exchange.rulebook.timetable import sessions

BEHIND = timedelta(10)
AHEAD = timedelta(35)
"""The engine holds sessions and listings this far ahead, and is sent new ones as days pass."""


REQUIRED_TABLES: list[type[DatedRow]] = [ContractTerms, ListingRule, PriceLimit]
AMENDMENTS: list[Callable[[Rulebook, SetRules, date, date], SetRules]] = []
"""How the apps above add their own tables' rules, for the days from the first to the last."""


def missing_rules(rulebook: Rulebook, product: Product) -> list[str]:
    """The tables that a product still needs a row in before it can be listed."""
    needed = [(model, product.code) for model in REQUIRED_TABLES]
    needed += [(OptionRule, product.code)] * (product.trade_type == Product.TradeType.OPTION)
    needed.append((OrderRule, product.rule_set_id))
    return [str(model._meta.verbose_name) for model, owner in needed if not rulebook.versions(model, owner)]


def complete_products(rulebook: Rulebook) -> list[Product]:
    return [product for product in rulebook.all(Product) if not missing_rules(rulebook, product)]


def compile_rules(rulebook: Rulebook, today: date, products: Iterable[Product] | None = None) -> SetRules:
    check_covered(today)
    calendar = Calendar(rulebook)
    first, last = today - BEHIND, today + AHEAD
    chosen = complete_products(rulebook) if products is None else list(products)
    used = {product.schedule_id for product in chosen}
    rules = SetRules(
        tuple(_product_rules(calendar, product, first, last) for product in chosen),
        {row.code: sessions(calendar, row, first, last) for row in rulebook.all(Schedule) if row.code in used},
    )
    for amend in AMENDMENTS:
        rules = amend(rulebook, rules, first, last)
    return rules


def changes_in(rows: Iterable[DatedRow], first: date, last: date) -> list[date]:
    """The first day, and each later one on which one of these rows takes effect."""
    return [first, *sorted({row.effective_from for row in rows if first < row.effective_from <= last})]


def days_to_sq(calendar: Calendar, last_day: date | None) -> int:
    return (calendar.shift(last_day, 1) - last_day).days if last_day else 1


def _product_rules(calendar: Calendar, product: Product, first: date, last: date) -> ProductRules:
    rulebook = calendar.rulebook
    contracts: dict[str, ContractSpec] = {}
    for day, listings in listings_between(calendar, product.code, first, last):
        for listing in listings:
            if listing.symbol not in contracts:
                size = multiplier(calendar, listing, max(day, first + BEHIND))
                last_day = listing.last_trading_day
                gap = days_to_sq(calendar, last_day) if product.trade_type == Product.TradeType.OPTION else 1
                contracts[listing.symbol] = ContractSpec(listing.symbol, listing.month, size, day, last_day, gap)
    dated: list[type[DatedRow]] = [ContractTerms, PriceLimit, DynamicBreaker, StaticBreaker, OptionRule, StrategyRule]
    rows = [row for model in dated for row in rulebook.versions(model, product.code)]
    rows += rulebook.versions(OrderRule, product.rule_set_id)
    return ProductRules(
        product.code,
        product.name,
        product.rule_set_id,
        product.group,
        product.trade_type,
        product.underlying,
        product.schedule_id,
        tuple((day, terms_on(rulebook, product, day)) for day in changes_in(rows, first, last)),
        tuple(contracts.values()),
        offer=Offer(product.offer),
    )


def terms_on(rulebook: Rulebook, product: Product, day: date) -> Terms:
    contract = rulebook.nearest(day, ContractTerms, product.code)
    orders = rulebook.nearest(day, OrderRule, product.rule_set_id)
    limit = rulebook.nearest(day, PriceLimit, product.code)
    strategy = rulebook.on(day, StrategyRule, product.code)
    return Terms(
        tick=to_scaled(contract.tick),
        conditions=parse_conditions(orders.conditions),
        default_condition=Condition(orders.default_condition),
        market_orders=orders.market_orders and contract.market_orders,
        max_validity_days=orders.max_validity_days,
        limit=LimitRule(Unit(limit.unit), tuple(map(to_scaled, limit.stages)), to_scaled(limit.further_step or 0)),
        dynamic=_dynamic(rulebook.on(day, DynamicBreaker, product.code)),
        static=_static(rulebook.on(day, StaticBreaker, product.code)),
        option=option_terms(rulebook, product.code, day),
        jnet=JNetRule(to_scaled(strategy.jnet_tick or 0), to_scaled(strategy.jnet_band_percent))
        if strategy and strategy.jnet_band_percent
        else None,
        spread_sign={"far": 1, "near": -1}.get(strategy.spread_buys if strategy else "", 0),
        spread_tick=to_scaled(strategy.spread_tick or 0) if strategy else 0,
        spread_auction=bool(strategy and strategy.spread_auction),
    )


def option_terms(rulebook: Rulebook, code: str, day: date) -> OptionTerms | None:
    if not rulebook.versions(OptionRule, code):
        return None
    row = rulebook.nearest(day, OptionRule, code)
    return OptionTerms(
        style=Style(row.style),
        ticks=parse_bands(row.ticks),
        strike_steps=parse_bands(row.strike_steps),
        strikes_each_way=row.strikes_each_way,
        near_months=row.near_months,
        near_step=to_scaled(row.near_step or 0),
        near_each_way=row.near_each_way,
        limits=parse_bands(row.limits),
        breaker_ranges=parse_bands(row.breaker_ranges),
        future=row.future_id or "",
        volatility=to_scaled(row.volatility_percent),
        volatility_shift=to_scaled(row.volatility_shift),
        wide_step=to_scaled(row.wide_step or 0),
        wide_each_way=row.wide_each_way or 0,
        counts_to_last_day=row.counts_to_last_day,
        rounds_up=row.rounds_up,
    )


def _dynamic(row: DynamicBreaker | None) -> DynamicRule | None:
    if row is None or not row.active:
        return None
    widths = to_scaled(row.opening), to_scaled(row.regular), to_scaled(row.closing)
    return DynamicRule(Unit(row.unit), *widths, 1000 * row.halt_s, 1000 * row.holiday_halt_s)


def _static(row: StaticBreaker | None) -> StaticRule | None:
    if row is None or not row.active:
        return None
    return StaticRule(row.lead_contract == StaticBreaker.Lead.FARTHEST, 1000 * row.halt_s, 1000 * row.quiet_s)
