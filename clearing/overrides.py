"""Settlement prices that staff set, by hand or from JPX's daily file."""

from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError

from clearing import bounds
from clearing.files.jpx import read_settlement_prices
from clearing.models import PriceOverride, SettlementPrice
from clearing.volatility.published import Measure, import_options
from exchange.connection import venue_now
from exchange.engine.chains import SPREAD
from exchange.engine.commands import AskClearing
from exchange.files.changes import Change, Problems
from exchange.files.decoding import FileError
from exchange.models import Contract, ContractTerms, Outbox
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


def check(calendar: Calendar, override: PriceOverride) -> None:
    contract, day = override.contract, override.trading_day
    latest = SettlementPrice.objects.filter(contract=contract).first()
    if not calendar.is_open(day):
        raise ValidationError({"trading_day": f"{day} is not a trading day."})
    if latest and day < latest.trading_day:
        raise ValidationError(
            {"trading_day": f"Only the latest settlement, of {latest.trading_day}, can be corrected."}
        )
    if contract.last_trading_day and day > contract.last_trading_day:
        raise ValidationError({"trading_day": f"{contract} ends on {contract.last_trading_day}."})
    if contract.trade_type == SPREAD or (contract.trade_type == "option" and not contract.series):
        raise ValidationError({"contract": f"{contract} has no settlement price of its own."})
    if override.price % (tick := calendar.rulebook.nearest(day, ContractTerms, contract.product).tick):
        raise ValidationError({"price": f"{override.price} is not a multiple of the tick, {tick}."})
    try:
        bounds.check_price(contract, override.price)
    except ValueError as error:
        raise ValidationError({"price": f"{error}."}) from None


def have_applied(user: User, why: str) -> Outbox:
    """A day still to come takes the override at its close. One that has settled is corrected now."""
    return Outbox.queue(AskClearing(user.get_username(), why, "reprice"))


def import_jpx_file(user: User, name: str, data: bytes, day: date, measure: Measure | None = None) -> list[Change]:
    """Rows of products and months that the venue does not list are passed over.

    A series that has had an order gets its settlement price, and every one its volatility.
    """
    if day > (today := venue_now().date()):
        raise FileError(f"{name}: prices of {day} would be in the future: today is {today}")
    calendar, contracts = Calendar(Rulebook.stored()), Contract.objects.in_bulk()
    settled = dict(SettlementPrice.objects.filter(trading_day=day).values_list("contract", "price"))
    stands = settled | dict(
        PriceOverride.objects.filter(trading_day=day).order_by("pk").values_list("contract", "price")
    )
    why, overrides, changes, problems = f"JPX's file {name}"[:300], [], [], Problems()
    futures = read_settlement_prices(name, data, day)
    options = import_options(user.get_username(), name, data, day, measure)
    for symbol, (row, price) in (futures | options.settlement_prices).items():
        contract = contracts.get(symbol)
        if contract and (contract.listed or symbol in settled):
            overrides.append(PriceOverride(contract=contract, trading_day=day, price=price, why=why, by=user))
            if stands.get(symbol) != price:
                changes.append(Change(row.line, symbol, symbol not in stands, [("price", stands.get(symbol), price)]))
            with problems.of(row):
                overrides[-1].clean_fields(exclude=["contract", "by"])
                check(calendar, overrides[-1])
    problems.check()
    if not (overrides or options.months):
        raise FileError(f"{name} has no price of a contract that is listed here")
    PriceOverride.objects.bulk_create(overrides)
    have_applied(user, why)
    return changes + options.changes
