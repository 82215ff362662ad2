"""When things are due."""

from datetime import date, datetime

from django.core.exceptions import ValidationError

from clearing.models import Deadline, DeadlineExtension, Due
from exchange.engine.units import JST, to_clock, to_ms
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


def deadline(calendar: Calendar, kind: Due, day: date) -> datetime:
    rule = calendar.rulebook.nearest(day, Deadline, kind.value)
    usual = datetime.combine(calendar.shift(day, rule.business_days_after), rule.time, JST)
    return max([usual, *DeadlineExtension.objects.filter(kind=kind, trading_day=day).values_list("until", flat=True)])


def check_in_time(kind: Due, day: date, now: datetime) -> None:
    due = deadline(Calendar(Rulebook.stored()), kind, day)
    if now > due:
        raise ValidationError(f"Too late: the {kind.label} for {day} was due by {to_clock(to_ms(due))}.")
