"""Physical delivery, from notice to payment."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db import transaction

from clearing import setbacks
from clearing.bounds import MAX_TOTAL
from clearing.formulas import figure
from clearing.ledger import Posting
from clearing.models import Delivery, DeliveryGrade, DeliveryTerms, Entry, Setback
from clearing.notices import ClearingNotice
from clearing.refusals import Objection
from exchange.engine.units import to_datetime, to_decimal
from exchange.models import Contract, Notice
from exchange.refusals import invalid
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import contract

Status = Delivery.Status


def pair(positions: dict[str, int], unit_lots: int) -> Iterator[tuple[str, str, int]]:
    """Seller, buyer and lots, in whole delivery units, the largest positions first."""

    def queue(sign: int) -> list[tuple[int, str]]:
        units = ((sign * lots // unit_lots, account) for account, lots in positions.items())
        return sorted((each for each in units if each[0] > 0), key=lambda each: (each[0], each[1]))

    sellers, buyers = queue(-1), queue(1)
    while sellers and buyers:
        (sold, seller), (bought, buyer) = sellers.pop(), buyers.pop()
        units = min(sold, bought)
        yield seller, buyer, units * unit_lots
        sellers += [(sold - units, seller)] * (sold > units)
        buyers += [(bought - units, buyer)] * (bought > units)


def terms_of(calendar: Calendar, found: Contract) -> DeliveryTerms | None:
    return calendar.rulebook.on(found.last_trading_day or date.max, DeliveryTerms, found.product)


def give_notice(
    calendar: Calendar, symbol: str, positions: dict[str, int], price: int, time_ms: int, today: date
) -> None:
    """Lots that make up no delivery unit have been settled in cash at the delivery price."""
    found = Contract.objects.get(pk=symbol)
    terms, period = terms_of(calendar, found), contract(calendar, symbol).period
    if terms is None or period is None:
        return
    first = max(calendar.roll(calendar.day_by(terms.first_day_id, period), 1), today)
    last = max(calendar.day_by(terms.last_day_id, period), first) if terms.last_day_id else first
    for seller, buyer, lots in pair(positions, terms.unit_lots):
        parties = {"contract": found, "seller_id": seller, "buyer_id": buyer}
        delivery = Delivery.objects.create(
            **parties, lots=lots, price=to_decimal(price), first_day=first, last_day=last
        )
        now, figures = to_datetime(time_ms), {"seller": seller, "buyer": buyer, "price": delivery.price}
        if first == last:
            _tell(delivery, now, ClearingNotice.DELIVERY_ON_DAY, day=first, **figures)
        else:
            _tell(delivery, now, ClearingNotice.DELIVERY_IN_PERIOD, first=first, last=last, **figures)


def _tell(delivery: Delivery, now: datetime, notice: ClearingNotice, **figures: object) -> None:
    sentence = notice(number=delivery.pk, lots=delivery.lots, symbol=delivery.contract_id, **figures)
    for account in (delivery.seller_id, delivery.buyer_id):
        Notice.send(sentence, now, account)


def _advance(delivery: Delivery, before: Delivery.Status, **changes: object) -> None:
    if not Delivery.objects.filter(pk=delivery.pk, status=before).update(**changes):
        raise invalid(Objection.DELIVERY_OUT_OF_STEP(number=delivery.pk))
    delivery.refresh_from_db()


@transaction.atomic
def tender(
    calendar: Calendar, delivery: Delivery, now: datetime, day: date, point: str, grade: DeliveryGrade | None
) -> None:
    if not delivery.first_day <= day <= delivery.last_day or not calendar.is_open(day):
        raise invalid(Objection.NOT_A_DELIVERY_DAY(first=delivery.first_day, last=delivery.last_day), "day")
    if grade and abs(grade.differential) * delivery.contract.multiplier * delivery.lots > MAX_TOTAL:
        raise invalid(Objection.GRADE_OVER_TOTAL(most=MAX_TOTAL), "grade")
    quality = {"grade": grade.name, "differential": grade.differential} if grade else {}
    _advance(delivery, Status.NOTICE, status=Status.TENDERED, day=day, point=point, **quality)
    amount = delivery.payment.normalize()
    _tell(delivery, now, ClearingNotice.DELIVERY_TENDERED, day=day, point=point, grade=delivery.grade, amount=amount)


def confirm_receipt(delivery: Delivery) -> None:
    _advance(delivery, Status.TENDERED, status=Status.RECEIVED)


def pay_due(posting: Posting, day: date, today: date | None = None) -> None:
    """`today` dates the entries, where `day` has closed already."""
    setbacks.forget(Setback.Job.DELIVERY)
    for delivery in (
        Delivery.objects.filter(status=Status.RECEIVED, day__lte=day).select_related("contract").order_by("id")
    ):
        with setbacks.isolated(Setback.Job.DELIVERY, f"delivery {delivery.pk}", day), posting.part(today) as part:
            _pay(part, delivery, day)


def _pay(posting: Posting, delivery: Delivery, day: date) -> None:
    price = (
        f"({figure(delivery.price)} {delivery.differential:+,})" if delivery.differential else figure(delivery.price)
    )
    working = f"Delivery {delivery.pk}: {price} × {figure(delivery.contract.multiplier)} × {delivery.lots:,} lots"
    parties = delivery.buyer_id, delivery.seller_id
    posting.pay(day, Entry.Kind.DELIVERY, *parties, delivery.payment, working, delivery.contract_id)
    _advance(delivery, Status.RECEIVED, status=Status.SETTLED)
