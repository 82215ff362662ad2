"""Options in clearing: their prices, premiums, margin scenarios, and notices about exercise."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Sum

from clearing.bookkeeper import EXERCISING
from clearing.formulas import Priced, figure, half_up
from clearing.funding import decide
from clearing.ledger import Posting
from clearing.models import Booking, Entry, ExerciseNotice, Expiry, Position, SettlementPrice, UnderlyingPrice
from clearing.models.ledger import CLEARING_HOUSE
from clearing.refusals import Objection
from exchange.engine.black import Option, days_to_expiry, implied_volatility
from exchange.engine.chains import future_symbol
from exchange.engine.commands import Exercise
from exchange.engine.rules import Underlying, band
from exchange.engine.scenarios import option_losses
from exchange.engine.units import to_decimal, to_scaled, to_text
from exchange.models import Contract, Product
from exchange.refusals import invalid
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import option_terms


def _underlying(rulebook: Rulebook, contract: Contract, day: date) -> tuple[date, Underlying] | None:
    """Its latest price up to that day, and that price's date."""
    terms, product = option_terms(rulebook, contract.product, day), rulebook.get(Product, contract.product)
    if terms is None or product is None:
        return None
    if terms.future:
        future = future_symbol(terms.future, contract.month)
        settled = SettlementPrice.objects.filter(contract=future, trading_day__lte=day).first()
        return (settled.trading_day, Underlying(to_scaled(settled.price), 0, 0, terms.volatility)) if settled else None
    row = UnderlyingPrice.objects.filter(underlying=product.underlying, date__lte=day).first()
    return (row.date, row.scaled._replace(volatility=row.scaled.volatility or terms.volatility)) if row else None


def underlying_close(rulebook: Rulebook, contract: Contract, day: date) -> Decimal | None:
    found = _underlying(rulebook, contract, day)
    return to_decimal(found[1].price) if found and found[0] == day else None


def model_of(rulebook: Rulebook, contract: Contract, day: date) -> tuple[Option, Underlying] | None:
    found = _underlying(rulebook, contract, day) if contract.series else None
    if found is None or contract.series is None:
        return None
    return Option(*contract.series, days_to_expiry(contract.last_trading_day, day)), found[1]


def theoretical(rulebook: Rulebook, contract: Contract, day: date) -> Priced | None:
    model, terms = model_of(rulebook, contract, day), option_terms(rulebook, contract.product, day)
    if model is None or terms is None:
        return None
    option, underlying = model
    value = option.value(underlying)
    tick = to_decimal(band(terms.ticks, value))
    inputs = f"underlying {figure(to_decimal(underlying.price))}, volatility {to_text(underlying.volatility)}%"
    return Priced(max(half_up(to_decimal(value), tick), tick), f"Black's formula: {inputs}, {option.days} days")


def describe_volatility(option: Option, underlying: Underlying, price: Decimal) -> str:
    implied = implied_volatility(option, underlying, to_scaled(price))
    return f"; implied volatility {to_text(implied)}%" if implied else ""


def scenario_losses(rulebook: Rulebook, contract: Contract, day: date, margin: int) -> tuple[int, ...]:
    terms, (call, strike) = option_terms(rulebook, contract.product, day), contract.series or (True, 0)
    if terms is None:
        return ()
    found = _underlying(rulebook, contract, day)
    base = found[1] if found else Underlying(strike, 0, 0, terms.volatility)
    option = Option(call, strike, days_to_expiry(contract.last_trading_day, day))
    return option_losses(option, base, terms, margin, contract.multiplier)


def pay_premiums(posting: Posting, contract: Contract, day: date) -> None:
    booked = Booking.objects.filter(trading_day=day, contract=contract).order_by("account", "price")
    for account, kind, price, lots in booked.values_list("account", "kind", "price").annotate(Sum("lots")):
        entry, deeds = (
            (Entry.Kind.EXERCISE, ("Assigned", "Exercised"))
            if kind == EXERCISING
            else (Entry.Kind.PREMIUM, ("Bought", "Sold"))
        )
        working = f"{deeds[lots < 0]} {abs(lots):,} lots × {figure(price)} × {figure(contract.multiplier)}"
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
