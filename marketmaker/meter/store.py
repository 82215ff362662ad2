"""Watches from the database, and their tallies back into it."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from fractions import Fraction

from exchange.recording.reader import insert_rows
from exchange.rulebook.days import Calendar
from marketmaker.meter.tally import Counted, Tally
from marketmaker.meter.watch import Watch
from marketmaker.models import (
    CountedTrade,
    Designation,
    Incentive,
    Measure,
    MeasuredDay,
    Programme,
    Relief,
    Requirement,
)


def related_products(calendar: Calendar, programme: Programme) -> frozenset[str]:
    codes = {programme.code, *(row.fallback_id for row in calendar.rulebook.versions(Requirement, programme.code))}
    rows = calendar.rulebook.all(Incentive)
    return frozenset(row.product_id for row in rows if row.programme_id in codes and row.product_id)


def load_watches(calendar: Calendar, since: date) -> list[Watch]:
    designated = Designation.objects.filter(starts__isnull=False).exclude(ends__lt=since)
    reliefs = list(Relief.objects.filter(ends__date__gte=since))
    return [
        Watch(
            each.pk,
            each.programme,
            [account.code for account in each.measured.all()],
            each.starts or date.min,
            each.ends or date.max,
            [
                (measure.first_day, measure.last_day)
                for measure in each.measures.all()
                if measure.kind == Measure.Kind.SUSPENSION and measure.first_day and measure.last_day
            ],
            [relief for relief in reliefs if relief.product_id == each.programme.product_id],
            related_products(calendar, each.programme),
        )
        for each in designated.select_related("programme").prefetch_related("measured", "measures")
    ]


def add_tally(row: MeasuredDay, tally: Tally) -> None:
    def added(stored: dict[str, int], more: dict[str, int]) -> dict[str, int]:
        total = Counter(stored)
        total.update(more)
        return {key: count for key, count in total.items() if count}

    row.met_ms = str(Fraction(row.met_ms) + tally.met_ms)
    row.due_ms += tally.due_ms
    row.exempt_ms += tally.exempt_ms
    row.reasons = added(row.reasons, tally.reasons)
    row.timeline = added(row.timeline, {f"{slot} {name}": parts for (slot, name), parts in tally.timeline.items()})
    row.lots = added(row.lots, {str(dealt): lots for dealt, lots in tally.lots.items()})


def save_tallies(calendar: Calendar, watches: Iterable[Watch]) -> None:
    """Add each watch's tallies to its days, and empty them."""
    tallies = {(watch.key, day): watch.tallies.pop(day) for watch in watches for day in list(watch.tallies)}
    stored = MeasuredDay.objects.filter(date__in={day for _, day in tallies})
    rows = {(row.designation_id, row.date): row for row in stored}
    changed = []
    for (key, day), tally in tallies.items():
        row = rows.get((key, day)) or MeasuredDay(designation_id=key, date=day, holiday=not calendar.is_open(day))
        add_tally(row, tally)
        row.pk = None
        changed.append(row)
    figures = ["met_ms", "due_ms", "exempt_ms", "reasons", "timeline", "lots"]
    MeasuredDay.objects.bulk_create(
        changed, update_conflicts=True, unique_fields=["designation", "date"], update_fields=figures
    )


def save_counted(counted: list[Counted]) -> None:
    insert_rows(CountedTrade, Counted._fields, counted)
