"""The files that final settlement prices are worked out from. Each is known by its header: see docs/expiry.md."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from typing import NamedTuple, TypeVar

from clearing.files import headings, jpx
from clearing.files.daily import gap_in, price_in, read_days, underlying_of
from clearing.files.headings import read_columns
from exchange.engine.units import JST
from exchange.files.bodies import Line, is_total
from exchange.files.decoding import FileError, NoHeader
from exchange.files.remarks import collecting, remark
from exchange.files.tables import Row

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")
MAX_VALUE = 10**18
CODES_A_DAY = 48
DAILY, JEPX = headings.DAILY, headings.HALF_HOURS
"""Aliases for a program's own `read_table`."""

_STATUSES = {"売買停止": "halted", "停止": "halted", "halt": "halted"}


class Daily(NamedTuple):
    value: Decimal | None
    halted: bool
    published: datetime | None
    timed: bool = True
    """False where `published` was a bare date."""

    def published_on(self, zone: tzinfo) -> date | None:
        """The day that it was in that zone. A bare date is that day already."""
        if self.published is None:
            return None
        return self.published.astimezone(zone).date() if self.timed else self.published.date()


class DailyValues(dict[date, Daily]):
    gaps: Mapping[date, str] = {}
    """The days that have a publisher's NA or null, with where it stands. That does not show that the market failed."""


class Stock(NamedTuple):
    """One constituent on one day."""

    open: Decimal | None
    special_quote: Decimal | None
    last_price: Decimal | None
    last_price_date: date | None
    ex_rights_date: date | None
    staff_price: Decimal | None
    halted: bool
    priced_at: time | None
    weight: Decimal | None
    divisor: Decimal | None
    base_value: Decimal | None
    news: bool = False


class PriceFiles:
    def __init__(self, files: Sequence[tuple[str, bytes]]) -> None:
        self.files = files
        self.underlying, self.of_tona = "", False
        self.understood: dict[tuple[str, Line], dict[str, object]] = {}
        """What has been taken from each line of each file."""

    def about(self, underlying: str, *, of_tona: bool = False) -> "PriceFiles":
        """The same files, read for this underlying. TONA's values are percentages."""
        files = copy(self)
        files.underlying, files.of_tona = underlying, of_tona
        return files

    def having(self, column: str) -> "PriceFiles":
        """Those of the daily files that have this very column, and not just a value."""
        found = []
        for name, data in self.files:
            with suppress(NoHeader), collecting():
                read_days(name, data, column, headings.CLOSE)
                found.append((name, data))
        files = copy(self)
        files.files = found
        return files

    def _rows(
        self, required: Sequence[str], names: Mapping[str, str], *, beside: str = "", own: re.Pattern[str] | None = None
    ) -> Iterator[Row]:
        """Of every file. One that lacks a column is an error, unless it has `beside` in place of the last."""
        for name, data in self.files:
            try:
                yield from read_columns(name, data, required, names, own)
            except NoHeader as error:
                try:
                    read_columns(name, data, [*required[:-1], beside or required[-1]], names, own)
                except NoHeader:
                    raise error from None

    def _days(self, column: str) -> Iterator[Row]:
        """Less the rows whose ticker is another underlying's."""
        names = headings.VALUE | headings.RATE if self.of_tona else headings.VALUE
        for name, data in self.files:
            rows = read_days(name, data, column, names, of_tona=self.of_tona)
            ours = [row for row in rows if underlying_of(row.text("underlying")) in (None, self.underlying)]
            if self.underlying and rows and not ours:
                raise rows[0].error(f"it is of {rows[0].text('underlying')}, and the underlying is {self.underlying}")
            yield from ours if self.underlying else rows

    def _note(self, row: Row, **facts: object) -> None:
        self.understood.setdefault((row.table.name, row.line), {"line": row.line}).update(facts)

    def daily(self, column: str = "value") -> dict[date, Daily]:
        label = "rate_percent" if self.of_tona else column

        def read(row: Row) -> Daily:
            published = None
            if text := row.text("published"):
                published = (
                    row.moment("published") if ":" in text else datetime.combine(row.day("published"), time(), JST)
                )
                if not date.min.year < published.year < date.max.year:
                    raise row.error(f"published {text} is out of range")
            value = _figure(row, column, Row.percent if self.of_tona else price_in)
            entry = Daily(value, _is_halted(row), published, timed=":" in text)
            self._note(row, date=row.day("date"), **{label: value})
            self._note(
                row, **_given(halted=entry.halted, published=published if entry.timed else entry.published_on(JST))
            )
            return entry

        rows, gaps = [], {}
        for row in self._days(column):
            if not (gap := gap_in(row, column)):
                rows.append(row)
            elif _is_halted(row):
                row.values[column] = ""
                rows.append(row)
            else:
                gaps[row.day("date")] = f"line {row.line} of {row.table.name} has {gap}"
                self._note(row, date=row.day("date"), **{label: f"no figure ({gap})"})
        series = DailyValues(_by_key(rows, lambda row: row.day("date"), read))
        series.gaps = gaps
        if not self.of_tona and (zeros := [row for row in rows if _is_no_price(series[row.day("date")].value)]):
            remark(
                f"{zeros[0].table.name}, line {zeros[0].line}: a {column} of zero or less is taken as a price. "
                "Leave it blank if none was published"
            )
        return series

    def half_hours(self, area: str, *, imbalance: bool = False) -> dict[tuple[date, int], Decimal | None]:
        column, other = (f"imbalance_{area}", area) if imbalance else (area, f"imbalance_{area}")

        def slot(row: Row) -> tuple[date, int]:
            if not 1 <= (code := row.whole_number("time_code")) <= CODES_A_DAY:
                raise row.error(f"time_code {code} is not from 1 to {CODES_A_DAY}")
            return row.day("date"), code

        def read(row: Row) -> Decimal | None:
            (day, code), value = slot(row), _figure(row, column)
            self._note(row, date=day, time_code=code, **{column: value})
            return value

        rows = self._rows(["date", "time_code", column], headings.HALF_HOURS, beside=other, own=headings.JEPX_OWN)
        return _by_key(rows, slot, read)

    def values_by_time(self) -> dict[datetime, Decimal | None]:
        def read(row: Row) -> Decimal | None:
            value = None if _is_halted(row) else _figure(row, "value")
            if value is not None and value <= 0:
                raise row.error(f"value {value} is not above zero. Leave it blank if none was published")
            self._note(row, time=row.moment("time"), value=value)
            return value

        return _by_key(self._rows(["time", "value"], headings.TIMED), lambda row: row.moment("time"), read)

    def constituents(self, weight: str, divisor: str) -> dict[tuple[date, str], Stock]:
        def read(row: Row) -> Stock:
            def day(column: str) -> date | None:
                return row.day(column) if row.text(column) else None

            def positive(column: str) -> Decimal | None:
                if (value := _figure(row, column) if row.text(column) else None) is not None and value <= 0:
                    raise row.error(f"{column} {value} is not above zero")
                return value

            stock = Stock(
                positive("open"),
                positive("special_quote"),
                positive("last_price"),
                day("last_price_date"),
                day("ex_rights_date"),
                positive("staff_price"),
                _is_halted(row),
                row.time_of_day("priced_at") if row.text("priced_at") else None,
                positive(weight),
                positive(divisor),
                positive("base_value"),
                news=row.word("status").lower() == "news",
            )
            named = {
                {"weight": weight, "divisor": divisor}.get(key, key): each for key, each in stock._asdict().items()
            }
            self._note(row, date=row.day("date"), code=_stock_code(row), **_given(**named))
            return stock

        rows = self._rows(["date", "code", "open", weight, divisor], headings.CONSTITUENTS)
        return _by_key(rows, lambda row: (row.day("date"), _stock_code(row)), read)

    def settlement_prices(self, day: date) -> dict[str, Decimal]:
        """From JPX's files whose name has that date, or no date."""
        chosen = [(name, data) for name, data in self.files if jpx.day_in_name(name) in (day, None)]
        if not chosen:
            raise FileError(f"No file is of {day}: by their names they are of other days")
        found: dict[str, Decimal] = {}
        for name, data in chosen:
            for symbol, (row, price) in jpx.read_settlement_prices(name, data, day).items():
                self._note(row, date=day, contract=symbol, settlement_price=price)
                if found.setdefault(symbol, price) != price:
                    raise row.error(f"{symbol} is {price} here and {found[symbol]} in another file")
        return found


def _stock_code(row: Row) -> str:
    """7203, 7203.T and a dataframe's 7203.0 are one stock, and a total is none."""
    code = row.word("code")
    if not code:
        raise row.error("code is empty")
    if is_total(code):
        raise row.error(f"code '{code}' is a total, and no constituent. Remove the row")
    return underlying_of(code.removesuffix(".0")) or code


def _given(**facts: object) -> dict[str, object]:
    return {name: fact for name, fact in facts.items() if fact}


def _figure(row: Row, column: str, read: Callable[[Row, str], Decimal] = Row.number) -> Decimal | None:
    value = read(row, column) if row.text(column) else row.optional_number(column)
    if value is not None and abs(value) > MAX_VALUE:
        raise row.error(f"{column} {row.text(column)} is too large")
    return value


def _is_no_price(value: Decimal | None) -> bool:
    """Doubtful, and not impossible: a dividend index starts its year at zero, and oil has been below it."""
    return value is not None and value <= 0


def _is_halted(row: Row) -> bool:
    """A halt for a company's news is no contingency."""
    status = row.word("status").lower()
    status = _STATUSES.get(status, status)
    if status not in ("", "halted", "news"):
        raise row.error(f"status '{status}' is not halted, news or empty")
    return status == "halted"


def _by_key(rows: Iterable[Row], key_of: Callable[[Row], K], value_of: Callable[[Row], V]) -> dict[K, V]:
    found: dict[K, tuple[V, Row]] = {}
    for row in rows:
        value = value_of(row)
        first, earlier = found.setdefault(key_of(row), (value, row))
        if first != value:
            raise row.error(f"it conflicts with line {earlier.line} of {earlier.table.name}")
    return {key: value for key, (value, _) in found.items()}
