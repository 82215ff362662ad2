"""The settlement and final prices that a cancelled trade had set."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import QuerySet

from clearing import proposals, variation
from clearing.final.methods import Method
from clearing.ledger import Posting
from clearing.models import Booking, Expiry, SettlementPrice, SettlementRule
from clearing.prices import in_pricing_order
from clearing.refusals import Objection
from exchange.engine.black import Option
from exchange.engine.commands import AskClearing
from exchange.engine.units import to_scaled
from exchange.engine.vocabulary import Style
from exchange.models import Contract, Outbox, Product
from exchange.refusals import invalid
from exchange.rulebook.compiler import option_terms
from exchange.rulebook.days import Calendar


def reprice(calendar: Calendar, posting: Posting, contract: Contract, since: date, today: date) -> None:
    """Day by day, for as long as the contract's price differs, with the products that take their prices from it.

    A series' trade may have moved its month's smile, which later days are built on.
    """
    for day in _settled_days(contract, since):
        if contract.series:
            rows = SettlementPrice.objects.filter(contract__product=contract.product, trading_day=day)
            variation.correct_prices(calendar, posting, rows, today)
            continue
        own = SettlementPrice.objects.filter(contract=contract, trading_day=day)
        if not variation.correct_prices(calendar, posting, own, today):
            return
        for product in in_pricing_order(calendar, followers(calendar, contract, day), day):
            rows = SettlementPrice.objects.filter(contract__product=product, trading_day=day)
            variation.correct_prices(calendar, posting, rows, today)


def _settled_days(contract: Contract, since: date) -> list[date]:
    return sorted(
        SettlementPrice.objects.filter(contract=contract, trading_day__gte=since).values_list("trading_day", flat=True)
    )


def _on_same_underlying(calendar: Calendar, contract: Contract) -> list[str]:
    underlying = {product.code: product.underlying for product in calendar.rulebook.all(Product)}
    return [code for code in underlying if underlying[code] == underlying[contract.product]]


def followers(calendar: Calendar, contract: Contract, day: date) -> list[str]:
    if contract.series:
        return []
    rules = (calendar.rulebook.on(day, SettlementRule, each.code) for each in calendar.rulebook.all(Product))
    futures = [rule.product_id for rule in rules if rule and rule.follows_id == contract.product]
    return futures + [
        code for code in _on_same_underlying(calendar, contract) if option_terms(calendar.rulebook, code, day)
    ]


def _made_by_the_venue(calendar: Calendar, contract: Contract, since: date) -> list[Expiry]:
    """The confirmed final prices that may go back to a trade of that day."""
    confirmed: QuerySet[Expiry] = Expiry.objects.filter(
        contract__product__in=_on_same_underlying(calendar, contract),
        contract__month=contract.month,
        initial_day__gte=since,
        staff_price=None,
        files=None,
    ).exclude(price=None)
    return [
        expiry
        for expiry in confirmed.select_related("contract")
        if proposals.ending_of(calendar, expiry.contract).method in (None, Method.LARGE_OPENING, Method.FUTURE)
    ]


def confirm_again(calendar: Calendar, contract: Contract, since: date, now: datetime) -> None:
    """A future that has been closed in cash is paid the difference. A price with no source left waits for staff."""
    for expiry in _made_by_the_venue(calendar, contract, since):
        try:
            proposal = proposals.propose(calendar, expiry)
        except ValueError:
            if not expiry.sent:
                expiry.price, expiry.sq_day, expiry.payment_day = None, None, None
                expiry.working = expiry.confirmed_by = ""
                expiry.save()
            continue
        if proposal.price != expiry.price:
            proposals.record(expiry, proposal, "the venue", now)
            if expiry.sent:
                Outbox.queue(AskClearing("the venue", f"A trade that priced {expiry} was cancelled", "expiries"))


def check_final_prices(calendar: Calendar, contract: Contract, trade: int, since: date) -> None:
    """Refuse if an exercise or a delivery has gone by a price that would change. It is tried, and undone."""
    if not (ended := [expiry for expiry in _made_by_the_venue(calendar, contract, since) if expiry.sent]):
        return
    with transaction.atomic():
        Booking.objects.filter(trade=trade).update(cancelled=True)
        reprice(calendar, Posting(0), contract, since, since)
        fixed = [expiry for expiry in ended if not _can_follow(calendar, expiry)]
        transaction.set_rollback(True)
    if fixed:
        raise invalid(Objection.TRADE_SET_FINAL_PRICE(trade=trade, symbol=fixed[0].pk))


def _can_follow(calendar: Calendar, expiry: Expiry) -> bool:
    try:
        price = proposals.propose(calendar, expiry).price
    except ValueError:
        return False
    terms = option_terms(calendar.rulebook, expiry.contract.product, expiry.initial_day)
    if terms is None:
        return price == expiry.price or expiry.contract.trade_type != Product.TradeType.PHYSICAL
    booked = Booking.objects.filter(
        contract__symbol__startswith=f"{expiry.pk}-", trading_day__gte=expiry.closed_on or date.min
    )
    for series in Contract.objects.filter(symbol__in=booked.values("contract")):
        call, strike = series.series or (True, 0)
        option = Option(call, strike, 0)
        paid, due = (option.intrinsic(to_scaled(each)) for each in (expiry.price, price))
        if bool(paid) != bool(due) or (paid != due and terms.style is Style.CASH):
            return False
    return True
