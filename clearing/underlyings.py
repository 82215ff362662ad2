"""Index and share prices, which come by hand, by file or by API."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Max

from clearing.files import headings
from clearing.files.daily import gap_in, price_in, read_days, underlying_of
from clearing.models import UnderlyingPrice
from exchange.connection import venue_now
from exchange.engine.commands import SetUnderlyings
from exchange.engine.units import to_decimal
from exchange.files.changes import Change, Problems
from exchange.files.decoding import FileError
from exchange.files.remarks import remark
from exchange.files.tables import Row
from exchange.models import Outbox, Product
from exchange.models.fields import MAX_FIGURE

RATES = ("interest_percent", "dividend_percent", "volatility_percent")
_HEADINGS = {heading: "price" for heading in headings.VALUE if heading != "rate"} | headings.UNDERLYING_RATES
_HEADINGS["原資産価格"] = _HEADINGS["underlying_price"] = "price"


def announce(rows: Iterable[UnderlyingPrice], by: str) -> None:
    """Tell the engine of those that are their underlying's latest. A stored price of a day to come does not count."""
    so_far = UnderlyingPrice.objects.filter(date__lte=venue_now().date()).order_by()
    last_days = dict(so_far.values_list("underlying").annotate(Max("date")))
    latest = [row for row in rows if row.date == last_days.get(row.underlying)]
    for day in sorted({row.date for row in latest}):
        Outbox.queue(SetUnderlyings(by, "", day, {row.underlying: row.scaled for row in latest if row.date == day}))


def store(underlying: str, day: date, /, **figures: Decimal) -> UnderlyingPrice:
    """A rate that is not given stays what it was."""
    before = UnderlyingPrice.objects.filter(underlying=underlying, date__lte=day).first()
    row = _following(before, underlying, day, figures)
    row.full_clean(validate_unique=False)
    row.save()
    return row


def _following(before: UnderlyingPrice | None, code: str, day: date, figures: dict[str, Decimal]) -> UnderlyingPrice:
    rates = {name: getattr(before, name) for name in RATES} if before else {}
    key = before.pk if before and before.date == day else None
    return UnderlyingPrice(pk=key, underlying=code, date=day, **rates | figures)


class _History:
    """One underlying's prices, read once for all of a file's rows."""

    def __init__(self, code: str, today: date) -> None:
        self.code, self.today = code, today
        self.rows = {row.date: row for row in UnderlyingPrice.objects.filter(underlying=code)}
        self._days, self._is_known = sorted(self.rows), False

    def store(self, day: date, figures: dict[str, Decimal]) -> UnderlyingPrice:
        place = bisect_right(self._days, day)
        row = _following(self.rows[self._days[place - 1]] if place else None, self.code, day, figures)
        if self._is_known and day <= self.today:
            row.clean_fields()
        else:
            row.full_clean(validate_unique=False)
        row.save()
        if day not in self.rows:
            self._days.insert(place, day)
        self.rows[day], self._is_known = row, True
        return row


@transaction.atomic
def import_file(
    by: str,
    name: str,
    data: bytes,
    measure: Callable[[str, date, Decimal], None] | None = None,
    underlying: str = "",
) -> list[Change]:
    """`measure` sees each price before it takes the place of the last. `underlying` is for rows that name none."""
    problems, rows, changes = Problems(), [], []
    found = _dated_rows(name, data, underlying, problems)
    today, codes = venue_now().date(), {code for code, _ in found}
    histories = {code: _History(code, today) for code in codes}
    ahead = UnderlyingPrice.objects.filter(underlying__in=codes, date__gt=today)
    for each in ahead:
        remark(f"The stored price of {each.underlying} for {each.date} is in the future. Delete it before that day")
    # The engine may be going by one of those, so an import that changes no row still has something to tell it.
    misled = {each.underlying for each in ahead}
    for (code, day), row in sorted(found.items()):
        with problems.of(row):
            price, rates = price_in(row, "price"), {rate: row.percent(rate) for rate in RATES if row.text(rate)}
            if 0 < rates.get("volatility_percent", 1) < 1:
                remark(f"{name}: a volatility below 1 is read as less than 1%. For 22%, write 22")
            if measure and 0 < price <= MAX_FIGURE:
                measure(code, day, price)
            was = histories[code].rows.get(day)
            rows.append(new := histories[code].store(day, {"price": price, **rates}))
            fields = [(field, getattr(was, field, None), getattr(new, field)) for field in ("price", *RATES)]
            if fields := [each for each in fields if each[1] != each[2] or (code in misled and each[0] == "price")]:
                changes.append(Change(row.line, str(new), was is None, [*fields]))
    problems.check()
    announce(rows, by)
    return changes


def _dated_rows(name: str, data: bytes, chosen: str, problems: Problems) -> dict[tuple[str, date], Row]:
    """By underlying and date, less those with a publisher's word for no price."""
    found: dict[tuple[str, date], Row] = {}
    rows, gaps = read_days(name, data, "price", _HEADINGS), []
    if rows and not chosen and not any(row.text("underlying") for row in rows):
        raise FileError(f"{name} has no column underlying. Choose the underlying beside the file")
    for row in rows:
        with problems.of(row):
            key = _code(row, chosen), row.day("date")
            if gap_in(row, "price"):
                gaps.append(str(key[1]))
            elif found.setdefault(key, row) is not row:
                raise row.error(f"the same underlying and date as on line {found[key].line}")
    if gaps:
        remark(f"{name} has no price for {', '.join(gaps[:20])}{' and more days' * (len(gaps) > 20)}")
    for column in ("sq", "status", "published"):
        if any(row.text(column) for row in rows):
            remark(f"{name}: this column was not read: {rows[0].table.as_headed(column)}")
    return found


def _code(row: Row, chosen: str) -> str:
    """A ticker that means nothing here is taken for the chosen underlying's."""
    written = row.word("underlying").upper().removesuffix(".0")
    code = underlying_of(written) or written
    if chosen and code != chosen and (underlying_of(written) or Product.objects.filter(underlying=code).exists()):
        raise row.error(f"it is of {written}, and {chosen} was chosen")
    return chosen or code


def record(command: SetUnderlyings) -> None:
    """Keep the table at what the engine last heard, also from senders that write to the journal alone."""
    rows = [
        UnderlyingPrice(None, code, command.day, *map(to_decimal, each[:3]), to_decimal(each.volatility) or None)
        for code, each in command.prices.items()
    ]
    UnderlyingPrice.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["underlying", "date"], update_fields=["price", *RATES]
    )
