"""Physical delivery, from notice to payment."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from clearing import delivery_margin, setbacks, unsettled
from clearing.bounds import MAX_TOTAL
from clearing.endings import carried
from clearing.formulas import figure
from clearing.ledger import Posting
from clearing.models import Balance, Delivery, DeliveryGrade, DeliveryTerms, Entry, Setback, StandardGrade
from clearing.notices import ClearingNotice
from clearing.refusals import Objection
from exchange.engine.commands import AskClearing, ReservePayment
from exchange.engine.sentences import counted
from exchange.engine.units import to_datetime, to_decimal, to_scaled
from exchange.models import Contract, Notice, Outbox
from exchange.refusals import invalid
from exchange.rulebook.book import Rulebook
from exchange.rulebook.carried import listing_of
from exchange.rulebook.days import Calendar

Status = Delivery.Status
PAYABLE = (Status.RECEIVED, Status.DEFAULT)
REVIEW = AskClearing("the venue", "A delivery has moved on", "deliveries")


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
    return carried(calendar.rulebook, found.symbol, found.last_trading_day).delivery


def standard_grade(rulebook: Rulebook, found: Contract) -> StandardGrade | None:
    """A contract that traded before its product's grade was recorded takes the rulebook's."""
    own = carried(rulebook, found.symbol, found.last_trading_day).grade
    return own or rulebook.on(found.last_trading_day or date.max, StandardGrade, found.product)


def give_notice(
    calendar: Calendar, symbol: str, positions: dict[str, int], price: int, time_ms: int, today: date
) -> None:
    """Lots that make up no delivery unit have been settled in cash at the delivery price, and keep no margin."""
    _pair_off(calendar, symbol, positions, price, time_ms, today)
    posting = Posting(time_ms)
    delivery_margin.tell_engine(calendar.rulebook, posting, today, [(account, symbol) for account in positions])
    posting.post()
    reserve_due(today)


def _pair_off(
    calendar: Calendar, symbol: str, positions: dict[str, int], price: int, time_ms: int, today: date
) -> None:
    found = Contract.objects.get(pk=symbol)
    terms, period = terms_of(calendar, found), listing_of(calendar.rulebook, found).period
    if terms is None or period is None:
        return
    own = carried(calendar.rulebook, found.symbol, found.last_trading_day)
    first = max(calendar.roll(own.day_by(calendar, terms.first_day_id, period), 1), today)
    last = max(own.day_by(calendar, terms.last_day_id, period), first) if terms.last_day_id else first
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
    Outbox.queue(REVIEW)


@transaction.atomic
def confirm_receipt(delivery: Delivery) -> None:
    _advance(delivery, Status.TENDERED, status=Status.RECEIVED)
    Outbox.queue(REVIEW)


@transaction.atomic
def end(delivery: Delivery, by: str, why: str, now: datetime) -> Outbox:
    """Nothing is paid, and both sides have their margin back. What they owe each other is settled outside."""
    if not why.strip():
        raise invalid(Objection.REASON_MISSING(), "why")
    if not unfinished().filter(pk=delivery.pk).update(status=Status.ENDED, ended_by=by, why=why):
        raise invalid(Objection.DELIVERY_DONE(number=delivery.pk))
    delivery.refresh_from_db()
    _tell(delivery, now, ClearingNotice.DELIVERY_ENDED, why=why)
    return Outbox.queue(AskClearing(by, why, REVIEW.task, delivery.pk))


def reprice(delivery: Delivery, price: Decimal, now: datetime) -> None:
    """Call `reserve_due` afterwards, as the payment has changed."""
    delivery.price = price
    delivery.save(update_fields=["price"])
    _tell(delivery, now, ClearingNotice.DELIVERY_REPRICED, price=price, amount=delivery.payment.normalize())


def unfinished() -> QuerySet[Delivery]:
    return Delivery.objects.exclude(status__in=Delivery.DONE)


def _due_by(day: date) -> Q:
    return Q(day__lte=day) | Q(day=None, last_day__lte=day)


def held_up(today: date) -> QuerySet[Delivery]:
    """Past their day, with no tender or no receipt."""
    return Delivery.objects.filter(_due_by(today - timedelta(1)), status__in=(Status.NOTICE, Status.TENDERED))


def reserve_due(today: date) -> None:
    """From the delivery day on, the engine keeps the payment from being withdrawn. Call it after posting payments.

    Clearing reads the journal behind the engine, so a balance that it sees is safe to pay from only after that.
    """
    wanted = (_due_by(today) & ~Q(status__in=Delivery.DONE)) | ~Q(reserved=0)
    for delivery in Delivery.objects.filter(wanted).select_related("contract").order_by("id"):
        amount = _owed(delivery) if delivery.status not in Delivery.DONE else Decimal(0)
        if amount != delivery.reserved:
            Delivery.objects.filter(pk=delivery.pk).update(reserved=amount, reserve_stands=False)
            Outbox.queue(ReservePayment(delivery.buyer_id, delivery.pk, to_scaled(amount)))


def _owed(delivery: Delivery) -> Decimal:
    return max(delivery.payment, Decimal(0))


def note_reserve(command: ReservePayment) -> bool:
    """Returns whether the payment may have been waiting for it."""
    asked = Delivery.objects.filter(pk=command.delivery, reserved=to_decimal(command.amount))
    asked.update(reserve_stands=True)
    return asked.filter(status__in=PAYABLE).exists()


def pay_due(posting: Posting, day: date, today: date | None = None) -> None:
    """`today` dates the entries, where `day` has closed already. What one delivery pays may fund another."""
    setbacks.forget(Setback.Job.DELIVERY)
    due = Delivery.objects.filter(status__in=PAYABLE, day__lte=day).select_related("contract").order_by("id")
    waiting = [each for each in due if not _owed(each) or (each.reserve_stands and each.reserved == each.payment)]
    parties: list[tuple[str, str]] = []
    while True:
        unfunded = []
        for delivery in waiting:
            if _owed(delivery) and not _is_funded(delivery, today):
                unfunded.append(delivery)
                continue
            with setbacks.isolated(Setback.Job.DELIVERY, f"delivery {delivery.pk}", day), posting.part(today) as part:
                _pay(part, delivery, day)
                parties += sides(delivery)
        if len(unfunded) == len(waiting):
            break
        waiting = unfunded
    for delivery in unfunded:
        if Delivery.objects.filter(pk=delivery.pk, status=Status.RECEIVED).update(status=Status.DEFAULT):
            _tell_of_payment(delivery, posting, ClearingNotice.DELIVERY_IN_DEFAULT)
    if parties:
        delivery_margin.tell_engine(Rulebook.stored(), posting, today or day, parties)


def sides(delivery: Delivery) -> list[tuple[str, str]]:
    return [(account, delivery.contract_id) for account in (delivery.seller_id, delivery.buyer_id)]


def _is_funded(delivery: Delivery, today: date | None) -> bool:
    """By cash alone: securities cover margin, never a payment. Between closes, `today`'s losses come first."""
    balance = Balance.objects.filter(account=delivery.buyer_id).first()
    if balance is None or balance.amount < delivery.payment:
        return False
    lost = unsettled.loss(Calendar(Rulebook.stored()), delivery.buyer_id, today) if today else 0
    return balance.amount - lost >= delivery.payment


def _tell_of_payment(delivery: Delivery, posting: Posting, notice: ClearingNotice) -> None:
    _tell(delivery, to_datetime(posting.time_ms), notice, buyer=delivery.buyer_id, amount=delivery.payment.normalize())


def _pay(posting: Posting, delivery: Delivery, day: date) -> None:
    price = (
        f"({figure(delivery.price)} {delivery.differential:+,})" if delivery.differential else figure(delivery.price)
    )
    working = f"Delivery {delivery.pk}: {price} × {figure(delivery.contract.multiplier)} × {counted(delivery.lots)}"
    parties = delivery.buyer_id, delivery.seller_id
    posting.pay(day, Entry.Kind.DELIVERY, *parties, delivery.payment, working, delivery.contract_id)
    if delivery.status == Status.DEFAULT:
        _tell_of_payment(delivery, posting, ClearingNotice.DELIVERY_MADE_GOOD)
    _advance(delivery, Status(delivery.status), status=Status.SETTLED)
