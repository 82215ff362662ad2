"""Options in clearing: their prices, premiums, margin scenarios, and notices about exercise."""

from collections import defaultdict
from datetime import date, datetime
from decimal import ROUND_CEILING, Decimal

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Sum

from clearing.bookkeeper import EXERCISING
from clearing.formulas import Priced, figure, half_up
from clearing.funding import decide
from clearing.ledger import Posting
from clearing.models import Booking, Entry, ExerciseNotice, Expiry, Position
from clearing.models.ledger import CLEARING_HOUSE
from clearing.refusals import Objection
from clearing.spots import Spots
from exchange.engine.black import Option, implied_volatility
from exchange.engine.commands import Exercise
from exchange.engine.rules import Underlying, band
from exchange.engine.scenarios import option_losses
from exchange.engine.sentences import counted
from exchange.engine.units import to_decimal, to_scaled, to_text
from exchange.models import Contract
from exchange.refusals import invalid
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import option_terms


def underlying_close(rulebook: Rulebook, contract: Contract, day: date) -> Decimal | None:
    """Exercise goes by a price that was set for the day, never by one that stands in for it."""
    spot = Spots(rulebook, day).of(contract)
    return to_decimal(spot.underlying.price) if spot and spot.is_of_the_day and not spot.moved else None


def model_of(rulebook: Rulebook, contract: Contract, day: date) -> tuple[Option, Underlying] | None:
    """None where the underlying has no price for the day."""
    spots = Spots(rulebook, day)
    spot = spots.of(contract) if contract.series else None
    return (spots.option(contract), spot.underlying) if spot and spot.is_of_the_day else None


def theoretical(rulebook: Rulebook, contract: Contract, day: date, spots: Spots | None = None) -> Priced | None:
    spots = spots or Spots(rulebook, day)
    spot, terms = spots.of(contract), option_terms(rulebook, contract.product, day)
    if not (contract.series and spot and spot.is_of_the_day and terms) or spot.is_quiet:
        return None
    option, underlying = spots.option(contract), spot.underlying
    value = option.value(underlying)
    tick = to_decimal(band(terms.ticks, value))
    source = f" ({spot.moved})" if spot.moved else ""
    inputs = f"underlying {figure(to_decimal(underlying.price))}{source}, volatility {to_text(underlying.volatility)}%"
    if underlying.interest or underlying.dividend:
        inputs += f", interest {to_text(underlying.interest)}%, yield {to_text(underlying.dividend)}%"
    exact = to_decimal(value)
    price = (exact / tick).to_integral_value(ROUND_CEILING) * tick if terms.rounds_up else half_up(exact, tick)
    return Priced(max(price, tick), f"Black's formula: {inputs}, {option.days} days{', rounded up' * terms.rounds_up}")


def describe_volatility(option: Option, underlying: Underlying, price: Decimal) -> str:
    implied = implied_volatility(option, underlying, to_scaled(price))
    return f"; implied volatility {to_text(implied)}%" if implied else ""


def describe_underlying(contract: Contract, spots: Spots, price: Decimal) -> str:
    """The end of a series' working."""
    spot = spots.of(contract)
    if spot is None or not spot.is_of_the_day:
        return "; the underlying has no price for the day"
    quiet = "; the index has no price for the day, and its future no trade" if spot.is_quiet else ""
    return quiet + describe_volatility(spots.option(contract), spot.underlying, price)


def scenario_losses(
    rulebook: Rulebook, contract: Contract, day: date, margin: int, spots: Spots | None = None
) -> tuple[int, ...]:
    """`spots` are those of the day whose prices the margin goes by, where that is not `day`."""
    spots = spots or Spots(rulebook, day)
    terms, option = option_terms(rulebook, contract.product, day), spots.option(contract, day)
    if terms is None:
        return ()
    spot = spots.of(contract, day)
    base = spot.underlying if spot else Underlying(option.strike, 0, 0, terms.volatility)
    return option_losses(option, base, terms, margin, contract.multiplier)


def pay_premiums(posting: Posting, contract: Contract, day: date) -> None:
    booked = Booking.objects.filter(trading_day=day, contract=contract, settled=False).order_by("account", "price")
    for account, kind, price, lots in booked.values_list("account", "kind", "price").annotate(Sum("lots")):
        entry, deeds = (
            (Entry.Kind.EXERCISE, ("Assigned", "Exercised"))
            if kind == EXERCISING
            else (Entry.Kind.PREMIUM, ("Bought", "Sold"))
        )
        working = f"{deeds[lots < 0]} {counted(abs(lots))} × {figure(price)} × {figure(contract.multiplier)}"
        posting.pay(day, entry, account, CLEARING_HOUSE, lots * price * contract.multiplier, working, contract.symbol)


@transaction.atomic
def give_notice(user: User, now: datetime, held: Position, exercise: bool, lots: int) -> ExerciseNotice:
    """A later no-exercise notice replaces an earlier one."""
    if lots > max(held.net, 0):
        raise invalid(Objection.TOO_FEW_FOR_NOTICE(account=held.account_id, held=max(held.net, 0), lots=lots))
    if Expiry.objects.filter(pk=held.contract_id.rpartition("-")[0], sent=True).exists():
        raise invalid(Objection.EXERCISE_OVER(symbol=held.contract_id))
    notice = ExerciseNotice.objects.create(
        by=user, asked=now, account=held.account, contract=held.contract, exercise=exercise, lots=lots
    )
    decide(
        notice, user, Exercise(user.get_username(), "", held.account_id, held.contract_id, lots) if exercise else None
    )
    return notice


def not_exercised(month_symbol: str) -> dict[str, dict[str, int]]:
    kept: dict[str, dict[str, int]] = defaultdict(dict)
    for notice in ExerciseNotice.objects.filter(
        exercise=False, contract__symbol__startswith=f"{month_symbol}-"
    ).order_by("id"):
        kept[notice.contract_id][notice.account_id] = notice.lots
    return kept
