"""The dashboard's charts, as the figures that its template draws."""

from datetime import date
from fractions import Fraction
from typing import Any

from django.utils.translation import gettext as _

from exchange.engine.units import to_datetime
from exchange.notation.steps import month_end
from exchange.rulebook.days import days_between
from marketmaker.incentives import whole_percent
from marketmaker.meter.tally import PARTS, SLOT_MS
from marketmaker.models import MeasuredDay
from marketmaker.overview import percent

SLOTS_AN_HOUR = 3_600_000 // SLOT_MS
LEAST_HOURS = 8


def duration(time_ms: Fraction | int) -> str:
    minutes, seconds = divmod(int(time_ms) // 1000, 60)
    hours, minutes = divmod(minutes, 60)
    words = _("{hours} h {minutes} min") if hours else _("{minutes} min {seconds} s") if minutes else _("{seconds} s")
    return words.format(hours=hours, minutes=minutes, seconds=seconds)


def spent(day: MeasuredDay) -> str:
    return _("{met} of {due}").format(met=duration(Fraction(day.met_ms)), due=duration(day.due_ms))


def timeline(day: MeasuredDay) -> list[dict[str, Any]]:
    """Hours, each with its slots and their shares of met, missed and exempt time."""
    slots = [int(key.partition(" ")[0]) for key in day.timeline]
    if not slots:
        return []
    first, last = min(slots) // SLOTS_AN_HOUR, max(slots) // SLOTS_AN_HOUR

    def shares(slot: int) -> list[tuple[str, str]]:
        parts = ((name, day.timeline.get(f"{slot} {name}", 0)) for name in ("exempt", "missed", "met"))
        return [(name, f"{100 * part / PARTS / SLOT_MS:.1f}") for name, part in parts if part]

    return [
        {
            "label": f"{to_datetime(hour * 3_600_000):%H}",
            "slots": [shares(hour * SLOTS_AN_HOUR + slot) for slot in range(SLOTS_AN_HOUR)],
        }
        for hour in range(first, max(last + 1, first + LEAST_HOURS))
    ]


def reasons(day: MeasuredDay, count: int) -> list[tuple[str, str]]:
    costliest = sorted(day.reasons.items(), key=lambda reason: -reason[1])[:count]
    return [(reason, duration(parts // PARTS)) for reason, parts in costliest]


def daily_rates(first: date, days: list[MeasuredDay], criterion: int) -> dict[str, Any]:
    measured = {day.date: day for day in days if day.rate is not None}
    bars = []
    for each in days_between(first, month_end(first)):
        day = measured.get(each)
        tone = (
            ""
            if day is None
            else "exempt"
            if day.holiday
            else "met"
            if whole_percent(day.rate) >= criterion
            else "missed"
        )
        bars.append({"date": each, "rate": day and str(percent(day.rate)), "tone": tone})
    return {"bars": bars, "criterion": criterion}
