"""JPX's daily file of settlement prices."""

import re
from collections.abc import Container
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearing.files.headings import read_columns
from exchange.files import cells
from exchange.files.remarks import remark
from exchange.files.tables import Row, Table

HEADINGS = {"銘柄名称": "issue_name", "限月": "contract_month", "清算価格": "settlement_price"}
UNDERLYING = {"原資産価格": "underlying_price"}
OPTION_HEADINGS = {
    "権利行使価格": "strike_price",
    "理論価格": "theoretical_price",
    "ボラティリティ": "volatility",
    "金利": "interest_rate",
    "残日数": "days_until_maturity",
}
OTHER_HEADINGS = {
    "清算値段": "settlement_price",
    "残存日数": "days_until_maturity",
    "days_to_maturity": "days_until_maturity",
    "銘柄コード": "issue_code",
    "put/cal": "put_call",
    "原資産名称": "underlying_name",
}
OPTIONS = "OP"
"""Follows JPX's code in that of a product of options."""
MOST_FIGURE, MOST_DAYS, MOST_PERCENT = 10**9, 36_500, 1000


class PublishedSeries(NamedTuple):
    row: Row
    call: bool
    strike: Decimal
    settlement: Decimal
    theoretical: Decimal
    underlying: Decimal
    volatility: Decimal
    interest: Decimal
    days: int


class PublishedFuture(NamedTuple):
    theoretical: Decimal
    underlying: Decimal
    interest: Decimal
    days: int


class PublishedOptions(NamedTuple):
    months: dict[str, list[PublishedSeries]]
    futures: dict[str, PublishedFuture]
    """Those that have a theoretical price."""


def _table(name: str, data: bytes) -> Table:
    """Of the English edition or the Japanese."""
    return read_columns(name, data, list(HEADINGS.values()), HEADINGS | UNDERLYING | OPTION_HEADINGS | OTHER_HEADINGS)


def read_settlement_prices(name: str, data: bytes, day: date | None = None) -> dict[str, tuple[Row, Decimal]]:
    """The futures, by symbol. Given a day, the file must be of it."""
    found: dict[str, tuple[Row, Decimal]] = {}
    for row in _table(name, data):
        kind, _, rest = row.word("issue_name").upper().partition("_")
        if not rest:
            remark(f"{name}, line {row.line}: not read, as its issue name is not one of JPX's, such as FUT_225_260910")
        if kind != "FUT":
            continue
        code, month = rest.partition("_")[0], row.text("contract_month")
        symbol = code if month in ("", "-") else f"{code}-{_month(row)}"
        if day:
            _check_day(row, code, rest, day)
        price = row.number("settlement_price")
        if price <= 0:
            raise row.error(f"settlement_price {price} is not above zero")
        if found.setdefault(symbol, (row, price))[1] != price:
            raise row.error(f"{symbol} is {price} here and {found[symbol][1]} on line {found[symbol][0].line}")
    return found


def read_underlying_prices(name: str, data: bytes, codes: Container[str]) -> dict[str, tuple[Row, Decimal]]:
    """Those of these indices and shares, which stand on the rows of their futures and options."""
    found: dict[str, tuple[Row, Decimal]] = {}
    for row in _table(name, data):
        code = row.word("issue_name").upper().partition("_")[2].partition("_")[0]
        if code in codes and row.text("underlying_price"):
            price = row.number("underlying_price")
            if found.setdefault(code, (row, price))[1] != price:
                raise row.error(f"{code} is at {price} here and {found[code][1]} on line {found[code][0].line}")
    return found


def read_options(name: str, data: bytes, months: Container[str]) -> PublishedOptions:
    """The series of these months. One whose strike has a letter after it has other terms, and is passed over."""
    series: dict[str, dict[tuple[bool, Decimal], PublishedSeries]] = {}
    futures = {}
    for row in _table(name, data):
        kind, code, *rest = f"{row.word('issue_name').upper()}_".split("_")
        if kind not in ("FUT", "CAL", "PUT") or row.text("contract_month") in ("", "-"):
            continue
        month = f"{code}{OPTIONS}-{_month(row)}"
        if month not in months:
            continue
        if kind == "FUT" and all(map(row.text, ("theoretical_price", "underlying_price", "interest_rate"))):
            prices = _within(row, "theoretical_price"), _within(row, "underlying_price")
            if days := _days(row):
                futures[f"{code}-{_month(row)}"] = PublishedFuture(*prices, _interest(row), days)
        elif kind != "FUT" and "volatility" in row.table.columns and not "".join(rest)[-1:].isalpha():
            new = _series(row, kind == "CAL")
            first = series.setdefault(month, {}).setdefault((new.call, new.strike), new)
            if first[1:] != new[1:]:
                raise row.error(f"it conflicts with line {first.row.line}")
    return PublishedOptions({month: list(own.values()) for month, own in series.items()}, futures)


def _series(row: Row, call: bool) -> PublishedSeries:
    """On its last day a series may be worth nothing, and have no volatility. That counts as JPX's 1%."""
    return PublishedSeries(
        row=row,
        call=call,
        strike=_within(row, "strike_price"),
        settlement=_within(row, "settlement_price", least=0),
        theoretical=_within(row, "theoretical_price", least=0),
        underlying=_within(row, "underlying_price"),
        volatility=_within(row, "volatility", 1, MOST_PERCENT)
        if row.text("volatility") and row.percent("volatility")
        else Decimal(1),
        interest=_interest(row),
        days=_days(row),
    )


def _within(row: Row, column: str, least: Decimal | int = Decimal("0.0001"), most: int = MOST_FIGURE) -> Decimal:
    value = row.percent(column) if column in ("volatility", "interest_rate") else row.number(column)
    if not least <= value <= most:
        raise row.error(f"{column} {row.text(column)} is not from {least} to {most:,}")
    if value != round(value, 4):
        raise row.error(f"{column} {row.text(column)} has more than four decimals")
    return value


def _interest(row: Row) -> Decimal:
    return _within(row, "interest_rate", -100, 100)


def _days(row: Row) -> int:
    if not 0 <= (days := row.whole_number("days_until_maturity")) <= MOST_DAYS:
        raise row.error(f"days_until_maturity {days} is not from 0 to {MOST_DAYS:,}")
    return days


def _check_day(row: Row, code: str, rest: str, day: date) -> None:
    """The file has no date, but gold's rows give their last trading day and the days left to it."""
    if code == "GLD" and row.text("days_until_maturity") and (last := re.fullmatch(r"GLD_(\d{6})", rest)):
        found = cells.day(f"20{last[1]}").toordinal() - row.whole_number("days_until_maturity")
        if found != day.toordinal() and 0 < found < date.max.toordinal():
            raise row.error(f"by its days until maturity the file is of {date.fromordinal(found)}, not of {day}")


def _month(row: Row) -> str:
    """A weekly contract's is a day."""
    text = cells.tidy(row.text("contract_month")).removesuffix(".0")
    return text if re.fullmatch(r"20\d{6}", text) else row.month("contract_month")


def day_in_name(name: str) -> date | None:
    match = re.search(r"(?<!\d)20\d\d(-?)\d\d\1\d\d(?!\d)", name.rpartition("/")[2])
    try:
        return cells.day(match[0]) if match else None
    except ValueError:
        return None
