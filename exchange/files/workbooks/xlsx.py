"""Excel's present format."""

import io
import warnings
from collections.abc import Iterator
from functools import cache, partial
from typing import Any
from xml.parsers import expat

import openpyxl
from openpyxl.utils import coordinate_to_tuple, range_boundaries

from exchange.files.cells import Unusable
from exchange.files.workbooks import spelling
from exchange.files.workbooks.spelling import Rows, Sheets, Span


class _Survey:
    """What openpyxl leaves out when it reads stored values row by row: which cells are formulas, and which merged."""

    def __init__(self, sheet: Any) -> None:
        self.formulas: set[tuple[int, int]] = set()
        self.spans: list[Span] = []
        self._cell: dict[str, str] = {}
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        with sheet._get_source() as source:
            parser.ParseFile(source)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        if name == "c":
            self._cell = attributes
        elif name == "f" and "r" in self._cell and self._cell.get("t") != "str":
            self.formulas.add(coordinate_to_tuple(self._cell["r"]))
        elif name == "mergeCell":
            column, first, _, last = range_boundaries(attributes["ref"])
            if column and first and last:
                self.spans.append((column - 1, first - 1, last - 1))


def sheets(data: bytes) -> Sheets:
    with warnings.catch_warnings(action="ignore"):
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    # A program that writes a formula but cannot work it out stores nothing or zero, and asks for a recalculation.
    zero_is_none = bool(workbook.calculation and workbook.calculation.fullCalcOnLoad) and not _was_calculated(workbook)
    survey = cache(_Survey)

    def read(sheet: Any) -> Rows:
        return spelling.completed(_rows(sheet, survey(sheet).formulas, zero_is_none), survey(sheet).spans)

    return [
        (spelling.sheet_name(sheet.title, hidden=sheet.sheet_state != "visible"), partial(read, sheet))
        for sheet in workbook.worksheets
    ]


def _was_calculated(workbook: Any) -> bool:
    """openpyxl gives `fullCalcOnLoad` a default of true, so the file's own word is looked up."""
    return b"fullCalcOnLoad" not in workbook._archive.read("xl/workbook.xml")


def _rows(sheet: Any, formulas: set[tuple[int, int]], zero_is_none: bool) -> Iterator[list[str]]:
    sheet.reset_dimensions()
    rows, number = sheet.iter_rows(), 0
    while True:
        with warnings.catch_warnings(action="ignore"):
            cells = next(rows, None)
        if cells is None:
            return
        number += 1
        row: list[str] = []
        for column, cell in enumerate(cells, 1):
            value = cell.value
            if (value is None or (zero_is_none and value == 0)) and (number, column) in formulas:
                row.append(Unusable("=", spelling.NO_VALUE))
            elif cell.data_type == "e" and value:
                row.append(spelling.error(value))
            else:
                row.append(spelling.spell(value, cell.number_format if type(value) in (int, float) else ""))
        yield row
