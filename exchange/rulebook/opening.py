"""Opening a market outside its hours, and why a new business day cannot always do that."""

from datetime import date, datetime, timedelta

from django.db import transaction

from exchange.engine.rules import Session
from exchange.engine.units import to_datetime, to_ms
from exchange.models import CalendarDay, ExtraHours, Product, Schedule
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import AHEAD
from exchange.rulebook.days import Calendar
from exchange.rulebook.timetable import sessions

AT_LEAST = timedelta(hours=1)
"""How long a market stays open, however soon its regular hours take over."""
INSTEAD = "To trade now, use Open now, under Open a market. Its trades settle with the coming trading day"


def session_at(calendar: Calendar, schedule: Schedule, moment: datetime, reached: date | None = None) -> Session | None:
    """The session under way or, between two, the next. None before the trading day `reached` runs again."""
    found = sessions(calendar, schedule, max(moment.date(), reached or date.min), moment.date() + AHEAD)
    return next((session for session in found if session.close_ms > to_ms(moment)), None)


def hours_from(calendar: Calendar, schedule: Schedule, now: datetime, why: str) -> ExtraHours:
    """Extra hours that last until the schedule's own take over."""
    following = session_at(calendar, schedule, now + AT_LEAST)
    if following is None:
        raise RuleError(f"{schedule.code} has no session in the next {AHEAD.days} days, so no trading day to open")
    closes = max(now + AT_LEAST, to_datetime(following.collect_ms))
    key = {"schedule": schedule, "date": now.date(), "opens": now.time().replace(microsecond=0)}
    row = ExtraHours.objects.filter(**key).first() or ExtraHours(**key)
    row.closes_on, row.closes, row.source = closes.date(), closes.time().replace(microsecond=0), why[:200]
    return row


def hours_under_way(now: datetime) -> list[ExtraHours]:
    rows = ExtraHours.objects.filter(date__lte=now.date(), closes_on__gte=now.date())
    return [row for row in rows if row.span_ms()[0] <= to_ms(now) < row.span_ms()[1]]


@transaction.atomic
def end_hours(rows: list[ExtraHours], now: datetime) -> None:
    for row in rows:
        row.closes_on, row.closes = now.date(), now.time().replace(microsecond=0)
        if (row.closes_on, row.closes) > (row.date, row.opens):
            row.save()
        else:
            row.delete()


def check_business_day(changed: Calendar, row: CalendarDay, now: datetime, before: Rulebook | None = None) -> None:
    """Trading days never run backwards, so a day that the venue has already passed over cannot become one."""
    stored = Calendar(before or Rulebook.stored())
    day = row.date
    if row.calendar != "JP" or day < now.date() or stored.is_open(day) or not changed.is_open(day):
        return
    if (reached := _latest_trading_day(stored, now)) > day:
        raise RuleError(
            f"{day} cannot become a business day: the venue is already in the trading day {reached}, which began at "
            f"the last close, and trading days never run backwards. {INSTEAD}. For a day's regular hours, "
            "choose “holiday, with holiday trading”"
        )


def _latest_trading_day(calendar: Calendar, now: datetime) -> date:
    used = {product.schedule_id for product in calendar.rulebook.all(Product)}
    found = (session_at(calendar, row, now) for row in calendar.rulebook.all(Schedule) if row.code in used)
    return max((session.trading_day for session in found if session), default=date.min)


def check_has_sessions(calendar: Calendar, schedule: Schedule, day: date) -> None:
    """Special hours replace a session, and a closed day has none."""
    if not (calendar.is_open(day) or (schedule.holiday_trading and calendar.has_holiday_trading(day))):
        raise RuleError(f"{schedule.code} has no session on {day} to replace. {INSTEAD}. For later, add extra hours")
