"""What a product may not lose or become."""

from collections.abc import Iterator

from django.core.exceptions import NON_FIELD_ERRORS

from exchange.models import ListingRule, OptionRule, Partition, Product
from exchange.notation.months import parse_months
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import missing_rules
from exchange.trial.edit import Edit, Fault, refusal


def check(edit: Edit) -> None:
    if faults := [fault for product in edit.products for fault in _changes(edit, product)]:
        raise refusal(*faults)
    edit.refuse_new(lambda rulebook: _mismatches(edit, rulebook))


def _changes(edit: Edit, product: Product) -> Iterator[Fault]:
    code, was = product.code, edit.before.get(Product, product.code)
    if was is None:
        return
    if code in edit.venue.used:
        for field in ("trade_type", "underlying"):
            if getattr(product, field) != getattr(was, field):
                yield Fault(field, f"{code} has taken orders, so this is fixed. Make a new product")
                return
    if product.underlying != was.underlying:
        # Clearing offsets all the lots on an underlying, and an engine only those that it holds.
        homes, wanted = Partition.homes()(code), Partition.named_for(product.underlying)
        if homes and wanted not in homes:
            text = f"{code} stays in partition {homes[0]}, and {product.underlying} is in {wanted}. Make a new product"
            yield Fault("underlying", text)
    lost = set(missing_rules(edit.after, product)) - set(missing_rules(edit.before, was))
    if lost and (code in edit.venue.trading_days or was.trade_type == product.trade_type):
        yield Fault(NON_FIELD_ERRORS, f"{code} would be left with no {' and no '.join(sorted(lost))}")


def _mismatches(edit: Edit, rulebook: Rulebook) -> Iterator[Fault]:
    for code in (product.code for product in edit.products):
        if (product := rulebook.get(Product, code)) is None:
            continue
        if product.trade_type != Product.TradeType.OPTION and rulebook.versions(OptionRule, code):
            yield Fault("trade_type", f"{code} has an option rule, so it is an option")
        rolls = product.trade_type == Product.TradeType.ROLLING
        for rule in rulebook.versions(ListingRule, code):
            if parse_months(rule.months).rolling != rolls and (rule.expiry_rule_id or not rolls):
                text = f"{code} cannot list '{rule.months}': a rolling spot future lists 'rolling', and no other does"
                yield Fault("months", text)
        for option in rulebook.versions(OptionRule, code):
            if option.future_id and (option.future_id == code or rulebook.versions(OptionRule, option.future_id)):
                yield Fault("future", f"{option.future_id} is not a future")
