"""Excel's format until 2003."""

import io
from functools import partial

import xlrd
from xlrd.sheet import Cell, Sheet

from exchange.files.workbooks import spelling
from exchange.files.workbooks.spelling import Rows, Sheets


def sheets(data: bytes) -> Sheets:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [
        (spelling.sheet_name(sheet.name, hidden=bool(sheet.visibility)), partial(_rows, book, sheet))
        for sheet in book.sheets()
    ]


def _rows(book: xlrd.Book, sheet: Sheet) -> Rows:
    rows = ([_spell(book, cell) for cell in sheet.row(index)] for index in range(sheet.nrows))
    return spelling.completed(rows, [(column, first, end - 1) for first, end, column, _ in sheet.merged_cells])


def _spell(book: xlrd.Book, cell: Cell) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return spelling.error(xlrd.error_text_from_code.get(int(cell.value), "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return spelling.spell(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(float(cell.value), book.datemode)
        return spelling.spell(moment.time() if 0 <= float(cell.value) < 1 else moment)
    shown = book.format_map.get(book.xf_list[cell.xf_index or 0].format_key)
    return spelling.spell(cell.value, shown.format_str or "" if shown else "")
