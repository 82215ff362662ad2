"""A spreadsheet's values as text."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from exchange.files.cells import Respelt, Unusable

DIGITS_KEPT = 15
"""A spreadsheet rounds a number to so many."""
MAX_CELLS = 30_000_000
"""In a sheet, the empty ones between others included: a few bytes can name any number of those."""
NO_VALUE = "is a formula with no stored value. Open the file in a spreadsheet, and save it again"

Rows = Iterator[list[str]]
Sheets = list[tuple[str, Callable[[], Rows]]]
"""Each sheet's name, and a way to read it from the top."""
Span = tuple[int, int, int]
"""Cells merged down a column: its index, and their first and last row's, from zero."""


class HiddenName(str):
    """That of a sheet which whoever opens the workbook does not see."""


def sheet_name(name: str, *, hidden: bool) -> str:
    return HiddenName(name) if hidden else name


def spell(value: object, number_format: str = "") -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return _number(value, _placeholders(number_format))
    if isinstance(value, datetime | date | time):
        return Respelt(value.isoformat(), "has been turned into a date or time by the spreadsheet")
    if isinstance(value, timedelta):
        return spell((datetime.min + value).time()) if timedelta() <= value < timedelta(1) else str(value)
    return "" if value is None else str(value)


def error(code: str) -> str:
    return Unusable(code, f"is the spreadsheet's error {code}")


@lru_cache(maxsize=1000)
def _placeholders(number_format: str) -> str:
    """The format of a positive number, without its literal text."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format[:255]).partition(";")[0]


def _number(value: int | float, placeholders: str) -> str:
    if abs(value) >= 10**DIGITS_KEPT:
        digits = f"{Decimal(repr(value)):f}".partition(".")[0]
        is_whole = isinstance(value, int) and digits.lstrip("-")[DIGITS_KEPT:].strip("0")
        return digits if is_whole else Respelt(digits, f"has been rounded to {DIGITS_KEPT} digits by the spreadsheet")
    number = Decimal(f"{value:.{DIGITS_KEPT}g}")
    if "%" in placeholders:
        return f"{(number * 100).normalize():f}%"
    if re.fullmatch("00+", placeholders) and number == int(number):
        return str(int(number)).zfill(len(placeholders))
    return f"{number:f}" if number.adjusted() > -30 else "0"


def completed(rows: Iterable[list[str]], spans: Iterable[Span]) -> Rows:
    """A cell that is merged down a column is every one of those rows' cell."""
    starts: dict[int, list[Span]] = {}
    for span in spans:
        starts.setdefault(span[1], []).append(span)
    merged: dict[int, tuple[int, str]] = {}
    cells = 0
    for index, row in enumerate(rows):
        merged = {column: held for column, held in merged.items() if held[0] >= index}
        for column, _, last in starts.get(index, ()):
            merged[column] = last, row[column] if column < len(row) else ""
        for column, (_, value) in merged.items() if any(row) else ():
            row += [""] * (column + 1 - len(row))
            row[column] = value
        if (cells := cells + len(row) + len(merged) + 1) > MAX_CELLS:
            raise ValueError(f"a sheet has more than {MAX_CELLS:,} cells")
        yield row
