"""The one reader of tabular files: finds the header, and reads cells with errors that name the line."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TypeVar

from exchange.files import cells
from exchange.files.decoding import FileError, Grid, NoHeader, check_size, grids

T = TypeVar("T")
HEADER_WITHIN_ROWS = 30
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def column_name(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", cells.tidy(heading).lstrip("\ufeff").lower())


class Table:
    def __init__(self, name: str, columns: list[str], grid: Grid, delimiter: str) -> None:
        self.name = name
        self.columns = columns
        self.delimiter = delimiter
        self.rows: list[Row] = []
        for line, values in grid:
            values = [value.strip() for value in values]
            if any(values[len(columns) :]):
                raise FileError(f"{name}, line {line}: more cells than the header's {len(columns)}")
            if any(values) and (column_name(values[0]) != columns[0] or list(map(column_name, values)) != columns):
                self.rows.append(Row(self, line, dict(zip(columns, values, strict=False))))

    def __iter__(self) -> Iterator["Row"]:
        return iter(self.rows)

    def _values(self) -> Iterator[str]:
        return (value for row in self.rows for value in row.values.values())

    @cached_property
    def day_first(self) -> bool | None:
        """The order of day and month, if some date in the file settles it and none contradicts it."""
        orders = set(map(cells.shows_day_first, self._values())) - {None}
        return orders.pop() if len(orders) == 1 else None

    @cached_property
    def decimal_comma(self) -> bool | None:
        """Which mark the file's numbers prove to be the decimal one. None where 1,234 could be either."""
        if self.delimiter in ("", ","):
            return False
        values = set(map(cells.tidy, set(self._values())))
        comma = any(re.fullmatch(r"-?([\d. ]+,(\d\d?|\d{4,})|(0|\d{4,}|[\d.]+\.\d{3}),\d+)", value) for value in values)
        point = any(
            re.fullmatch(r"-?([\d, ]+\.(\d\d?|\d{4,})|(0|\d{4,}|[\d,]+,\d{3})\.\d+)", value) for value in values
        )
        if point:
            return False
        return True if comma else None if self.delimiter == ";" else False


class Row:
    __slots__ = ("line", "table", "values")

    def __init__(self, table: Table, line: int, values: dict[str, str]) -> None:
        self.table = table
        self.line = line
        self.values = values

    def error(self, problem: str) -> FileError:
        return FileError(f"{self.table.name}, line {self.line}: {problem}")

    def text(self, column: str) -> str:
        """The cell as written, less the apostrophe that keeps a spreadsheet from running it."""
        value = self.values.get(column, "")
        if found := _CONTROL.search(value):
            raise self.error(f"{column} holds the control character U+{ord(found[0]):04X}")
        return value[1:] if value[:2] in ("'=", "'+", "'-", "'@") else value

    def word(self, column: str) -> str:
        return cells.tidy(self.text(column))

    def _read(self, column: str, parse: Callable[[str], T]) -> T:
        value = self.text(column)
        if not value:
            raise self.error(f"{column} is empty")
        try:
            return parse(value)
        except ValueError as error:
            raise self.error(f"{column} {error}") from None

    def number(self, column: str) -> Decimal:
        value = self.word(column)
        comma = self.table.decimal_comma if "," in value or "." in value else False
        if comma is None and re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", value):
            raise self.error(f"{column} '{value}' could be thousands or decimals. Write it with no thousands mark")
        return self._read(column, lambda text: cells.number(text, decimal_comma=bool(comma)))

    def optional_number(self, column: str) -> Decimal | None:
        """None for a blank cell. A line that stops short of the cell has been cut off, which is no blank."""
        if column not in self.values and self.table.delimiter and column in self.table.columns:
            raise self.error(f"the line ends before {column}")
        return self.number(column) if self.text(column) else None

    def whole_number(self, column: str) -> int:
        value = self.number(column)
        if value != value.to_integral_value():
            raise self.error(f"{column} '{self.text(column)}' is not a whole number")
        return int(value)

    def truth(self, column: str) -> bool:
        return self._read(column, cells.truth)

    def day(self, column: str) -> date:
        return self._read(column, lambda text: cells.day(text, day_first=self._day_first(text)))

    def time_of_day(self, column: str) -> time:
        return self._read(column, cells.time_of_day)

    def moment(self, column: str) -> datetime:
        return self._read(column, lambda text: cells.moment(text, day_first=self._day_first(text)))

    def _day_first(self, text: str) -> bool | None:
        return None if text[:4].isdigit() else self.table.day_first


def read_table(name: str, data: bytes, required: Sequence[str], aliases: Mapping[str, str] | None = None) -> Table:
    """Read the first table whose header has every required column. `aliases` maps other headings to columns."""
    known = {column_name(heading): column for heading, column in (aliases or {}).items()}
    missing = list(required)
    for delimiter, grid in grids(name, data):
        for line, headings in islice(grid, HEADER_WITHIN_ROWS):
            columns = [known.get(column, column) for column in map(column_name, headings)]
            absent = [column for column in required if column not in columns]
            if not absent:
                while not columns[-1]:
                    columns.pop()
                if twice := next((column for column in columns if column and columns.count(column) > 1), None):
                    raise FileError(f"{name}, line {line}: the column {twice} appears twice")
                return Table(name, columns, grid, delimiter)
            missing = min(missing, absent, key=len)
    raise NoHeader(f"{name} has no header row with the column{'s' * (len(missing) > 1)} {', '.join(missing)}")


def read_bytes(path: Path) -> bytes:
    try:
        check_size(str(path), path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise FileError(f"{path}: {error.strerror}") from None
