"""A schedule's sessions, with their real times."""

from datetime import date, datetime, time
from itertools import pairwise

from exchange.engine.rules import Session
from exchange.engine.units import to_clock, to_ms
from exchange.models import Schedule, SessionHours, SpecialHours
from exchange.models.calendar import Hours
from exchange.rulebook.book import RuleError
from exchange.rulebook.days import DAY, Calendar, days_between
from exchange.rulebook.extra_sessions import with_extra_hours


def sessions(calendar: Calendar, schedule: Schedule, first: date, last: date) -> tuple[Session, ...]:
    """The sessions of the trading days from `first` to `last`, in order."""
    days = days_between(calendar.shift(first, -1), last)
    regular = [session for day in days for session in _starting_on(calendar, schedule, day)]
    found = [each for each in with_extra_hours(calendar, schedule, regular) if first <= each.trading_day <= last]
    for before, after in pairwise(found):
        if after.collect_ms < before.close_ms:
            raise RuleError(
                f"In {schedule.code}, the {after.name} session would start at {to_clock(after.collect_ms)}, "
                f"before the {before.name} session closes at {to_clock(before.close_ms)}"
            )
    return tuple(found)


def _starting_on(calendar: Calendar, schedule: Schedule, day: date) -> list[Session]:
    holiday = not calendar.is_open(day)
    if holiday and not (schedule.holiday_trading and calendar.has_holiday_trading(day)):
        return []
    midnight_ms = to_ms(datetime.combine(day, time()))
    found = []
    for part in Hours.Part.values:
        night = part == Hours.Part.NIGHT
        trading_day = calendar.roll(day + DAY if night else day, 1)
        hours: Hours | None = calendar.rulebook.get(SpecialHours, schedule.code, part, day)
        hours = hours or calendar.rulebook.on(trading_day, SessionHours, schedule.code, part)
        if hours and (seconds := hours.seconds()):
            collect_ms, open_ms, pre_close_ms, close_ms = (midnight_ms + 1000 * at for at in seconds)
            found.append(
                Session(
                    "night" if night else "day",
                    day,
                    trading_day,
                    holiday,
                    collect_ms,
                    open_ms,
                    pre_close_ms,
                    close_ms,
                    1000 * hours.no_cancel_before_open_s,
                    1000 * hours.no_cancel_before_close_s,
                )
            )
    return found
