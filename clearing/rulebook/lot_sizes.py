"""A margin rate stays with the size of lot that it was set for, so a new multiplier leaves held lots' margin alone."""

from typing import Any

from clearing.models import MarginRate
from exchange.models import ContractTerms, Order
from exchange.rulebook.book import Rulebook


def multiplier_of(rulebook: Rulebook, rate: MarginRate) -> int:
    return rate.for_multiplier or rulebook.nearest(rate.effective_from, ContractTerms, rate.product_id).multiplier


def before_saving_terms(instance: ContractTerms, **signal: Any) -> None:
    before = Rulebook.stored()
    _fix_sizes(instance.product_id, before, before.with_row(instance))


def before_deleting_terms(instance: ContractTerms, **signal: Any) -> None:
    before = Rulebook.stored()
    after = Rulebook(lambda model: (row for row in before.all(model) if row != instance))
    _fix_sizes(instance.product_id, before, after)


def _fix_sizes(product: str, before: Rulebook, after: Rulebook) -> None:
    """Until a product takes an order, a new multiplier is a correction, and its rates go with it."""
    if not (before.versions(ContractTerms, product) and after.versions(ContractTerms, product)):
        return
    rates = MarginRate.objects.filter(product=product, for_multiplier=None)
    moved = [rate for rate in rates if _is_resized(rate, before, after)]
    if moved and Order.objects.filter(contract__product=product).exists():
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
