"""The files that final settlement prices are worked out from. Each is known by its header: see docs/expiry.md."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from typing import NamedTuple, TypeVar

from clearing.files import jpx
from exchange.engine.units import JST
from exchange.files.decoding import FileError, NoHeader
from exchange.files.tables import Row, read_table

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")
MAX_VALUE = 10**18
CODES_A_DAY = 48

DAILY = {"close": "value", "price": "value", "rate": "value", "日付": "date"}
JEPX = {
    "受渡日": "date",
    "年月日": "date",
    "時刻コード": "time_code",
    "エリアプライス東京(円/kWh)": "tokyo",
    "エリアプライス関西(円/kWh)": "kansai",
}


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

    def having(self, column: str) -> "PriceFiles":
        """Those of the daily files that give a column this very heading."""
        found = []
        for name, data in self.files:
            with suppress(NoHeader):
                read_table(name, data, ["date", column], {"日付": "date"})
                found.append((name, data))
        return PriceFiles(found)

    def _rows(self, required: Sequence[str], aliases: Mapping[str, str], *, beside: str = "") -> Iterator[Row]:
        """Of every file. One that lacks a column is an error, unless it has `beside` in place of the last."""
        for name, data in self.files:
            try:
                yield from read_table(name, data, required, aliases)
            except NoHeader as error:
                try:
                    read_table(name, data, [*required[:-1], beside or required[-1]], aliases)
                except NoHeader:
                    raise error from None

    def daily(self, column: str = "value") -> dict[date, Daily]:
        def read(row: Row) -> Daily:
            published = None
            if text := row.text("published"):
                published = (
                    row.moment("published") if ":" in text else datetime.combine(row.day("published"), time(), JST)
                )
                if not date.min.year < published.year < date.max.year:
                    raise row.error(f"published {text} is out of range")
            return Daily(_figure(row, column), _is_halted(row), published, timed=":" in text)

        return _by_key(self._rows(["date", column], DAILY), lambda row: row.day("date"), read)

    def half_hours(self, area: str, *, imbalance: bool = False) -> dict[tuple[date, int], Decimal | None]:
        column, other = (f"imbalance_{area}", area) if imbalance else (area, f"imbalance_{area}")

        def slot(row: Row) -> tuple[date, int]:
            if not 1 <= (code := row.whole_number("time_code")) <= CODES_A_DAY:
                raise row.error(f"time_code {code} is not from 1 to {CODES_A_DAY}")
            return row.day("date"), code

        return _by_key(
            self._rows(["date", "time_code", column], JEPX, beside=other), slot, lambda row: _figure(row, column)
        )

    def values_by_time(self) -> dict[datetime, Decimal | None]:
        def read(row: Row) -> Decimal | None:
            value = None if _is_halted(row) else _figure(row, "value")
            if value is not None and value <= 0:
                raise row.error(f"value {value} is not above zero. Leave it blank if none was published")
            return value

        return _by_key(self._rows(["time", "value"], DAILY), lambda row: row.moment("time"), read)

    def constituents(self, weight: str, divisor: str) -> dict[tuple[date, str], Stock]:
        def read(row: Row) -> Stock:
            def day(column: str) -> date | None:
                return row.day(column) if row.text(column) else None

            def positive(column: str) -> Decimal | None:
                if (value := _figure(row, column) if row.text(column) else None) is not None and value <= 0:
                    raise row.error(f"{column} {value} is not above zero")
                return value

            return Stock(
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

        rows = self._rows(["date", "code", "open", weight, divisor], {})
        return _by_key(rows, lambda row: (row.day("date"), row.word("code")), read)

    def settlement_prices(self, day: date) -> dict[str, Decimal]:
        """From JPX's files whose name has that date, or no date."""
        chosen = [(name, data) for name, data in self.files if jpx.day_in_name(name) in (day, None)]
        if not chosen:
            raise FileError(f"No file is of {day}: by their names they are of other days")
        found: dict[str, Decimal] = {}
        for name, data in chosen:
            for symbol, (row, price) in jpx.read_settlement_prices(name, data, day).items():
                if found.setdefault(symbol, price) != price:
                    raise row.error(f"{symbol} is {price} here and {found[symbol]} in another file")
        return found


def _figure(row: Row, column: str) -> Decimal | None:
    value = row.optional_number(column)
    if value is not None and abs(value) > MAX_VALUE:
        raise row.error(f"{column} {row.text(column)} is too large")
    return value


def _is_halted(row: Row) -> bool:
    """A halt for a company's news is no contingency."""
    status = row.word("status").lower()
    if status not in ("", "halted", "news"):
        raise row.error(f"status '{status}' is not halted, news or empty")
    return status == "halted"


def _by_key(rows: Iterator[Row], key_of: Callable[[Row], K], value_of: Callable[[Row], V]) -> dict[K, V]:
    found: dict[K, tuple[V, Row]] = {}
    for row in rows:
        value = value_of(row)
        first, earlier = found.setdefault(key_of(row), (value, row))
        if first != value:
            raise row.error(f"it conflicts with line {earlier.line} of {earlier.table.name}")
    return {key: value for key, (value, _) in found.items()}
