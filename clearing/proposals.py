"""What a venue's own inputs say an expiry's day and price should be, and staff's confirmation of that."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet

from clearing import bounds, options
from clearing.bookkeeper import CLOSING
from clearing.files.prices import PriceFiles
from clearing.final.case import Missing, Proposal
from clearing.final.collisions import Expiring, adopts_from
from clearing.final.failures import failure_in
from clearing.final.methods import NEEDS, POSTPONABLE, USUAL_NEED, Ending, Method
from clearing.models import Booking, Expiry, Position, PriceFile, SettlementPrice
from clearing.notices import ClearingNotice
from exchange.engine.commands import AskClearing
from exchange.engine.units import JST, MAX_PRICE, to_decimal, to_scaled
from exchange.engine.vocabulary import ON_BOOK
from exchange.models import Contract, Notice, Outbox, Product
from exchange.rulebook.carried import listing_of
from exchange.rulebook.days import Calendar, days_between

CONTINGENCY_CODES = ("sq_may_be_postponed", "sq_stays")


def ending_of(calendar: Calendar, found: Contract) -> Ending:
    return Ending(calendar, listing_of(calendar.rulebook, found))


def positions_in(symbol: str) -> QuerySet[Position]:
    """In a future, or in any series of a month of options."""
    return Position.objects.filter(Q(contract=symbol) | Q(contract__symbol__startswith=f"{symbol}-"), live=True)


def has_positions(symbol: str) -> bool:
    return positions_in(symbol).exclude(net=0).exists()


def on_same_underlying(calendar: Calendar, expiry: Expiry) -> QuerySet[Expiry]:
    underlying = {product.code: product.underlying for product in calendar.rulebook.all(Product)}
    related = [code for code in underlying if underlying[code] == underlying[expiry.contract.product]]
    return Expiry.objects.filter(contract__product__in=related).select_related("contract")


def files_for(calendar: Calendar, expiry: Expiry) -> QuerySet[PriceFile]:
    """Contracts on one underlying and day share their files and their declarations."""
    return PriceFile.objects.filter(
        expiry__in=on_same_underlying(calendar, expiry).filter(initial_day=expiry.initial_day)
    )


def _own_proposal(calendar: Calendar, expiry: Expiry) -> Proposal:
    ending = ending_of(calendar, expiry.contract)
    if expiry.staff_price:
        return Proposal(expiry.staff_price, expiry.initial_day, (f"Set by staff: {expiry.why}",))
    if ending.rule is None:
        return _delivery_price(expiry, ending)
    if ending.method is Method.LARGE_OPENING and (opening := _opening_price(expiry, ending)):
        return opening
    known = ending.method is Method.FUTURE or (ending.method is Method.PUBLISHED and not files_for(calendar, expiry))
    if known and (price := options.underlying_close(calendar.rulebook, expiry.contract, ending.last_day)):
        return Proposal(price, expiry.initial_day, (f"The underlying's price on {ending.last_day}",))
    files = _price_files(calendar, expiry)
    if not files.files:
        raise Missing(f"It needs {NEEDS.get(Method(ending.rule.method), USUAL_NEED)}")
    siblings = _siblings(calendar, expiry)
    halted = {
        day
        for each in siblings
        if each.halted_from
        for day in days_between(each.halted_from, each.halted_to or each.halted_from)
    }
    return ending.propose(files, halted, late=any(each.late for each in siblings), may_postpone=_may_postpone(siblings))


def _price_files(calendar: Calendar, expiry: Expiry) -> PriceFiles:
    return PriceFiles([(name, bytes(data)) for name, data in files_for(calendar, expiry).values_list("name", "data")])


def _siblings(calendar: Calendar, expiry: Expiry) -> list[Expiry]:
    """With the expiry itself, which comes last."""
    alike = on_same_underlying(calendar, expiry).filter(initial_day=expiry.initial_day)
    return [*alike.exclude(pk=expiry.pk), expiry]


def _may_postpone(siblings: list[Expiry]) -> bool:
    return not any(each.waived for each in siblings) and any(has_positions(each.pk) for each in siblings)


def try_file(calendar: Calendar, expiry: Expiry, name: str, data: bytes) -> None:
    """Raises a FileError if the file is not one that this contract's method can read."""
    with suppress(Missing):
        ending_of(calendar, expiry.contract).propose(PriceFiles([(name, data)]))


def _delivery_price(expiry: Expiry, ending: Ending) -> Proposal:
    if expiry.contract.trade_type != Product.TradeType.PHYSICAL:
        raise Missing(f"{expiry.contract.product} has no final settlement rule")
    settled = SettlementPrice.objects.filter(contract=expiry.pk, trading_day__gte=ending.last_day).first()
    if settled is None:
        raise Missing(f"It needs the settlement price of {ending.last_day}")
    return Proposal(
        settled.price, expiry.initial_day, (f"The delivery price is the settlement price of {ending.last_day}",)
    )


def _opening_price(expiry: Expiry, ending: Ending) -> Proposal | None:
    large, day = f"{ending.rule and ending.rule.large_id}-{expiry.contract.month}", expiry.initial_day
    trades = Booking.objects.filter(trading_day=day, contract=large, session="day", kind__in=ON_BOOK, cancelled=False)
    first = trades.filter(time__gte=datetime.combine(day, time(), JST)).last()
    return Proposal(first.price, day, (f"The opening price of {large} on {day}",)) if first else None


def propose(calendar: Calendar, expiry: Expiry) -> Proposal:
    """Raises a ValueError that says what is missing or wrong."""
    own, ending = _own_proposal(calendar, expiry), ending_of(calendar, expiry.contract)
    if not 0 < to_scaled(own.price) <= MAX_PRICE:
        raise Missing(f"The inputs give {own.price}, which cannot be a price")
    if not ending.listing.flexible or expiry.staff_price:
        return own
    others: dict[Expiring, Proposal] = {}
    nearby = Q(sq_day=own.sq_day) | Q(initial_day__lte=own.sq_day, price=None)
    for other in on_same_underlying(calendar, expiry).filter(nearby).exclude(initial_day=expiry.initial_day):
        try:
            theirs = Proposal(other.price, other.sq_day, ()) if other.sq_day else _own_proposal(calendar, other)
        except ValueError as error:
            if own.sq_day == other.initial_day:
                raise Missing(f"It takes the SQ of {other}, which is not known: {error}") from None
            continue
        others[
            Expiring(other.pk, ending_of(calendar, other.contract).listing.flexible, other.initial_day, theirs.sq_day)
        ] = theirs
    if source := adopts_from(Expiring(expiry.pk, True, expiry.initial_day, own.sq_day), others):
        working = (f"The SQ of {source.symbol}, whose SQ day is also {own.sq_day}",)
        return Proposal(others[source].price, own.sq_day, working, warnings=others[source].warnings)
    return own


def record(expiry: Expiry, proposal: Proposal, by: str, now: datetime) -> None:
    expiry.price, expiry.provisional, expiry.confirmed_by = proposal.price, proposal.provisional, by
    expiry.sq_day = expiry.sq_day if expiry.sent else proposal.sq_day
    expiry.working = "\n".join([*(f"Warning: {each}" for each in proposal.warnings), *proposal.working])
    expiry.save(update_fields=["price", "provisional", "confirmed_by", "sq_day", "working"])
    if expiry.sq_day == expiry.initial_day:
        notice = ClearingNotice.PROVISIONAL_PRICE if expiry.provisional else ClearingNotice.FINAL_PRICE
    elif expiry.provisional:
        notice = ClearingNotice.POSTPONED_PROVISIONAL_PRICE
    else:
        notice = ClearingNotice.POSTPONED_FINAL_PRICE
    Notice.send(notice(symbol=expiry.pk, price=expiry.price, initial=expiry.initial_day, day=expiry.sq_day), now)


@transaction.atomic
def confirm(calendar: Calendar, symbol: str, seen: str, by: str, now: datetime) -> Outbox:
    """`seen` is the price that staff had before them."""
    expiry = Expiry.objects.select_for_update().get(pk=symbol)
    try:
        proposal = propose(calendar, expiry)
        check_payable(expiry, proposal.price)
    except ValueError as error:
        raise ValidationError(f"{error}.") from None
    if expiry.is_final:
        raise ValidationError(f"{expiry} has had its final settlement.")
    if expiry.contract.listed or now.date() < proposal.sq_day:
        raise ValidationError(f"{expiry} cannot be confirmed before its SQ day, {proposal.sq_day}.")
    if str(proposal.price) != seen:
        raise ValidationError("The inputs have changed. Look at the new proposal.")
    record(expiry, proposal, by, now)
    return Outbox.queue(AskClearing(by, f"Confirmed {expiry}", "expiries"))


def check_payable(expiry: Expiry, price: Decimal) -> None:
    if expiry.paid_price is not None:
        closed = Booking.objects.filter(contract=expiry.pk, kind=CLOSING, lots__gt=0).values_list("lots", flat=True)
        bounds.check_rise(expiry.contract, price, expiry.paid_price, sum(closed))
    for held in Contract.objects.filter(symbol__in=positions_in(expiry.pk).values("contract")):
        if held.series is None:
            bounds.check_price(held, price)
        elif held.series[0]:
            bounds.check_price(held, price - to_decimal(held.series[1]))


def announce_contingency(calendar: Calendar, expiry: Expiry, now: datetime) -> None:
    """Clearing participants hear of a postponement before it happens, for each contract that it touches."""
    for each, notice in _contingency_notices(calendar, expiry):
        Notice.send(notice(why=expiry.why, symbol=each.pk, day=each.initial_day), now)


def announce_failure(calendar: Calendar, expiry: Expiry, now: datetime) -> None:
    """The same for one that only the files show, or whose handling has changed, unless that has been said."""
    why = next((each.why for each in _siblings(calendar, expiry) if each.declared), None)
    with suppress(ValueError):  # Files that conflict are reported with the proposal.
        why = why or failure_in(ending_of(calendar, expiry.contract), _price_files(calendar, expiry))
    if not why:
        return
    for each, notice in _contingency_notices(calendar, expiry):
        sentence = notice(why=str(why), symbol=each.pk, day=each.initial_day)
        last = Notice.objects.filter(code__in=CONTINGENCY_CODES, figures__symbol=each.pk).order_by("pk").last()
        if last is None or last.code != sentence.code:
            Notice.send(sentence, now)


def _contingency_notices(calendar: Calendar, expiry: Expiry) -> Iterator[tuple[Expiry, ClearingNotice]]:
    siblings = _siblings(calendar, expiry)
    may_postpone = _may_postpone(siblings)
    for each in siblings:
        if not each.is_final:
            postponed = may_postpone and ending_of(calendar, each.contract).method in POSTPONABLE
            yield each, ClearingNotice.SQ_MAY_BE_POSTPONED if postponed else ClearingNotice.SQ_STAYS
