"""Index and share prices, which come by hand, by file or by API."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal

from django.db import transaction

from clearing.models import UnderlyingPrice
from exchange.engine.commands import SetUnderlyings
from exchange.engine.units import to_decimal
from exchange.files.bodies import Line
from exchange.files.changes import Change, Problems
from exchange.files.tables import read_table
from exchange.models import Outbox
from exchange.models.fields import MAX_FIGURE

RATES = ("interest_percent", "dividend_percent", "volatility_percent")


def announce(rows: Iterable[UnderlyingPrice], by: str) -> None:
    """Tell the engine of those that are their underlying's latest."""
    latest = [row for row in rows if not UnderlyingPrice.objects.filter(underlying=row.underlying, date__gt=row.date)]
    for day in sorted({row.date for row in latest}):
        Outbox.queue(SetUnderlyings(by, "", day, {row.underlying: row.scaled for row in latest if row.date == day}))


def store(underlying: str, day: date, /, **figures: Decimal) -> UnderlyingPrice:
    """A rate that is not given stays what it was."""
    before = UnderlyingPrice.objects.filter(underlying=underlying, date__lte=day).first()
    rates = {name: getattr(before, name) for name in RATES} if before else {}
    row = UnderlyingPrice(
        pk=before.pk if before and before.date == day else None, underlying=underlying, date=day, **rates | figures
    )
    row.full_clean(validate_unique=False)
    row.save()
    return row


@transaction.atomic
def import_file(
    by: str, name: str, data: bytes, measure: Callable[[str, date, Decimal], None] | None = None
) -> list[Change]:
    """`measure` sees each price before it takes the place of the last."""
    lines: dict[tuple[str, date], Line] = {}
    rows, changes, problems = [], [], Problems()
    for row in read_table(name, data, ["underlying", "date", "price"]):
        with problems.of(row):
            key = row.word("underlying").upper(), row.day("date")
            if lines.setdefault(key, row.line) != row.line:
                raise row.error(f"the same underlying and date as on line {lines[key]}")
            if measure and 0 < (price := row.number("price")) <= MAX_FIGURE:
                measure(*key, price)
            was = UnderlyingPrice.objects.filter(underlying=key[0], date=key[1]).first()
            rows.append(
                store(*key, price=row.number("price"), **{rate: row.number(rate) for rate in RATES if row.text(rate)})
            )
            given = [
                (field, getattr(was, field, None), getattr(rows[-1], field))
                for field in ("price", *RATES)
                if row.text(field)
            ]
            if differences := [(field, old, new) for field, old, new in given if old != new]:
                changes.append(Change(row.line, str(rows[-1]), was is None, [*differences]))
    problems.check()
    announce(rows, by)
    return changes


def record(command: SetUnderlyings) -> None:
    """Keep the table at what the engine last heard, also from senders that write to the journal alone."""
    rows = [
        UnderlyingPrice(None, code, command.day, *map(to_decimal, each[:3]), to_decimal(each.volatility) or None)
        for code, each in command.prices.items()
    ]
    UnderlyingPrice.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["underlying", "date"], update_fields=["price", *RATES]
    )
