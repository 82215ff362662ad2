"""Which products a change may concern."""

import re

from exchange.models import (
    CalendarDay,
    ExpiryRule,
    LastTradingDay,
    ListingRule,
    OptionRule,
    Product,
    RuleRow,
    Schedule,
)
from exchange.rulebook.book import Rulebook
from exchange.rulebook.shipped import tables


def products_concerned(rulebook: Rulebook, rows: list[RuleRow]) -> list[Product]:
    products, codes = rulebook.all(Product), set()
    for row in rows:
        codes |= _named_by(rulebook, row)
    while followers := _followers(rulebook, codes) - codes:
        codes |= followers
    return [product for product in products if product.code in codes]


def _named_by(rulebook: Rulebook, row: RuleRow) -> set[str]:
    products = rulebook.all(Product)
    match row:
        case CalendarDay():
            return {product.code for product in products}
        case Product():
            return {row.code}
        case LastTradingDay():
            return {row.symbol.partition("-")[0]}
        case ExpiryRule():
            return _users_of(rulebook, row.code)
    if schedule := row.code if isinstance(row, Schedule) else getattr(row, "schedule_id", None):
        return {product.code for product in products if product.schedule_id == schedule}
    if rule_set := getattr(row, "rule_set_id", None):
        return {product.code for product in products if product.rule_set_id == rule_set}
    return {product} if (product := getattr(row, "product_id", None)) else set()


def _users_of(rulebook: Rulebook, day_rule: str) -> set[str]:
    links = [(table, field) for table in tables() for field in table._meta.fields if field.related_model is ExpiryRule]
    return {
        row.serializable_value("product")
        for table, field in links
        for row in rulebook.all(table)
        if field.value_from_object(row) == day_rule
    }


def _followers(rulebook: Rulebook, codes: set[str]) -> set[str]:
    """The products whose months or dates go by one of these."""
    found = {rule.product_id for rule in rulebook.all(ListingRule) if rule.waits_for_id in codes}
    found |= {rule.product_id for rule in rulebook.all(OptionRule) if rule.future_id in codes}
    for rule in rulebook.all(ExpiryRule):
        if codes.intersection(re.findall(r"DAY\s+OF\s+(\w+)", f"{rule.steps};{rule.december_steps}".upper())):
            found |= _users_of(rulebook, rule.code)
    return found
