"""Writing tables that a spreadsheet opens without running anything in them."""

import csv
import io
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain

from channels.db import database_sync_to_async
from django.http import HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

CSV = "text/csv; charset=utf-8"
EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
WHOLE_CHARACTERS = 2**20
"""A longer file is sent as it is made."""
PART_CHARACTERS = 2**17
MAX_SHEET_ROWS = 2**20 - 1
"""What Excel opens, below the header."""

Rows = Iterable[Sequence[object]]


class _Stream(StreamingHttpResponse):
    async def __aiter__(self) -> AsyncIterator[bytes]:
        """Django would read a plain iterator to its end first. Each part gives the database's connection back."""
        parts = iter(self)
        while part := await database_sync_to_async(next)(parts, b""):
            yield part


def as_cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return f"{value:f}" if isinstance(value, Decimal) else value


def csv_response(filename: str, header: Sequence[str], rows: Rows) -> HttpResponse:
    """For rows that are in memory already."""
    return HttpResponse(_marked("".join(_csv_parts(chain([header], rows)))), CSV, headers=_named(filename))


def csv_download(
    filename: str, header: Sequence[str], rows: Rows, *, free_text: bool = False
) -> HttpResponse | StreamingHttpResponse:
    """For any number of rows. With `free_text`, a long file gets the byte-order mark that its later rows may need."""
    parts, start = _csv_parts(chain([header], rows)), ""
    while len(start) <= WHOLE_CHARACTERS and (part := next(parts, "")):
        start += part
    if len(start) <= WHOLE_CHARACTERS:
        return HttpResponse(_marked(start), CSV, headers=_named(filename))
    return _Stream(chain([_marked(start, always=free_text)], map(str.encode, parts)), CSV, headers=_named(filename))


def _marked(text: str, *, always: bool = False) -> bytes:
    """Without a byte-order mark, Excel reads Japanese text in the wrong code page."""
    return text.encode("utf-8-sig" if always or not text.isascii() else "utf-8")


def _csv_parts(rows: Rows) -> Iterator[str]:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        writer.writerow(map(as_cell, row))
        if text.tell() >= PART_CHARACTERS:
            yield text.getvalue()
            text.seek(0)
            text.truncate()
    yield text.getvalue()


def excel_response(filename: str, header: Sequence[str], rows: Rows) -> HttpResponse:
    """The caller sees to MAX_SHEET_ROWS."""
    import openpyxl  # Slow to import, and seldom needed.
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def as_text(value: str) -> object:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
        cell.data_type = "s"
        return cell

    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet()
    sheet.freeze_panes = "A2"
    for row in chain([header], rows):
        sheet.append([as_text(value) if isinstance(value, str) else value for value in row])
    response = HttpResponse(content_type=EXCEL, headers=_named(filename))
    workbook.save(response)
    return response


def _named(filename: str) -> dict[str, str]:
    return {"Content-Disposition": content_disposition_header(True, filename) or "attachment"}
