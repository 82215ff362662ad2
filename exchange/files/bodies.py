"""The rows below a header: which are data, and which are totals and notes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from exchange.files import cells
from exchange.files.decoding import FileError
from exchange.files.headers import Header, column_name
from exchange.files.remarks import remark

MOST_NOTES = 30
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|average|mean|count|合計|総計|小計|計|平均) ?:?", re.IGNORECASE)
_NOTE = re.compile(
    r"[※*#©]|\(c\)|\(注|(注\d*|出所|出典|備考|sources?|notes?|remarks?) ?[:)]|copyright\b", re.IGNORECASE
)


class SheetLine(NamedTuple):
    """A line of a workbook whose table is on several sheets."""

    number: int
    sheet: str

    def __str__(self) -> str:
        return f"{self.number} of the sheet {self.sheet}"


Line = int | SheetLine
Rows = Iterator[tuple[Line, list[str]]]


class Body:
    """Every sheet's rows in turn, in the first one's order of columns. It can be read again and again."""

    def __init__(self, name: str, headers: list[Header], required: Sequence[str]) -> None:
        self.name, self.headers, self.required = name, headers, required

    def __iter__(self) -> Rows:
        columns = self.headers[0].columns
        for header in self.headers:
            order = None if header.columns == columns else [header.columns.index(column) for column in columns]
            for line, values in self._without_notes(header):
                if order:
                    values += [""] * (len(order) - len(values))
                    values[: len(order)] = [values[index] for index in order]
                yield line, values

    def _without_notes(self, header: Header) -> Rows:
        """What looks like a note, but has data below it, is a row like any other."""
        needed = [header.columns.index(column) for column in self.required]
        held: list[tuple[Line, list[str]]] = []
        for number, values in header.layout.read():
            if number <= header.line or values == header.headings or not any(values):
                continue
            line = SheetLine(number, header.layout.sheet) if len(self.headers) > 1 else number
            if len(held) < MOST_NOTES and _is_note(values, needed, len(header.columns)):
                held.append((line, values))
                continue
            if held:
                yield from held
                held = []
            yield line, values
        for line, values in held:
            text = " ".join(filter(None, values))
            remark(f"{self.name}, line {line}: taken for a total or a note, and not read: {text[:60]}")


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label))


def _is_sum(value: str) -> bool:
    try:
        cells.number(value)
    except ValueError:
        return type(value) is cells.Unusable
    return True


def _is_note(values: list[str], needed: list[int], width: int) -> bool:
    if values[0][:1].isdigit():
        return False
    filled = [value for value in values if value.strip()]
    first = cells.tidy(filled[0][:200]) if filled else ""
    if _NOTE.match(first) and len(filled) < width:
        return True
    if is_total(first):
        is_whole = all(index < len(values) and values[index].strip() for index in needed)
        return not is_whole or len(needed) == width or all(map(_is_sum, filled[1:]))
    is_prose = len(first.split()) > 2 or (len(first) > 7 and not first.isascii())
    return len(filled) == 1 and width > 1 and is_prose and not first[:1].isdigit()


def data_rows(name: str, columns: list[str], grid: Iterable[tuple[Line, list[str]]], delimiter: str) -> Rows:
    """Trimmed, and without blank rows and repeats of the header."""
    width, unnamed = len(columns), [index for index, column in enumerate(columns) if not column]
    for line, values in grid:
        if delimiter:
            values = [value.strip() for value in values]
            if "\n" in "".join(values):
                _check_quotes(name, line, values, delimiter, width)
        if any(values[width:]):
            raise FileError(f"{name}, line {line}: more cells than the header's {width}")
        if not any(values) or (column_name(values[0]) == columns[0] and list(map(column_name, values)) == columns):
            continue
        for index in [index for index in unnamed if index < len(values) and values[index]]:
            unnamed.remove(index)
            remark(f"{name}: column {index + 1} was not read, as it has no heading")
        yield line, values


def _check_quotes(name: str, line: Line, values: list[str], delimiter: str, width: int) -> None:
    """An open quotation mark is closed by the next in the file, and the rows between become one cell."""
    if any("\n" in value and value.count(delimiter) >= max(width - 1, 1) for value in values):
        raise FileError(f"{name}, line {line}: a quotation mark is left open, so that a cell takes in the next row")
