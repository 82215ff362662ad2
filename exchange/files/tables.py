"""The one reader of tabular files: finds the header, and reads cells with errors that name the line."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from exchange.files import cells
from exchange.files.bodies import Body, Line, data_rows
from exchange.files.decoding import CHOOSE_ENCODING, UNREADABLE, FileError, check_size, recoded
from exchange.files.decoding import NoHeader as NoHeader
from exchange.files.headers import HEADER_WITHIN_ROWS as HEADER_WITHIN_ROWS
from exchange.files.headers import column_name as column_name
from exchange.files.headers import find_header
from exchange.files.remarks import remark

T = TypeVar("T")
_CONTROL = re.compile(rf"[\x00-\x08\x0b\x0c\x0e-\x1f{UNREADABLE}]")
DAY_COLUMNS = ("date", "日付", "年月日")
"""Beside a time of day, one of these gives its date. A trading day does not: its night session is on the day before."""
_TIME_ALONE = re.compile(r"\d\d?[:：]")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?E\+\d\d")
_COMMA_IS_DECIMAL = re.compile(r"-?([\d. ]+,(\d\d?|\d{4,})|(0|\d{4,}|[\d.]+\.\d{3}),\d+) ?%?")
_POINT_IS_DECIMAL = re.compile(r"-?([\d, ]+\.(\d\d?|\d{4,})|(0|\d{4,}|[\d,]+,\d{3})\.\d+) ?%?")


class Table:
    def __init__(self, name: str, columns: list[str], grid: Iterable[tuple[Line, list[str]]], delimiter: str) -> None:
        self.name = name
        self.columns = columns
        self.delimiter = delimiter
        self._grid = grid
        self._headers = grid.headers if isinstance(grid, Body) else []
        self.rows = list(self._read())

    def __iter__(self) -> Iterator["Row"]:
        return iter(self.rows)

    def _read(self) -> Iterator["Row"]:
        columns = self.columns
        for line, values in data_rows(self.name, columns, self._grid, self.delimiter):
            yield Row(self, line, dict(zip(columns, values, strict=False)))

    def as_headed(self, column: str) -> str:
        """The user's own word for a column, where it is not ours."""
        for header in self._headers[:1]:
            if column_name(heading := header.headings[header.columns.index(column)]) != column:
                return cells.tidy(heading)
        return column

    def _values(self) -> Iterator[str]:
        return (value for row in self for value in row.values.values())

    @cached_property
    def day_column(self) -> str | None:
        return next((column for column in DAY_COLUMNS if column in self.columns), None)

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
        comma = False
        for value in self._values():
            if ("," in value or "." in value or not value.isascii()) and len(value) <= cells.LONGEST_FIGURE:
                if _POINT_IS_DECIMAL.fullmatch(value := cells.tidy(value)):
                    return False
                comma = comma or bool(_COMMA_IS_DECIMAL.fullmatch(value))
        return True if comma else None if self.delimiter == ";" else False


class StreamedTable(Table):
    """Holds no rows. Each pass reads the file again, and a bad row is found when it is reached."""

    def __init__(self, name: str, columns: list[str], grid: Body, delimiter: str) -> None:
        super().__init__(name, columns, (), delimiter)
        self._grid, self._headers = grid, grid.headers

    def __iter__(self) -> Iterator["Row"]:
        return self._read()

    def headings(self, column: str) -> list[str]:
        """As each sheet writes it."""
        return [cells.tidy(header.headings[header.columns.index(column)]) for header in self._headers]


class Row:
    __slots__ = ("line", "table", "values")

    def __init__(self, table: Table, line: Line, values: dict[str, str]) -> None:
        self.table = table
        self.line = line
        self.values = values

    def error(self, problem: str) -> FileError:
        return FileError(f"{self.table.name}, line {self.line}: {problem}")

    def text(self, column: str) -> str:
        """The cell as written, less what keeps a spreadsheet from running it or taking it for a number."""
        value = self.values.get(column, "")
        if type(value) is cells.Unusable:
            raise self.error(f"{column} {value.problem}")
        if found := _CONTROL.search(value):
            if found[0] == UNREADABLE:
                raise self.error(f"{column} is in an encoding that the file does not show. {CHOOSE_ENCODING}")
            raise self.error(f"{column} holds the control character U+{ord(found[0]):04X}")
        if value[:2] == '="' and value.count('"') == 2 and value[-1] == '"':
            return value[2:-1]
        return value[1:] if value[:2] in ("'=", "'+", "'-", "'@") else value

    def word(self, column: str) -> str:
        """A name, a code or an id."""
        value = self.text(column)
        if type(value) is cells.Respelt:
            raise self.error(f"{column} '{value}' {value.problem}. Format the column as text, and enter it again")
        if "+" in value and _SCIENTIFIC.fullmatch(value):
            raise self.error(f"{column} '{value}' has been rounded by a spreadsheet. Format the column as text")
        return cells.tidy(value)

    def _read(self, column: str, parse: Callable[[str], T]) -> T:
        value = self.text(column)
        if not value:
            raise self.error(f"{column} is empty")
        try:
            return parse(value)
        except ValueError as error:
            raise self.error(f"{column} {error}") from None

    def number(self, column: str) -> Decimal:
        """A percent sign is taken where the column is named for one."""
        return self._number(column, in_percent="percent" in column)

    def percent(self, column: str) -> Decimal:
        """0.5 and 0.5% are the same."""
        return self._number(column, in_percent=True)

    def _number(self, column: str, *, in_percent: bool) -> Decimal:
        value = cells.tidy(self.text(column))
        if value.isdigit() and value.isascii() and len(value) <= 14:
            return Decimal(value)
        if value.endswith("%"):
            if not in_percent:
                raise self.error(f"{column} '{value[:40]}' is a percentage. Write it as a plain number")
            value = value[:-1].rstrip()
        comma = self.table.decimal_comma if "," in value or "." in value else False
        if comma is None and re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", value):
            raise self.error(f"{column} '{value}' could be thousands or decimals. Write it with no thousands mark")
        number = self._read(column, lambda _: cells.number(value, decimal_comma=bool(comma)))
        return cells.without_noise(number) if len(value) > 14 else number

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

    def month(self, column: str) -> str:
        return self._read(column, cells.month)

    def time_of_day(self, column: str) -> time:
        return self._read(column, cells.time_of_day)

    def moment(self, column: str) -> datetime:
        if column == "time" and (beside := self.table.day_column) and self.text(beside):
            if _TIME_ALONE.match(self.text(column)):
                return self._read(column, lambda text: cells.moment(f"{self.day(beside)} {text}"))
            remark(f"{self.table.name}: the column {beside} was not read where the time has a date of its own")
        return self._read(column, lambda text: cells.moment(text, day_first=self._day_first(text)))

    def _day_first(self, text: str) -> bool | None:
        return None if text[:4].isdigit() else self.table.day_first


def read_table(
    name: str,
    data: bytes,
    required: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    optional: Sequence[str] | None = None,
) -> Table:
    """Read the table whose header has every required column, from each sheet that has it.

    `aliases` maps other headings to columns. Given the `optional` columns too, any other is named in a warning.
    """
    return Table(name, *_found(name, data, required, aliases, optional))


def stream_table(
    name: str,
    data: bytes,
    required: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    optional: Sequence[str] | None = None,
) -> StreamedTable:
    return StreamedTable(name, *_found(name, data, required, aliases, optional))


def _found(
    name: str, data: bytes, required: Sequence[str], aliases: Mapping[str, str] | None, optional: Sequence[str] | None
) -> tuple[list[str], Body, str]:
    headers = find_header(name, data, required, aliases or {}, optional or ())
    columns, known = headers[0].columns, {*required, *(optional or ()), *(aliases or {}).values()}
    if "time" in required:
        known.update([column for column in DAY_COLUMNS if column in columns][:1])
    if optional is not None and (unknown := [column for column in columns if column and column not in known]):
        named = ", ".join(column[:40] for column in unknown[:20]) + " and more" * (len(unknown) > 20)
        remark(f"{name}: {'these columns were' if unknown[1:] else 'this column was'} not read: {named}")
    return columns, Body(name, headers, required), headers[0].layout.delimiter


def read_bytes(path: Path, encoding: str | None = None) -> bytes:
    try:
        check_size(str(path), path.stat().st_size)
        return recoded(str(path), path.read_bytes(), encoding)
    except OSError as error:
        raise FileError(f"{path}: {error.strerror}") from None
