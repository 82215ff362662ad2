"""Finding a table's header, and the columns that its headings stand for."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from exchange.files import cells
from exchange.files.decoding import CHOOSE_ENCODING, UNREADABLE, FileError, Grid, Layout, NoHeader, layouts
from exchange.files.remarks import remark
from exchange.files.workbooks.spelling import HiddenName

HEADER_WITHIN_ROWS = 30
_UNIT = re.compile(r"_?[(\[](jpy|yen|円|¥|jst|lots|枚|%|points|(jpy|yen|円|¥)/kwh)[)\]]$")
"""One that changes nothing. A heading that ends in any other, such as (UTC), is not known."""
_BRACKETED = re.compile(r"(.+)[(\[].+[)\]]")


class Header(NamedTuple):
    layout: Layout
    line: int
    headings: list[str]
    columns: list[str]


def column_name(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", cells.tidy(heading).lstrip("\ufeff").lower())


def _squashed(name: str) -> str:
    """ClOrdID, cl_ord_id and <CLORDID> are one."""
    return re.sub(r"[\W_]+", "", name.replace("%", "percent"))


class _Names:
    def __init__(self, columns: Sequence[str], aliases: Mapping[str, str]) -> None:
        self.exact = {column: column for column in columns}
        self.exact |= {column_name(heading): column for heading, column in aliases.items()}
        self.loose = {_squashed(name): column for name, column in self.exact.items()}

    def column(self, heading: str) -> str:
        name = column_name(heading)
        if name in self.exact or UNREADABLE in name:
            return self.exact.get(name, name)
        return self.loose.get(_squashed(name)) or self.loose.get(_squashed(_UNIT.sub("", name))) or name


def find_header(
    name: str, data: bytes, required: Sequence[str], aliases: Mapping[str, str], optional: Sequence[str]
) -> list[Header]:
    """That of a text file, or of each sheet that has one."""
    names, search = _Names([*required, *optional, *aliases.values()], aliases), _Search(name, required)
    headers, passed_over = [], []
    for layout in layouts(name, data):
        if header := search.through(layout, names):
            headers.append(header)
            if layout.delimiter:
                break
        elif search.saw_text and not layout.delimiter:
            passed_over.append(layout.sheet)
    if not headers:
        raise search.failure()
    for sheet in passed_over:
        remark(f"{name}: the sheet {sheet} was not read, as it has no header with {', '.join(required)}")
    for header in headers:
        if isinstance(header.layout.sheet, HiddenName):
            remark(f"{name}: the sheet {header.layout.sheet} is hidden, and was read")
    for header in headers[1:]:
        if odd := sorted({*header.columns} ^ {*headers[0].columns}, reverse=True):
            sheets = f"{headers[0].layout.sheet} and {header.layout.sheet}"
            raise FileError(f"{name}: only one of the sheets {sheets} has the column {odd[0] or 'with no heading'}")
    return headers


class _Search:
    def __init__(self, name: str, required: Sequence[str]) -> None:
        self.name, self.required = name, required
        self.missing = list(required)
        self.saw_text = self.is_garbled = False
        self.error: FileError | None = None
        self.odd_units: dict[str, str] = {}
        """By column, a heading that would be its own but for what follows in brackets."""

    def through(self, layout: Layout, names: _Names) -> Header | None:
        self.saw_text = False
        for line, headings in self._top(layout):
            self.saw_text = self.saw_text or any(headings)
            self.is_garbled = self.is_garbled or any(UNREADABLE in heading for heading in headings)
            columns = [names.column(heading) if heading else "" for heading in headings]
            if not (absent := [column for column in self.required if column not in columns]):
                return self._header(layout, line, headings, columns)
            self.missing = min(self.missing, absent, key=len)
            for heading in headings:
                if len(heading) < 80 and (found := _BRACKETED.fullmatch(cells.tidy(heading))):
                    self.odd_units.setdefault(names.column(found[1]), heading)
        return None

    def _top(self, layout: Layout) -> Grid:
        try:
            yield from islice(layout.read(), HEADER_WITHIN_ROWS)
        except FileError as error:
            if not layout.delimiter:
                raise
            # At the wrong delimiter, quotation marks seem to open and close in other places.
            self.error = self.error or error

    def _header(self, layout: Layout, line: int, headings: list[str], columns: list[str]) -> Header:
        while columns and not columns[-1]:
            columns.pop()
        if twice := next((column for column, count in Counter(columns).items() if column and count > 1), None):
            both = " and ".join(heading for heading, column in zip(headings, columns, strict=False) if column == twice)
            raise FileError(f"{self.name}, line {line}: the column {twice[:40]} appears twice, as {both[:200]}")
        return Header(layout, line, headings, columns)

    def failure(self) -> FileError:
        words = (
            f"{self.name} has no header row with the column{'s' * (len(self.missing) > 1)} {', '.join(self.missing)}"
        )
        if odd := [self.odd_units[column] for column in self.missing if column in self.odd_units]:
            words += f". The brackets in '{odd[0]}' may change its meaning: if they do not, remove them"
        if self.is_garbled:
            return NoHeader(f"{words}, or is in an encoding that it does not show. {CHOOSE_ENCODING}", self.missing)
        return self.error if self.error and self.missing == list(self.required) else NoHeader(words, self.missing)
