"""A margin rate stays with the size of lot that it was set for, so a new multiplier leaves held lots' margin alone."""

from collections.abc import Iterator
from typing import Any

from clearing.models import MarginRate
from exchange.models import ContractTerms, Order
from exchange.rulebook.book import Rulebook
from exchange.trial.edit import Edit, Fault


def multiplier_of(rulebook: Rulebook, rate: MarginRate) -> int:
    return rate.for_multiplier or rulebook.nearest(rate.effective_from, ContractTerms, rate.product_id).multiplier


def sizes_lost(edit: Edit) -> Iterator[Fault]:
    """A rate that replaces one for a named size must name its own, if an empty size could mean another lot."""
    for rate in edit.rows_of(MarginRate):
        code, day = rate.product_id, rate.effective_from
        if rate.for_multiplier or rate is not edit.after.get(MarginRate, *rate.key):
            continue
        if not (edit.before.versions(MarginRate, code) and (terms := edit.after.versions(ContractTerms, code))):
            continue
        named = edit.before.nearest(day, MarginRate, code).for_multiplier
        sizes = {multiplier_of(edit.after, rate), *(each.multiplier for each in terms if each.effective_from > day)}
        if named and (others := sizes - {named}):
            text = f"its margin rate is for a multiplier of {named:,}, and an empty one could mean {max(others):,}"
            yield Fault("for_multiplier", f"{text}. Enter the one that this figure is for", code)


def before_saving_terms(instance: ContractTerms, **signal: Any) -> None:
    before = Rulebook.stored()
    _fix_sizes(instance.product_id, before, before.with_row(instance))


def before_deleting_terms(instance: ContractTerms, **signal: Any) -> None:
    before = Rulebook.stored()
    after = Rulebook(lambda model: (row for row in before.all(model) if row != instance))
    _fix_sizes(instance.product_id, before, after)


def _fix_sizes(product: str, before: Rulebook, after: Rulebook) -> None:
    """Until a product takes an order, replacing its only multiplier is a correction, and its rates go with it."""
    if not (before.versions(ContractTerms, product) and after.versions(ContractTerms, product)):
        return
    rates = MarginRate.objects.filter(product=product, for_multiplier=None)
    moved = [rate for rate in rates if _is_resized(rate, before, after)]
    has_one_size = all(
        len({terms.multiplier for terms in book.versions(ContractTerms, product)}) == 1 for book in (before, after)
    )
    if moved and (not has_one_size or Order.objects.filter(contract__product=product).exists()):
        for rate in moved:
            rate.for_multiplier = multiplier_of(before, rate)
            rate._change_reason = "The product's multiplier changed"  # type: ignore[attr-defined]
            rate.save()


def _is_resized(rate: MarginRate, before: Rulebook, after: Rulebook) -> bool:
    """On its own date or any later one: a rate is copied to later dates, where an empty size means the new lot."""
    product = rate.product_id
    starts = {terms.effective_from for book in (before, after) for terms in book.versions(ContractTerms, product)}
    return any(
        before.nearest(day, ContractTerms, product).multiplier != after.nearest(day, ContractTerms, product).multiplier
        for day in {max(start, rate.effective_from) for start in starts}
    )
