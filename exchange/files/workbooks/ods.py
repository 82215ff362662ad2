"""OpenDocument spreadsheets."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import repeat
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from exchange.files.cells import Unusable
from exchange.files.workbooks import spelling
from exchange.files.workbooks.spelling import Rows, Sheets, Span

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
MAX_COLUMNS = 16_384
MAX_SPACES = 1_000

_Repeated = list[tuple[list[str], int]]


def sheets(content: IO[bytes]) -> Sheets:
    found: Sheets = []
    rows: _Repeated = []
    spans: list[Span] = []
    line, cells = 0, 0
    for _, element in iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            row, times = _row(element, line, spans), _count(element, "number-rows-repeated")
            rows.append((row, times))
            line, cells = line + times, cells + len(row)
            if cells > spelling.MAX_CELLS:
                raise ValueError(f"it has more than {spelling.MAX_CELLS:,} cells")
            element.clear()
        elif element.tag == f"{_TABLE}table":
            while rows and not rows[-1][0]:
                rows.pop()
            found.append((element.get(f"{_TABLE}name", ""), partial(_rows, rows, spans)))
            rows, spans, line = [], [], 0
            element.clear()
    return found


def _rows(rows: _Repeated, spans: list[Span]) -> Rows:
    return spelling.completed((list(each) for row, times in rows for each in repeat(row, times)), spans)


def _count(element: Element, name: str) -> int:
    return max(int(element.get(_TABLE + name, "1")), 1)


def _row(element: Element, line: int, spans: list[Span]) -> list[str]:
    row: list[str] = []
    column = 0
    for cell in element:
        times = _count(cell, "number-columns-repeated")
        if (down := _count(cell, "number-rows-spanned")) > 1 and column < MAX_COLUMNS:
            spans.append((column, line, line + down - 1))
        if cell.tag == f"{_TABLE}table-cell" and (text := _spell(cell)):
            if column + times > MAX_COLUMNS:
                raise ValueError(f"a row has more than {MAX_COLUMNS:,} cells")
            row += [""] * (column - len(row)) + [text] * times
        column += times
    return row


def _spell(cell: Element) -> str:
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value", "")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join("".join(_text(paragraph)) for paragraph in paragraphs).strip()
    if cell.get(f"{_CALC}value-type") == "error":
        return spelling.error(shown or "#VALUE!")
    if kind in ("float", "currency", "percentage") and value:
        padding = "0" * len(shown) if shown.isdecimal() and shown[0] == "0" else ""
        return spelling.spell(float(value), "%" if kind == "percentage" else padding)
    if kind == "date":
        return spelling.spell(datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", "")))
    if kind == "time" and (parts := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", ""))):
        return spelling.spell(timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3])))
    if kind == "boolean":
        return spelling.spell(cell.get(f"{_OFFICE}boolean-value") == "true")
    if cell.get(f"{_TABLE}formula") and not paragraphs and kind != "string":
        return Unusable("=", spelling.NO_VALUE)
    return shown or cell.get(f"{_OFFICE}string-value", "").strip()


def _text(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag == f"{_TEXT}s":
            yield " " * min(int(child.get(f"{_TEXT}c", "1")), MAX_SPACES)
        elif child.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
            yield "\t" if child.tag.endswith("tab") else "\n"
        else:
            yield from _text(child)
        yield child.tail or ""
