"""Which products are on offer, and which of them cannot do without another."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from clearing.models import FinalRule, Position, SettlementRule
from exchange.connection import venue_now
from exchange.engine.vocabulary import Offer, Status
from exchange.models import Contract, DatedRow, Notice, OptionRule, Order, Product
from exchange.notices import MarketNotice
from exchange.relay import offered_products
from exchange.rulebook.book import Rulebook
from exchange.trial import trying

PRICE_LINKS: list[tuple[type[DatedRow], str]] = [
    (SettlementRule, "follows_id"),
    (FinalRule, "large_id"),
    (OptionRule, "future_id"),
]


def on_offer(rulebook: Rulebook) -> list[Product]:
    return [product for product in offered_products(rulebook) if product.offer == Offer.OFFERED]


def contracts_in_use() -> dict[str, list[Contract]]:
    """By product: those that somebody holds or has an order in."""
    held = Position.objects.filter(live=True).exclude(net=0, hedged=0).values("contract")
    working = Order.objects.filter(status=Status.OPEN).values("contract")
    found = defaultdict(list)
    for contract in Contract.objects.filter(Q(pk__in=held) | Q(pk__in=working)):
        found[contract.product].append(contract)
    return dict(found)


def price_sources(rulebook: Rulebook, code: str) -> set[str]:
    """The products that it settles by or is exercised into, by the rules in force and to come."""
    today, found = venue_now().date(), set()
    for model, link in PRICE_LINKS:
        current = rulebook.on(today, model, code)
        rows = (row for row in rulebook.versions(model, code) if row is current or row.effective_from > today)
        found |= {getattr(row, link) for row in rows}
    return found - {None}


def needed_by(rulebook: Rulebook, codes: Iterable[str]) -> dict[str, str]:
    """Each product that these need, however indirectly, with one that needs it."""
    needed: dict[str, str] = {}
    waiting = sorted(codes)
    while waiting:
        code = waiting.pop(0)
        for source in sorted(price_sources(rulebook, code) - needed.keys()):
            needed[source] = code
            waiting.append(source)
    return needed


@transaction.atomic
def set_offers(wanted: Mapping[str, Offer]) -> list[Product]:
    """All or none. Returns the products that have changed."""
    products = {product.code: product for product in Product.objects.select_for_update()}
    changed = [products[code] for code, offer in wanted.items() if products[code].offer != offer]
    for product in changed:
        product.offer = wanted[product.code].value
    rulebook, in_use = Rulebook.stored(), contracts_in_use()
    offered = {each.code for each in offered_products(rulebook) if products[each.code].offer == Offer.OFFERED}
    for source, code in needed_by(rulebook, offered | in_use.keys()).items():
        if products[source].offer != Offer.OFFERED and {source, code} & {each.code for each in changed}:
            until = f"Withdraw {code} first" if code in offered else f"Wait until nobody holds {code}"
            raise ValidationError(f"{code} takes its prices from {source}, which must stay on offer. {until}.")
    with trying(Product):
        for product in changed:
            product._change_reason = product.offer.capitalize()  # type: ignore[attr-defined]
            product.save()
    for product in changed:
        if product.offer != Offer.OFFERED and product.code in in_use:
            Notice.send(MarketNotice.PRODUCT_WITHDRAWN(product=product.code), venue_now())
    return changed
