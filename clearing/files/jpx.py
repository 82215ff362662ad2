"""JPX's daily file of settlement prices."""

import re
from collections.abc import Container
from datetime import date
from decimal import Decimal

from exchange.files import cells
from exchange.files.tables import Row, read_table

HEADINGS = {"銘柄名称": "issue_name", "限月": "contract_month", "清算価格": "settlement_price"}
UNDERLYING = {"原資産価格": "underlying_price"}


def read_settlement_prices(name: str, data: bytes, day: date | None = None) -> dict[str, tuple[Row, Decimal]]:
    """The futures, by symbol. Given a day, the file must be of it."""
    found: dict[str, tuple[Row, Decimal]] = {}
    for row in read_table(name, data, list(HEADINGS.values()), HEADINGS):
        kind, _, rest = row.word("issue_name").upper().partition("_")
        if kind != "FUT":
            continue
        code, month = rest.partition("_")[0], row.word("contract_month")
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
    for row in read_table(name, data, list(HEADINGS.values()), HEADINGS | UNDERLYING):
        code = row.word("issue_name").upper().partition("_")[2].partition("_")[0]
        if code in codes and row.text("underlying_price"):
            price = row.number("underlying_price")
            if found.setdefault(code, (row, price))[1] != price:
                raise row.error(f"{code} is at {price} here and {found[code][1]} on line {found[code][0].line}")
    return found


def _check_day(row: Row, code: str, rest: str, day: date) -> None:
    """The file has no date, but gold's rows give their last trading day and the days left to it."""
    if code == "GLD" and row.text("days_until_maturity") and (last := re.fullmatch(r"GLD_(\d{6})", rest)):
        found = cells.day(f"20{last[1]}").toordinal() - row.whole_number("days_until_maturity")
        if found != day.toordinal() and 0 < found < date.max.toordinal():
            raise row.error(f"by its days until maturity the file is of {date.fromordinal(found)}, not of {day}")


def _month(row: Row) -> str:
    month = str(row.whole_number("contract_month"))
    if len(month) not in (6, 8):
        raise row.error(f"contract_month '{row.text('contract_month')}' is not YYYYMM or YYYYMMDD")
    return month


def day_in_name(name: str) -> date | None:
    match = re.search(r"(?<!\d)20\d\d(-?)\d\d\1\d\d(?!\d)", name.rpartition("/")[2])
    try:
        return cells.day(match[0]) if match else None
    except ValueError:
        return None
