"""The most that the venue's figures may add up to."""

from decimal import Decimal

from django.db.models import Sum
from django.db.models.functions import Greatest

from clearing.formulas import figure
from clearing.models import Position, SettlementPrice
from exchange.models import Contract

MAX_TOTAL = 5 * 10**14
"""In JPY: the venue's cash, an account's holding of a security, and what one price may move between accounts."""


def check_rise(contract: Contract, price: Decimal, before: Decimal | None, lots: int) -> None:
    """A fall needs no bound, since it moves no more than the lots were worth."""
    if (amount := lots * (price - (before or 0)) * contract.multiplier) > MAX_TOTAL:
        raise ValueError(
            f"A price of {figure(price)} for {contract} would move JPY {figure(amount)} "
            f"over {lots:,} open {'lot' if lots == 1 else 'lots'}, "
            f"and the most is JPY {MAX_TOTAL:,}"
        )


def check_price(contract: Contract, price: Decimal) -> None:
    """One that staff enter, against the lots that are open now."""
    held = Position.objects.filter(contract=contract, live=True)
    lots = held.aggregate(lots=Sum(Greatest("net", "settled_net", 0), default=0))["lots"]
    latest = SettlementPrice.objects.filter(contract=contract).first()
    check_rise(contract, price, latest.price if latest else contract.reference_price, lots)
