"""Which contracts are listed on a day."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import count, islice
from typing import NamedTuple

from exchange.models import ContractTerms, FlexibleMonth, ListingRule, Product
from exchange.notation.months import DAY_KINDS, Group, parse_months
from exchange.notation.steps import add_months, month_end
from exchange.rulebook.book import RuleError
from exchange.rulebook.days import Calendar, check_covered, days_between, symbol_of

FRIDAY = 4
WEEK = timedelta(7)
LOOK_BACK_MONTHS = 6
"""A contract may trade on for this long after its own month."""


class Listing(NamedTuple):
    symbol: str
    product: str
    period: date | None
    """The 1st of the contract month or a weekly contract's Friday. None for rolling spot."""
    weekly: bool
    last_trading_day: date | None
    flexible: bool = False
    """Its period is then its SQ day."""

    @property
    def month(self) -> str:
        return self.symbol.partition("-")[2]

    def days(self) -> list[date]:
        """The days of its month, or of its week from Saturday to Friday."""
        if self.period is None:
            return []
        if self.weekly:
            return list(days_between(self.period - timedelta(6), self.period))
        return list(days_between(self.period, month_end(self.period)))


def contract(calendar: Calendar, symbol: str) -> Listing:
    """Any contract that a product's rules, past or to come, could list, whether or not it is listed now."""
    product = symbol.partition("-")[0]
    if calendar.rulebook.get(Product, product) is None:
        raise RuleError(f"There is no product {product}")
    latest = calendar.rulebook.nearest(date.max, ListingRule, product)
    try:
        return _contract_under(calendar, latest, symbol)
    except RuleError:
        for rule in reversed(calendar.rulebook.versions(ListingRule, product)[:-1]):
            with suppress(RuleError):
                return _contract_under(calendar, rule, symbol)
        raise


def _contract_under(calendar: Calendar, rule: ListingRule, symbol: str) -> Listing:
    product, _, month = symbol.partition("-")
    month = month.partition("-")[0]
    pattern = parse_months(rule.months)
    if pattern.rolling:
        if month:
            raise RuleError(f"{product} is a rolling contract: its symbol is {product}")
        return Listing(symbol, product, None, False, None)
    weekly, flexible = pattern.by_day, rule.flexible and not pattern.by_day and (len(month) == 8 or not pattern.groups)
    try:
        if not re.fullmatch(r"[0-9]{8}" if weekly or flexible else r"[0-9]{6}", month):
            raise ValueError
        period = date(int(month[:4]), int(month[4:6]), int(month[6:] or 1))
    except ValueError:
        raise RuleError(
            f"{symbol} is not a symbol. Write {product}-{'YYYYMMDD' if weekly or flexible else 'YYYYMM'}"
        ) from None
    check_covered(period)
    if flexible:
        return _flexible(calendar, product, period)
    if pattern.weeks and period.weekday() != FRIDAY:
        raise RuleError(f"{symbol} is not a contract: a week is named by its Friday")
    if pattern.groups and not any(period.month in group.months for group in pattern.groups):
        raise RuleError(f"{symbol} is not a contract: {product} has no {period:%B} month")
    return Listing(symbol, product, period, weekly, calendar.last_trading_day(product, period))


def _flexible(calendar: Calendar, product: str, sq_day: date) -> Listing:
    return Listing(symbol_of(product, sq_day, weekly=True), product, sq_day, False, calendar.shift(sq_day, -1), True)


def _flexible_months(calendar: Calendar, product: str) -> list[FlexibleMonth]:
    return [row for row in calendar.rulebook.all(FlexibleMonth) if row.product_id == product]


def listed_on(calendar: Calendar, product: str, day: date, waiting: tuple[str, ...] = ()) -> list[Listing]:
    """The contracts of that date's day session, nearest first. Only business days list new ones."""
    listed_day = calendar.roll(day, -1)
    rule = calendar.rulebook.on(listed_day, ListingRule, product)
    if rule is None:
        return []
    pattern = parse_months(rule.months)
    if pattern.rolling:
        return [Listing(product, product, None, False, None)]

    def listing(period: date) -> Listing:
        weekly = pattern.by_day
        last_day = calendar.last_trading_day(product, period, rule)
        return Listing(symbol_of(product, period, weekly=weekly), product, period, weekly, last_day)

    def alive(periods: Iterator[date]) -> Iterator[date]:
        return (period for period in periods if calendar.last_trading_day(product, period, rule) >= listed_day)

    friday = listed_day + timedelta((FRIDAY - listed_day.weekday()) % 7)
    weeks = alive(friday + WEEK * number for number in count(-1))
    periods = set(islice((week for week in weeks if multiplier(calendar, listing(week), day)), pattern.weeks))
    for size, kind in pattern.days:
        coming = (listed_day + timedelta(offset) for offset in count())
        periods.update(islice(alive(filter(DAY_KINDS[kind], coming)), size))
    for group in pattern.groups:
        start = add_months(max(periods), 1) if group.follows else add_months(listed_day, -LOOK_BACK_MONTHS)
        counted_from = listed_day.replace(day=1) if rule.past_months_are_extra else start
        periods |= _first_of(group, alive(_months_of(group, start)), counted_from)
    if rule.waits_for_id:
        if product in waiting:
            raise RuleError(f"{product} waits for itself")
        large = listed_on(calendar, rule.waits_for_id, listed_day, (*waiting, product))
        periods &= {other.period for other in large}
    asked = (row for row in _flexible_months(calendar, product) if row.listed_from <= listed_day)
    found = [*map(listing, sorted(periods)), *(_flexible(calendar, product, row.sq_day) for row in asked)]
    return [each for each in found if (each.last_trading_day or day) >= day]


def listings_between(calendar: Calendar, product: str, first: date, last: date) -> Iterator[tuple[date, list[Listing]]]:
    """What is listed on each business day on which that can have changed: by an expiry, a new month or a new rule."""
    current: list[Listing] = []
    seen, flexible = None, _flexible_months(calendar, product)
    for day in filter(calendar.is_open, days_between(first, last)):
        rule = calendar.rulebook.on(day, ListingRule, product)
        expired = any((each.last_trading_day or day) < day for each in current)
        if expired or (rule and rule.waits_for_id) or flexible or seen != (day.month, rule and rule.effective_from):
            current, seen = listed_on(calendar, product, day), (day.month, rule and rule.effective_from)
            yield day, current


def _months_of(group: Group, start: date) -> Iterator[date]:
    return (month for offset in count() if (month := add_months(start, offset)).month in group.months)


def _first_of(group: Group, months: Iterator[date], counted_from: date) -> set[date]:
    chosen: set[date] = set()
    left = group.size
    while left:
        month = next(months)
        chosen.add(month)
        left -= month >= counted_from
    return chosen


def delivery_days(calendar: Calendar, listing: Listing, terms: ContractTerms) -> list[date]:
    return [day for day in listing.days() if not terms.delivery_days or calendar.is_open(day, terms.delivery_days)]


def multiplier(calendar: Calendar, listing: Listing, day: date) -> int:
    """JPY per point. Zero for a week of electricity with no day to deliver on, which is not listed."""
    terms = calendar.rulebook.nearest(day, ContractTerms, listing.product)
    if terms.hours_a_day and listing.period:
        return terms.multiplier * terms.hours_a_day * len(delivery_days(calendar, listing, terms))
    return terms.multiplier
