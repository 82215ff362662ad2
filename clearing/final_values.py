"""What each account would have had from a contract that has closed, had its final price been another."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, QuerySet

from clearing import options
from clearing.bookkeeper import CLOSING, EXERCISING
from clearing.formulas import figure
from clearing.models import Booking, Delivery, Expiry
from exchange.engine.black import Option
from exchange.engine.exercise import assign
from exchange.engine.sentences import counted
from exchange.engine.units import to_decimal, to_scaled
from exchange.engine.vocabulary import Style
from exchange.models import Contract
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import option_terms


class Difference(NamedTuple):
    account: str
    symbol: str
    amount: Decimal
    """What the account is to receive."""
    working: str


class Series(NamedTuple):
    contract: Contract
    exercised: dict[str, int]
    """The lots that are exercised if it is in the money. A writer's are negative."""

    def in_the_money(self, price: Decimal) -> Decimal:
        call, strike = self.contract.series or (True, 0)
        return to_decimal(Option(call, strike, 0).intrinsic(to_scaled(price)))


def style_of(rulebook: Rulebook, expiry: Expiry) -> Style | None:
    """None for a future."""
    terms = option_terms(rulebook, expiry.contract.product, expiry.initial_day)
    return terms.style if terms else None


def differences(rulebook: Rulebook, expiry: Expiry, price: Decimal) -> list[Difference]:
    """From the price that has been paid. They add up to nothing."""
    style = style_of(rulebook, expiry)
    if style is None:
        return list(_of_future(expiry, price))
    return list(_of_options(expiry, price)) if style is Style.CASH else []


def closing_bookings(expiry: Expiry) -> QuerySet[Booking]:
    """Those that ended the positions in a future, or in a month of options."""
    own = Q(contract=expiry.pk) | Q(contract__symbol__startswith=f"{expiry.pk}-")
    return Booking.objects.filter(own, trading_day=expiry.closed_on or date.max, kind__in=(CLOSING, EXERCISING))


def lots_to_correct(expiry: Expiry) -> dict[str, int]:
    """A future's lots as it closed. Those of a paid delivery are left out: its payment undid the closing price."""
    held: Counter[str] = Counter()
    for account, lots in Booking.objects.filter(contract=expiry.pk, kind=CLOSING).values_list("account", "lots"):
        held[account] -= lots
    for delivery in Delivery.objects.filter(contract=expiry.pk, status=Delivery.Status.SETTLED):
        held[delivery.buyer_id] -= delivery.lots
        held[delivery.seller_id] += delivery.lots
    return {account: lots for account, lots in sorted(held.items()) if lots}


def series_of(expiry: Expiry) -> list[Series]:
    """Those with lots that could be exercised, assigned as the engine does it."""
    held: dict[str, Counter[str]] = defaultdict(Counter)
    for symbol, account, lots in closing_bookings(expiry).values_list("contract", "account", "lots"):
        held[symbol][account] -= lots
    kept, found = options.not_exercised(expiry.pk), []
    for contract in Contract.objects.filter(symbol__in=held):
        positions, notices = held[contract.pk], kept.get(contract.pk, {})
        longs = {account: lots - notices.get(account, 0) for account, lots in positions.items()}
        if exercised := {account: lots for account, lots in longs.items() if lots > 0}:
            written = {account: -lots for account, lots in positions.items() if lots < 0}
            assigned = assign(sum(exercised.values()), written)
            found.append(Series(contract, exercised | {account: -lots for account, lots in assigned.items()}))
    return found


def _of_future(expiry: Expiry, price: Decimal) -> Iterator[Difference]:
    size = expiry.contract.multiplier
    for account, lots in lots_to_correct(expiry).items():
        working = (
            f"Held {counted(lots, signed=True)} × ({figure(price)} − {figure(expiry.paid_price)}) × {figure(size)}"
        )
        yield Difference(account, expiry.pk, lots * (price - expiry.paid_price) * size, working)


def _of_options(expiry: Expiry, price: Decimal) -> Iterator[Difference]:
    for series in series_of(expiry):
        due, paid, size = series.in_the_money(price), series.in_the_money(expiry.paid_price), series.contract.multiplier
        for account, lots in sorted(series.exercised.items()) if due != paid else ():
            working = (
                f"At {figure(price)}: {counted(lots, signed=True)} × ({figure(due)} − {figure(paid)}) × {figure(size)}"
            )
            yield Difference(account, series.contract.pk, lots * (due - paid) * size, working)
