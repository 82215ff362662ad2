"""Business days, holiday trading and last trading days."""

from collections.abc import Container, Iterator
from datetime import date, timedelta
from functools import cache

import holidays

from exchange.models import CalendarDay, ExpiryRule, LastTradingDay, ListingRule
from exchange.notation.months import parse_months
from exchange.notation.steps import run_steps
from exchange.rulebook.book import Rulebook, RuleError

DAY = timedelta(1)
FIRST_YEAR, LAST_YEAR = 2000, 2080
MAX_CLOSED_DAYS = 60
_EXCHANGES = {"JP": "XJPX", "US": "XNYS", "HK": "XHKG"}


@cache
def _public_holidays(calendar: str) -> Container[date]:
    if calendar in _EXCHANGES:
        return holidays.financial_holidays(_EXCHANGES[calendar])
    return holidays.country_holidays(calendar)


def days_between(first: date, last: date) -> Iterator[date]:
    return (first + DAY * offset for offset in range((last - first).days + 1))


def check_covered(day: date) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise RuleError(f"{day} is outside the years that the calendar covers, {FIRST_YEAR} to {LAST_YEAR}")


def symbol_of(product: str, period: date, *, weekly: bool) -> str:
    return f"{product}-{period:%Y%m%d}" if weekly else f"{product}-{period:%Y%m}"


class Calendar:
    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        yearly = (row for row in rulebook.all(CalendarDay) if row.every_year)
        self._yearly = sorted(yearly, key=lambda row: row.date, reverse=True)
        self._open: dict[tuple[str, date], bool] = {}
        self._last_days: dict[tuple[str, date, str | None], date | None] = {}

    def _status(self, calendar: str, day: date) -> str | None:
        if row := self.rulebook.get(CalendarDay, calendar, day):
            return row.status
        for row in self._yearly:
            if (row.calendar, row.date.month, row.date.day) == (calendar, day.month, day.day) and row.date <= day:
                return row.status
        return None

    def is_open(self, day: date, calendar: str = "JP") -> bool:
        if (calendar, day) not in self._open:
            if status := self._status(calendar, day):
                is_open = status == CalendarDay.Status.OPEN
            elif calendar == "PEAK":
                is_open = self.is_open(day)
            else:
                is_open = day.weekday() < 5 and day not in _public_holidays(calendar)
            self._open[calendar, day] = is_open
        return self._open[calendar, day]

    def has_holiday_trading(self, day: date) -> bool:
        if status := self._status("JP", day):
            return status == CalendarDay.Status.HOLIDAY_TRADING
        return day.weekday() < 5 and not self.is_open(day)

    def roll(self, day: date, direction: int, calendars: tuple[str, ...] = ("JP",)) -> date:
        """The day itself if it is open in every calendar, else the nearest one in that direction."""
        for offset in range(MAX_CLOSED_DAYS):
            candidate = day + DAY * offset * direction
            if all(self.is_open(candidate, calendar) for calendar in calendars):
                return candidate
        raise RuleError(f"No day within {MAX_CLOSED_DAYS} of {day} is open in {' and '.join(calendars)}")

    def shift(self, day: date, count: int, calendars: tuple[str, ...] = ("JP",)) -> date:
        direction = 1 if count > 0 else -1
        for _ in range(abs(count)):
            day = self.roll(day + DAY * direction, direction, calendars)
        return day

    def last_trading_day(self, product: str, period: date, rule: ListingRule | None = None) -> date:
        """`period` is the 1st of the contract month, or the Friday of a weekly contract."""
        rule = rule or self._dating_rule(product, period)
        key = product, period, rule.expiry_rule_id
        if key not in self._last_days:
            self._last_days[key] = None
            try:
                self._last_days[key] = self.roll(self._work_out(product, period, rule), -1)
            except RuleError:
                del self._last_days[key]
                raise
        if (day := self._last_days[key]) is None:
            raise RuleError(f"The last trading day of {product} is defined by itself")
        return day

    def _dating_rule(self, product: str, period: date) -> ListingRule:
        """Where the period's own rule lists no dated contracts, the last one that did."""
        rule = self.rulebook.nearest(period, ListingRule, product)
        earlier = [each for each in self.rulebook.versions(ListingRule, product) if each.effective_from <= period]
        return next((each for each in reversed(earlier) if each.expiry_rule_id), rule)

    def _work_out(self, product: str, period: date, rule: ListingRule) -> date:
        symbol = symbol_of(product, period, weekly=parse_months(rule.months).by_day)
        if override := self.rulebook.get(LastTradingDay, symbol):
            return override.date
        if steps := self.rulebook.fixed_steps.get(symbol):
            return run_steps(steps, self, period)
        if rule.expiry_rule_id is None:
            raise RuleError(f"{product} has no last trading day")
        return self.day_by(rule.expiry_rule_id, period)

    def day_by(self, code: str, period: date) -> date:
        """The day that a day rule gives for a contract's period."""
        return run_steps(self.steps_of(code, period), self, period)

    def steps_of(self, code: str, period: date) -> str:
        rule = self.rulebook.get(ExpiryRule, code)
        if rule is None:
            raise RuleError(f"There is no day rule {code}")
        return (period.month == 12 and rule.december_steps) or rule.steps
