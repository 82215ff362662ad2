"""Days that the venue has run through stay as they were: prices, statements and due dates were worked out on them."""

from datetime import date

from django.db.models import Max, Min
from django.utils.timezone import localdate

from clearing.models import SettlementPrice
from exchange.models import CalendarDay, Outbox
from exchange.rulebook.days import DAY, Calendar, days_between
from exchange.trial.edit import Edit, Fault, some


def days_rewritten(edit: Edit) -> list[Fault]:
    """Only the exchange's own calendar: another market's closure may be learnt of afterwards."""
    if not any(row.calendar == "JP" for row in edit.rows_of(CalendarDay)):
        return []
    before, after = edit.calendars
    changed = [day for day in days_between(*_days_run(edit.today)) if _kind(before, day) != _kind(after, day)]
    text = f"The venue has already run through {some(changed)}, so the calendar cannot change there"
    return [Fault("date", text)] if changed else []


def _days_run(today: date) -> tuple[date, date]:
    """From the engine's first answer to yesterday, or to today once that is settled."""
    settled = SettlementPrice.objects.aggregate(first=Min("trading_day"), last=Max("trading_day"))
    answered = Outbox.objects.aggregate(first=Min("applied"))["first"]
    first = min(settled["first"] or today, localdate(answered) if answered else today)
    return first, max(today - DAY, settled["last"] or date.min)


def _kind(calendar: Calendar, day: date) -> tuple[bool, bool]:
    return calendar.is_open(day), calendar.has_holiday_trading(day)
