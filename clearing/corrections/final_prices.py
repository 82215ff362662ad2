"""Correcting a final price. What has been booked stands, and new entries pay the difference."""

from datetime import date, datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from clearing import bounds, deliveries, delivery_margin, final_values, margin, options, proposals
from clearing.endings import carried
from clearing.formulas import figure, final_working
from clearing.ledger import Posting, rule_of
from clearing.models import Booking, Delivery, Entry, Expiry, FinalPriceCorrection, Position, SettlementPrice
from clearing.models.ledger import CLEARING_HOUSE
from clearing.notices import ClearingNotice
from clearing.refusals import Objection
from exchange.engine.commands import AskClearing
from exchange.engine.sentences import counted
from exchange.engine.units import to_datetime
from exchange.engine.vocabulary import Style
from exchange.models import Notice, Outbox
from exchange.refusals import invalid
from exchange.rulebook.days import Calendar

TASK = "final_price"


def ended_alike(calendar: Calendar, expiry: Expiry) -> QuerySet[Expiry]:
    """The minis and options that took the same price on the same day, and so share its mistake."""
    alike = proposals.on_same_underlying(calendar, expiry).filter(price=expiry.price, sq_day=expiry.sq_day)
    return alike.exclude(pk=expiry.pk).order_by("contract")


@transaction.atomic
def correct(calendar: Calendar, symbols: list[str], price: Decimal, by: str, why: str, now: datetime) -> Outbox:
    """All of these expiries, or none. Clearing pays the differences when it reads the request."""
    if not why.strip():
        raise invalid(Objection.REASON_MISSING(), "why")
    for expiry in Expiry.objects.select_for_update().filter(pk__in=symbols).order_by("pk"):
        _check(calendar, expiry, price)
        before = expiry.price
        FinalPriceCorrection.objects.create(expiry=expiry, time=now, before=before, price=price, why=why, by=by)
        expiry.price, expiry.staff_price, expiry.provisional, expiry.why = price, price, False, why
        expiry.working += f"\nCorrected by staff from {figure(before)} to {figure(price)}: {why}"
        expiry.save(update_fields=["price", "staff_price", "provisional", "why", "working"])
        Notice.send(ClearingNotice.FINAL_PRICE_CORRECTED(symbol=expiry.pk, before=before, price=price, why=why), now)
    return Outbox.queue(AskClearing(by, why, TASK))


def _check(calendar: Calendar, expiry: Expiry, price: Decimal) -> None:
    if expiry.price is None:
        raise invalid(Objection.NO_FINAL_PRICE(symbol=expiry.pk))
    if price == expiry.price:
        raise invalid(Objection.SAME_FINAL_PRICE(symbol=expiry.pk, price=price), "price")
    if expiry.sent and expiry.paid_price is None:
        raise invalid(Objection.BEING_CLOSED(symbol=expiry.pk))
    try:
        proposals.check_payable(expiry, price)
    except ValueError as error:
        raise ValidationError({"price": f"{error}."}) from None
    if expiry.paid_price is None:
        return
    _check_exercises(calendar, expiry, price)
    owed = final_values.differences(calendar.rulebook, expiry, price)
    if sum(each.amount for each in owed if each.amount > 0) > bounds.MAX_TOTAL:
        raise invalid(Objection.CORRECTION_OVER_TOTAL(most=bounds.MAX_TOTAL), "price")
    paid = Delivery.objects.filter(contract=expiry.pk, status=Delivery.Status.SETTLED)
    if paid.exists() and not final_values.lots_to_correct(expiry):
        raise invalid(Objection.DELIVERIES_ALL_PAID(symbol=expiry.pk))


def _turned(expiry: Expiry, price: Decimal) -> list[final_values.Series]:
    """The series that are in the money at only one of this price and the one that was paid."""
    return [
        series
        for series in final_values.series_of(expiry)
        if bool(series.in_the_money(price)) != bool(series.in_the_money(expiry.paid_price))
    ]


def _check_exercises(calendar: Calendar, expiry: Expiry, price: Decimal) -> None:
    style = final_values.style_of(calendar.rulebook, expiry)
    for series in _turned(expiry, price) if style in (Style.FUTURE, Style.SHARES) else ():
        if style is Style.FUTURE:
            raise invalid(Objection.EXERCISE_MADE_FUTURES(symbol=series.contract.pk, price=price))
        if paid := Delivery.objects.filter(contract=series.contract, status=Delivery.Status.SETTLED).first():
            raise invalid(Objection.SHARES_PAID_FOR(symbol=series.contract.pk, price=price, number=paid.pk))


def pay_difference(calendar: Calendar, expiry: Expiry, time_ms: int, today: date) -> None:
    """Bring a closed contract's money and deliveries from the price that was paid to the one that stands."""
    _check_exercises(calendar, expiry, expiry.price)
    correction, posting = expiry.corrections.filter(price=expiry.price).first(), Posting(time_ms)
    kind = Entry.Kind.FINAL_CORRECTED if correction else Entry.Kind.TRUE_UP
    if owed := final_values.differences(calendar.rulebook, expiry, expiry.price):
        _pay_closing_now(calendar, posting, expiry)
    for each in owed:
        working = f"{each.working}: {correction.why}" if correction else each.working
        posting.pay(today, kind, CLEARING_HOUSE, each.account, each.amount, working, each.symbol)
    posting.post()
    if final_values.style_of(calendar.rulebook, expiry) is Style.SHARES:
        _exercise_again(calendar, expiry, correction, time_ms, today)
    for delivery in deliveries.unfinished().filter(contract=expiry.pk):
        deliveries.reprice(delivery, expiry.price, to_datetime(time_ms))
    deliveries.reserve_due(today)
    review = Posting(time_ms)
    for account in sorted(posting.accounts):
        margin.review_call(calendar, review, account)
    review.post()
    closing = SettlementPrice.objects.filter(contract=expiry.pk, trading_day=expiry.closed_on or today)
    closing.update(working=final_working(expiry.closed_at, expiry.price))
    expiry.paid_price = expiry.price
    expiry.save(update_fields=["paid_price"])


def _pay_closing_now(calendar: Calendar, posting: Posting, expiry: Expiry) -> None:
    """The closing price is paid at that day's end. Before then, one side would lose the difference and not have it."""
    day, contract, price = expiry.closed_on, expiry.contract, expiry.closed_at
    waiting = final_values.closing_bookings(expiry).filter(settled=False)
    if day is None or not waiting.exists():
        return
    if final_values.style_of(calendar.rulebook, expiry):
        for series in {booking.contract for booking in waiting.select_related("contract")}:
            options.pay_premiums(posting, series, day)
            Booking.objects.filter(contract=series, trading_day=day).update(settled=True)
        return
    held, size = Position.objects.filter(contract=contract).exclude(settled_net=0), contract.multiplier
    rule = rule_of(carried(calendar.rulebook, contract.pk, contract.last_trading_day).final)
    for account, lots, before in held.values_list("account", "settled_net", "settled_price"):
        working = f"Held {counted(lots, signed=True)} × ({figure(price)} − {figure(before)}) × {figure(size)}"
        amount = lots * (price - before) * size
        posting.pay(day, Entry.Kind.FINAL, CLEARING_HOUSE, account, amount, working, contract.pk, rule)
    held.update(settled_price=price)


def _exercise_again(
    calendar: Calendar, expiry: Expiry, correction: FinalPriceCorrection | None, time_ms: int, today: date
) -> None:
    """A share option's price decides only whether its shares are delivered, and the margin of its writers."""
    by, why = (correction.by, correction.why) if correction else ("the venue", "The final price has changed")
    for series in _turned(expiry, expiry.price):
        call, strike = series.contract.series or (True, 0)
        if series.in_the_money(expiry.price):
            shares = {account: lots if call else -lots for account, lots in series.exercised.items()}
            deliveries.give_notice(calendar, series.contract.pk, shares, strike, time_ms, today)
        else:
            for delivery in deliveries.unfinished().filter(contract=series.contract):
                deliveries.end(delivery, by, why, to_datetime(time_ms))
    posting = Posting(time_ms)
    delivery_margin.tell_engine(calendar.rulebook, posting, today)
    posting.post()
