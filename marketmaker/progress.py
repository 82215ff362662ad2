"""How one maker's day and month are going."""

import math
from datetime import date
from decimal import Decimal
from fractions import Fraction

from exchange.notation.steps import month_end
from exchange.rulebook.days import DAY, Calendar, days_between
from marketmaker.meter.store import add_tally
from marketmaker.meter.tally import Tally
from marketmaker.models import Designation, MeasuredDay
from marketmaker.overview import verdict_of


def seconds(time_ms: Fraction | int | str) -> Decimal:
    return (Decimal(round(Fraction(time_ms))) / 1000).normalize() + 0


def today_of(designation: Designation, day: date, now_ms: int) -> MeasuredDay:
    """The meter writes when a command comes. Since the last one, its verdict has stood."""
    row = designation.days.filter(date=day).first() or MeasuredDay(date=day)
    verdict = verdict_of(designation)
    if verdict.day == day and designation.live.since_ms < (end_ms := min(now_ms, designation.live.until_ms)):
        tally = Tally()
        tally.add(verdict, designation.live.since_ms, end_ms)
        add_tally(row, tally)
    return row


def rate_needed(
    calendar: Calendar, designation: Designation, days: list[MeasuredDay], today: date, criterion: int
) -> tuple[int, int]:
    """The weekdays after today, and the mean rate on them that would round the month up to the criterion."""
    coming = days_between(max(today + DAY, designation.starts or today), month_end(today))
    left = sum(calendar.is_open(day) and day < (designation.ends or date.max) for day in coming)
    rates = [rate for day in days if not day.holiday and (rate := day.rate) is not None]
    lacking = (criterion - Fraction(1, 2)) * max(len(rates) + left, 1) - sum(rates)
    return left, math.ceil(lacking / max(left, 1))
