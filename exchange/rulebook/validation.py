"""Checks that need more of the rulebook than the row being saved."""

from datetime import date

from django.core.exceptions import ValidationError

from exchange.connection import venue_now
from exchange.models import (
    CalendarDay,
    Contract,
    ContractTerms,
    DatedRow,
    ExpiryRule,
    FlexibleMonth,
    LastTradingDay,
    ListingRule,
    Order,
    Product,
    RuleRow,
    RuleSet,
    Schedule,
    SessionHours,
    SpecialHours,
)
from exchange.models.calendar import Hours
from exchange.notation.steps import add_months
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import AHEAD, compile_rules, complete_products
from exchange.rulebook.days import Calendar, check_covered
from exchange.rulebook.listing import LOOK_BACK_MONTHS, WEEK, contract
from exchange.rulebook.opening import check_business_day, check_has_sessions
from exchange.rulebook.timetable import sessions


def check_against_rulebook(
    row: RuleRow, today: date, before: Rulebook | None = None, after: Rulebook | None = None
) -> None:
    """Raise a ValidationError, on the field to mend, if the rulebook would not work with this row in it.

    Once the row is saved, give the rulebook as it was `before`, and as it is `after`.
    """
    row.check_change(today)
    before = before or Rulebook.stored()
    rulebook = after or Rulebook.stored().with_row(row)
    calendar = Calendar(rulebook)
    field = "effective_from" if isinstance(row, DatedRow) else "date"
    try:
        starts = getattr(row, field, today)
        check_covered(starts)
        starts = max(starts, today)
        match row:
            case SessionHours() | SpecialHours():
                field = "opens"
                _check_hours(calendar, row, starts)
                if isinstance(row, SpecialHours) and row.opens is not None:
                    field = "date"
                    check_has_sessions(calendar, row.schedule, row.date)
            case ExpiryRule():
                field = "steps"
                _check_expiry(calendar, row, today)
            case ListingRule():
                field = "waits_for" if row.waits_for_id else "expiry_rule"
                _compile(rulebook, starts, {row.product_id})
            case LastTradingDay():
                field = "symbol"
                product = contract(calendar, row.symbol).product
                field = "date"
                if not ((was := before.get(LastTradingDay, row.symbol)) and was.date == row.date):
                    _check_last_day(calendar, row, today)
                _compile(rulebook, today, {product})
            case FlexibleMonth():
                field = "product"
                if not rulebook.nearest(today, ListingRule, row.product_id).flexible:
                    raise RuleError(f"{row.product_id} has no flexible months")
                field = "sq_day"
                check_covered(row.sq_day)
                if not calendar.is_open(row.sq_day):
                    raise RuleError(f"{row.sq_day} is not a business day")
            case CalendarDay():
                compile_rules(rulebook, starts)
                field = "status"
                check_business_day(calendar, row, venue_now(), before)
            case Product() | RuleSet():
                field = "code"
                if rulebook.get(Product, row.code) and rulebook.get(RuleSet, row.code):
                    raise RuleError(f"{row.code} cannot be the code of both a product and a rule set")
    except RuleError as error:
        raise ValidationError({field: f"{error}."}) from None


def _compile(rulebook: Rulebook, day: date, codes: set[str]) -> None:
    compile_rules(rulebook, day, [product for product in complete_products(rulebook) if product.code in codes])


def _check_hours(calendar: Calendar, row: Hours, starts: date) -> None:
    if schedule := calendar.rulebook.get(Schedule, row.schedule_id):
        rules = calendar.rulebook.all(SessionHours)
        dates = [rule.effective_from for rule in rules if rule.schedule_id == schedule.code]
        dates += [rule.date for rule in calendar.rulebook.all(SpecialHours) if rule.schedule_id == schedule.code]
        for day in {starts, *(day for day in dates if day > starts)}:
            sessions(calendar, schedule, day, day + AHEAD)


def _check_expiry(calendar: Calendar, row: ExpiryRule, today: date) -> None:
    for offset in range(12):
        month = add_months(today, offset)
        day = calendar.day_by(row.code, month)
        if not add_months(month, -LOOK_BACK_MONTHS) <= day < add_months(month, LOOK_BACK_MONTHS):
            raise RuleError(f"The {month:%Y-%m} contract would end on {day}, too far from its month")
    users = {rule.product_id for rule in calendar.rulebook.all(ListingRule) if rule.expiry_rule_id == row.code}
    _compile(calendar.rulebook, today, users)


def _check_last_day(calendar: Calendar, row: LastTradingDay, today: date) -> None:
    listing = contract(calendar, row.symbol)
    if listing.period is None:
        raise RuleError(f"{row.symbol} is a rolling contract, and has no last trading day")
    if Contract.objects.filter(symbol=row.symbol, listed=False, last_trading_day__lte=today).exists():
        raise RuleError(f"{row.symbol} has already expired")
    if row.date < today:
        raise RuleError(f"{row.date} has passed")
    if not calendar.is_open(row.date):
        raise RuleError(f"{row.date} is not a business day")
    if row.date >= (listing.period + WEEK if listing.weekly else add_months(listing.period, LOOK_BACK_MONTHS)):
        raise RuleError(f"{row.date} is too long after the contract's own period")


def orders_off_tick(row: ContractTerms) -> int:
    """How many resting orders the row's tick would expire."""
    resting = Order.objects.filter(status="open", contract__product=row.product_id, price__isnull=False)
    return sum(1 for price in resting.values_list("price", flat=True) if price % row.tick)
