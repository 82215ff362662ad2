"""What an account would pay if the day closed now."""

from datetime import date
from decimal import Decimal

from clearing.models import Booking, Position
from clearing.prices import Pricer
from exchange.models import Contract
from exchange.rulebook.days import Calendar


def loss(calendar: Calendar, account: str, today: date) -> Decimal:
    """Variation and premiums since the last close. Gains offset losses, and count no further."""
    profit = Decimal(0)
    for held in Position.objects.filter(account=account, live=True).select_related("contract"):
        booked = Booking.objects.filter(account=account, contract=held.contract, settled=False)
        points = -sum((lots * price for lots, price in booked.values_list("lots", "price")), Decimal(0))
        if not held.contract.series:
            price = _price(calendar, held.contract, today, held.contract.reference_price or held.settled_price)
            points += held.net * price - held.settled_net * held.settled_price
        profit += points * held.contract.multiplier
    return max(-profit, Decimal(0))


def _price(calendar: Calendar, contract: Contract, today: date, standing: Decimal) -> Decimal:
    """A mini goes by its large contract, which has no settlement price yet."""
    pricer = Pricer(calendar, contract.product, today)
    followed = pricer.rule.follows_id if pricer.rule else None
    if followed and (large := Contract.objects.filter(pk=f"{followed}-{contract.month}").first()):
        return _price(calendar, large, today, standing)
    priced = pricer.price(contract, standing)
    return priced.price if priced else standing
