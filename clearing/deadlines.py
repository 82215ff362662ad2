"""When things are due."""

from datetime import date, datetime

from clearing.models import Deadline, DeadlineExtension, Due
from clearing.refusals import Objection
from exchange.engine.units import JST
from exchange.refusals import invalid
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


def deadline(calendar: Calendar, kind: Due, day: date) -> datetime:
    rule = calendar.rulebook.nearest(day, Deadline, kind.value)
    usual = datetime.combine(calendar.shift(day, rule.business_days_after), rule.time, JST)
    return max([usual, *DeadlineExtension.objects.filter(kind=kind, trading_day=day).values_list("until", flat=True)])


def check_in_time(kind: Due, day: date, now: datetime) -> None:
    due = deadline(Calendar(Rulebook.stored()), kind, day).astimezone(JST)
    if now > due:
        raise invalid(Objection.PAST_DEADLINE(task=kind.label, day=day, time=f"{due:%H:%M}", date=due.date()))
