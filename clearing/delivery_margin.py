"""The margin that both sides of a delivery keep until it is done."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.db.models import Q

from clearing.formulas import figure
from clearing.ledger import Posting, rule_of
from clearing.models import Delivery, Expiry, MarginRate
from clearing.rulebook.risk import risk_terms
from exchange.engine.black import Option
from exchange.engine.exercise import kept_for_delivery
from exchange.engine.sentences import counted
from exchange.engine.units import to_decimal, to_scaled
from exchange.models import Contract
from exchange.rulebook.book import Rulebook

Key = tuple[str, str]
"""An account and a contract."""


@dataclass
class Kept:
    amount: int = 0
    working: str = ""
    rule: str = ""


def per_lot(rulebook: Rulebook, contract: Contract, day: date) -> int:
    terms = risk_terms(rulebook, contract.product, day)
    return terms.margin * contract.multiplier // terms.multiplier


def _intrinsic(contract: Contract) -> int:
    """For a lot of an exercised series, in scaled yen."""
    expiry = Expiry.objects.filter(pk=contract.symbol.rpartition("-")[0]).first() if contract.series else None
    if contract.series is None or expiry is None or expiry.price is None:
        return 0
    return Option(*contract.series, 0).intrinsic(to_scaled(expiry.price)) * contract.multiplier


def kept(rulebook: Rulebook, day: date, accounts: Iterable[str] | None = None) -> dict[Key, Kept]:
    """At `day`'s rates."""
    rows = Delivery.objects.exclude(status__in=Delivery.DONE).select_related("contract").order_by("id")
    if accounts is not None:
        accounts = set(accounts)
        rows = rows.filter(Q(buyer__in=accounts) | Q(seller__in=accounts))
    held: dict[Contract, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for delivery in rows:
        series = delivery.contract.series
        # It is the writer of a put who buys.
        lots = -delivery.lots if series and not series[0] else delivery.lots
        held[delivery.contract][delivery.buyer_id] += lots
        held[delivery.contract][delivery.seller_id] -= lots
    found = {}
    for contract, positions in held.items():
        margin, intrinsic = per_lot(rulebook, contract, day), _intrinsic(contract)
        rule = rule_of(rulebook.on(day, MarginRate, contract.product))
        for account, lots in positions.items():
            if accounts is None or account in accounts:
                each = figure(to_decimal(margin))
                if intrinsic and lots < 0:
                    each = f"({each} + {figure(to_decimal(intrinsic))} in the money)"
                working = f"{counted(abs(lots))} of {contract.symbol} × {each}"
                found[account, contract.symbol] = Kept(kept_for_delivery(margin, lots, intrinsic), working, rule)
    return found


def tell_engine(rulebook: Rulebook, posting: Posting, day: date, keys: Iterable[Key] | None = None) -> None:
    """What these accounts keep for these contracts, which may be nothing. With no keys, all that is kept."""
    wanted = None if keys is None else set(keys)
    found = kept(rulebook, day, None if wanted is None else {account for account, _ in wanted})
    for key in sorted(found if wanted is None else wanted):
        posting.deliveries[key] = found.get(key, Kept()).amount
