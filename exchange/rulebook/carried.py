"""Contracts that have been listed, which go by their own terms whatever the rules have since become."""

from collections.abc import Callable
from datetime import date

from exchange.engine.commands import SetRules
from exchange.models import Contract, ListedTerms, ListingRule
from exchange.notation.months import parse_months
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import Listing

KEEPERS: list[Callable[[Rulebook, SetRules], None]] = []
"""How the apps above note their own terms of a contract."""


def _period(month: str) -> date:
    return date(int(month[:4]), int(month[4:6]), int(month[6:8] or 1))


def keep_terms(rulebook: Rulebook, rules: SetRules) -> None:
    """Note the terms of each contract that the engine is told of, unless it has traded on earlier ones."""
    calendar, found = Calendar(rulebook), {}
    for product in rules.products:
        for spec in product.contracts:
            if spec.month and spec.symbol not in rulebook.fixed_steps:
                rule = rulebook.nearest(spec.first_day, ListingRule, product.code)
                flexible = len(spec.month) == 8 and not parse_months(rule.months).by_day
                code = None if flexible else rule.expiry_rule_id
                found[spec.symbol] = calendar.steps_of(code, _period(spec.month)) if code else ""
    kept = dict(ListedTerms.objects.values_list("symbol", "expiry_steps"))
    ListedTerms.objects.bulk_create(
        [ListedTerms(symbol, steps) for symbol, steps in found.items() if kept.get(symbol) != steps],
        update_conflicts=True,
        unique_fields=["symbol"],
        update_fields=["expiry_steps"],
    )
    for keep in KEEPERS:
        keep(rulebook, rules)


def listing_of(rulebook: Rulebook, contract: Contract) -> Listing:
    """A future, a month of options or one of its series, as it was listed."""
    month = contract.month.partition("-")[0]
    if not month:
        return Listing(contract.symbol, contract.product, None, False, None)
    by_day = len(month) == 8
    flexible = by_day and _is_flexible(rulebook, contract.product, month)
    weekly = by_day and not flexible
    return Listing(contract.symbol, contract.product, _period(month), weekly, contract.last_trading_day, flexible)


def _is_flexible(rulebook: Rulebook, product: str, month: str) -> bool:
    """A contract that ended before terms were kept has none."""
    if terms := ListedTerms.objects.filter(pk=f"{product}-{month}").first():
        return not terms.expiry_steps
    return not any(parse_months(rule.months).by_day for rule in rulebook.versions(ListingRule, product))
