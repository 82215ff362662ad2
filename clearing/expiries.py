"""Taking expired contracts to their end, inside the clearing house's own transaction."""

from contextlib import suppress
from datetime import date, timedelta

from django.db.models import F

from clearing import deliveries, delivery_margin, options, proposals, setbacks
from clearing.corrections import final_prices
from clearing.final.collisions import Expiring, common_settlement_day
from clearing.final.methods import DOMESTIC, Method
from clearing.models import Expiry, Position, Setback
from exchange.engine.commands import CloseContract
from exchange.engine.events import ContractClosed
from exchange.engine.units import to_datetime, to_decimal, to_scaled
from exchange.models import Contract, Outbox, Product
from exchange.rulebook.days import Calendar

LOOK_AHEAD = timedelta(14)


def look_ahead(calendar: Calendar, time_ms: int, ended_day: date) -> None:
    """Put what is coming before staff, and confirm what needs nothing from them: the venue made those prices itself."""
    setbacks.forget(Setback.Job.FINAL_PRICE)
    symbols = Position.objects.filter(live=True).order_by().values_list("contract", flat=True).distinct()
    held = {"-".join(symbol.split("-")[:2]) for symbol in symbols}
    for contract in Contract.objects.filter(symbol__in=held, last_trading_day__lte=ended_day + LOOK_AHEAD):
        with setbacks.isolated(Setback.Job.FINAL_PRICE, contract.symbol, ended_day):
            initial_day = proposals.ending_of(calendar, contract).initial_day
            expiry = Expiry.objects.get_or_create(contract=contract, defaults={"initial_day": initial_day})[0]
            if expiry.price is None:
                Expiry.objects.filter(pk=expiry.pk).update(initial_day=initial_day)
    for expiry in Expiry.objects.filter(price=None, initial_day__lte=ended_day).select_related("contract"):
        with setbacks.isolated(Setback.Job.FINAL_PRICE, expiry.pk, ended_day):
            ours = proposals.ending_of(calendar, expiry.contract).method in (None, Method.LARGE_OPENING, Method.FUTURE)
            if ours and not (expiry.declared or expiry.staff_price or expiry.files.exists()):
                with suppress(ValueError):
                    proposals.record(expiry, proposals.propose(calendar, expiry), "the venue", to_datetime(time_ms))


def settle_due(calendar: Calendar, time_ms: int, today: date) -> None:
    """Have the engine close what settles on this trading day, and pay differences from provisional prices."""
    setbacks.forget(Setback.Job.EXPIRY)
    for expiry in Expiry.objects.filter(sent=False).exclude(price=None).select_related("contract"):
        with setbacks.isolated(Setback.Job.EXPIRY, expiry.pk, today):
            day = payment_day(calendar, expiry)
            expiry.payment_day, expiry.sent = day and max(day, today), day is not None and day <= today
            expiry.save(update_fields=["payment_day", "sent"])
            if expiry.sent:
                margin = _delivery_margin(calendar, expiry.contract, today)
                Outbox.queue(
                    CloseContract(expiry.pk, to_scaled(expiry.price), options.not_exercised(expiry.pk), margin)
                )
    for expiry in Expiry.objects.exclude(paid_price=None).exclude(paid_price=F("price")).select_related("contract"):
        with setbacks.isolated(Setback.Job.EXPIRY, expiry.pk, today):
            final_prices.pay_difference(calendar, expiry, time_ms, today)


def _delivery_margin(calendar: Calendar, contract: Contract, today: date) -> int:
    deliverable = contract.trade_type in (Product.TradeType.PHYSICAL, Product.TradeType.OPTION)
    if deliverable and deliveries.terms_of(calendar, contract):
        return delivery_margin.per_lot(calendar.rulebook, contract, today)
    return 0


def payment_day(calendar: Calendar, expiry: Expiry) -> date | None:
    """None while it waits for another index's SQ."""
    together = [expiry]
    if proposals.ending_of(calendar, expiry.contract).method in DOMESTIC:
        others = Expiry.objects.filter(initial_day=expiry.initial_day).exclude(pk=expiry.pk).select_related("contract")
        domestic = (each for each in others if proposals.ending_of(calendar, each.contract).method in DOMESTIC)
        together += [each for each in domestic if each.sq_day or proposals.has_positions(each.pk)]
    return common_settlement_day(
        calendar, (Expiring(each.pk, False, each.initial_day, each.sq_day) for each in together)
    )


def mark_closed(calendar: Calendar, event: ContractClosed) -> None:
    expiry = Expiry.objects.select_related("contract").filter(pk=event.symbol).first()
    if expiry is None:
        return  # An option series: its month follows.
    expiry.closed_on, expiry.closed_at, expiry.paid_price = event.trading_day, *[to_decimal(event.price)] * 2
    expiry.save(update_fields=["closed_on", "closed_at", "paid_price"])
    if expiry.contract.trade_type == Product.TradeType.PHYSICAL:
        deliveries.give_notice(calendar, event.symbol, event.positions, event.price, event.time_ms, event.trading_day)
