"""A day of a contract as steps from its month, as in `2nd Friday; earlier if closed; 1 business day before`."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from typing import Protocol

CALENDARS = {
    "JP": "Japan: the exchange's business days",
    "PEAK": "Japan: peak-load days for electricity",
    "US": "New York Stock Exchange",
    "HK": "Hong Kong Stock Exchange",
    "TW": "Taiwan",
    "CN": "China",
}
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday"]
_IN = rf"(?: in ((?:{'|'.join(CALENDARS)})(?: and (?:{'|'.join(CALENDARS)}))*))?"


class Days(Protocol):
    def roll(self, day: date, direction: int, calendars: tuple[str, ...] = ...) -> date: ...
    def shift(self, day: date, count: int, calendars: tuple[str, ...] = ...) -> date: ...
    def last_trading_day(self, product: str, period: date) -> date: ...


Step = Callable[[Days, date, date], date]
"""Takes the calendar, the contract's period (the 1st of its month, or its Friday) and the day so far."""


def add_months(day: date, count: int) -> date:
    """The first day of the month `count` months on."""
    year, month = divmod(day.year * 12 + day.month - 1 + count, 12)
    return date(year, month + 1, 1)


def month_end(day: date) -> date:
    return add_months(day, 1) - timedelta(1)


def nth_weekday(day: date, nth: int, weekday: int) -> date:
    first = day.replace(day=1)
    return first + timedelta((weekday - first.weekday()) % 7 + 7 * (nth - 1))


@cache
def parse_steps(text: str) -> tuple[Step, ...]:
    return tuple(_step(" ".join(part.split())) for part in text.strip().rstrip(";").split(";"))


def run_steps(text: str, days: Days, period: date) -> date:
    day = period
    for step in parse_steps(text):
        day = step(days, period, day)
    return day


def _step(text: str) -> Step:
    def said(pattern: str) -> tuple[str, ...] | None:
        match = re.fullmatch(pattern, text, re.IGNORECASE)
        return (match.groups("JP") or ("",)) if match else None

    def calendars(names: str) -> tuple[str, ...]:
        return tuple(names.upper().split(" AND "))

    def signed(count: str, direction: str) -> int:
        return int(count) if direction.lower() in ("after", "later") else -int(count)

    if months := said(r"(\d\d?) months? (before|after)"):
        return lambda days, period, day: add_months(day, signed(*months))
    if numbered := said(r"day ([1-9]|1\d|2[0-8])"):
        return lambda days, period, day: day.replace(day=int(numbered[0]))
    if said("last day"):
        return lambda days, period, day: month_end(day)
    if nth := said(rf"(1st|2nd|3rd|4th) ({'|'.join(_WEEKDAYS)})"):
        return lambda days, period, day: nth_weekday(day, int(nth[0][0]), _WEEKDAYS.index(nth[1].lower()))
    if plain := said(r"(\d\d?) days? (before|after)"):
        return lambda days, period, day: day + timedelta(signed(*plain))
    if rolled := said(rf"(earlier|later) if closed{_IN}"):
        return lambda days, period, day: days.roll(day, signed("1", rolled[0]), calendars(rolled[1]))
    if counted := said(rf"(\d\d?) business days? (before|after){_IN}"):
        return lambda days, period, day: days.shift(day, signed(*counted[:2]), calendars(counted[2]))
    if said("earlier if the last business day"):
        return lambda days, period, day: days.shift(day, -1) if day == days.roll(month_end(day), -1) else day
    if other := said(r"last trading day of (\w+)"):
        return lambda days, period, day: days.last_trading_day(other[0].upper(), period)
    raise ValueError(f"'{text}' is not a step. Examples: day 15; 2nd Friday; earlier if closed; 3 business days before")


def a_month_after(day: date) -> date:
    """The same day of next month or, where that has none, its last."""
    last = month_end(add_months(day, 1))
    return last.replace(day=min(day.day, last.day))
