"""Writing tables that a spreadsheet opens without running anything in them."""

import csv
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal

from django.http import HttpResponse
from django.utils.http import content_disposition_header


def as_cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return f"{value:f}" if isinstance(value, Decimal) else value


def csv_response(filename: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> HttpResponse:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(as_cell, row) for row in rows)
    response = _attachment(filename, "text/csv; charset=utf-8")
    # Without a byte-order mark, Excel reads Japanese text in the wrong code page.
    response.write(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))
    return response


def excel_response(filename: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> HttpResponse:
    import openpyxl  # Slow to import, and seldom needed.
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    workbook = openpyxl.Workbook()
    sheet = workbook.worksheets[0]
    for number, row in enumerate([header, *rows], 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, str):
                sheet.cell(number, column, ILLEGAL_CHARACTERS_RE.sub("", value)).data_type = "s"
            else:
                sheet.cell(number, column, value)  # type: ignore[call-overload]
    sheet.freeze_panes = "A2"
    response = _attachment(filename, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
    workbook.save(response)
    return response


def _attachment(filename: str, content_type: str) -> HttpResponse:
    disposition = content_disposition_header(True, filename) or "attachment"
    return HttpResponse(content_type=content_type, headers={"Content-Disposition": disposition})
