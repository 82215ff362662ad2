"""The same cells, saved as each kind of spreadsheet."""

import io
import zipfile
from datetime import date, datetime
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
import xlwt


class Shown(NamedTuple):
    value: float
    number_format: str


class Merged(NamedTuple):
    """With the cell below it."""

    value: object


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                if cell is not None:
                    made = sheet.cell(line, column, cell.value if isinstance(cell, tuple) else cell)
                if isinstance(cell, Shown):
                    made.number_format = cell.number_format
                elif isinstance(cell, Merged):
                    sheet.merge_cells(None, line, column, line + 1, column)
    book.save(file)
    return file.getvalue()


def xls(**sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for line, row in enumerate(rows):
            for column, cell in enumerate(row):
                if isinstance(cell, date):
                    cell = Shown(cell, "yyyy-mm-dd hh:mm")
                if isinstance(cell, Shown):
                    sheet.write(line, column, cell.value, xlwt.easyxf(num_format_str=cell.number_format))
                elif isinstance(cell, Merged):
                    sheet.write_merge(line, line + 1, column, column, cell.value)
                elif cell is not None:
                    sheet.write(line, column, cell)
    book.save(file)
    return file.getvalue()


def _ods_cell(cell, more=""):
    if isinstance(cell, Merged):
        return _ods_cell(cell.value, ' table:number-rows-spanned="2"')
    if cell is None:
        return "<table:covered-table-cell/>"
    if isinstance(cell, str) and cell.startswith("="):
        return f'<table:table-cell table:formula="of:{cell}"/>'
    if isinstance(cell, Shown):
        kind = "percentage" if cell.number_format.endswith("%") else "float"
        terms, shown = f'"{kind}" office:value="{cell.value}"', str(cell.value).zfill(len(cell.number_format))
    elif isinstance(cell, date | datetime):
        terms, shown = f'"date" office:date-value="{cell.isoformat()}"', "a date"
    elif isinstance(cell, int | float):
        terms, shown = f'"float" office:value="{cell}"', "rounded"
    else:
        terms, shown = '"string"', escape(cell)
    return f"<table:table-cell office:value-type={terms}{more}><text:p>{shown}</text:p></table:table-cell>"


def ods(**sheets):
    """As LibreOffice does, it fills each row and each sheet to the end with repeats of an empty cell."""
    blank = '<table:table-cell table:number-columns-repeated="16000"/>'
    end = f'<table:table-row table:number-rows-repeated="1048000">{blank}</table:table-row>'
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(_ods_cell, row))}{blank}</table:table-row>" for row in rows)
        + f"{end}</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return file.getvalue()
