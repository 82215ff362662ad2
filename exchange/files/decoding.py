"""From a file's bytes to its grid of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time

import charset_normalizer

MAX_FILE_BYTES = 64 * 2**20
MAX_WORKBOOK_BYTES = 4 * MAX_FILE_BYTES
"""Unpacked."""

Grid = Iterator[tuple[int, list[str]]]
"""Each row with the line it starts on."""

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class FileError(ValueError):
    """A file that cannot be used. The message names the file and, where there is one, the line."""


class NoHeader(FileError):
    """It may be a sound file of another layout."""


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise FileError(f"{name} has {size:,} bytes, and the limit is {MAX_FILE_BYTES // 2**20} MiB")


def grids(name: str, data: bytes) -> Iterator[tuple[str, Grid]]:
    """Each way to read the file, with its delimiter: the sheets of a workbook, or text split in the usual ways."""
    check_size(name, len(data))
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(name, data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{name} is an old .xls workbook. Save it as .xlsx or CSV")
    else:
        text = _decode(name, data).rstrip("\x1a")
        for delimiter in ",;\t|":
            yield delimiter, _split(name, text, delimiter)


def _decode(name: str, data: bytes) -> str:
    head = data[:400]
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise FileError(f"{name} is marked as {encoding} but is not. Save it as UTF-8") from None
    # Half-width katakana and private characters are what other code pages turn into when read as cp932.
    try:
        text = data.decode("cp932")
        if re.search("[\u3040-\u30ff\uff01-\uff5e]|[\u4e00-\u9fff]{2}", text) and not re.search(
            "[\ue000-\uf8ff]", text
        ):
            return text
    except UnicodeDecodeError:
        pass
    guess = charset_normalizer.from_bytes(data, cp_isolation=["cp932", "euc_jp", "cp1252"]).best()
    if guess is None:
        raise FileError(f"{name} is not text in UTF-8, UTF-16, cp932, EUC-JP or Windows-1252. Save it as UTF-8")
    return str(guess)


def _split(name: str, text: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(f"{name}, line {line}: {error}. Is a quotation mark left open?") from None


def _sheets(name: str, data: bytes) -> Iterator[tuple[str, Grid]]:
    import openpyxl  # Slow to import, and most files are text.

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_WORKBOOK_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_WORKBOOK_BYTES // 2**20} MiB")
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()
                sheets.append([[_spell(value) for value in row] for row in sheet.iter_rows(values_only=True)])
    except Exception as error:  # openpyxl lets through whatever its XML and ZIP readers raise.
        raise FileError(f"{name} cannot be read as an Excel workbook: {error}") from None
    for rows in sheets:
        yield "", enumerate(rows, 1)


def _spell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else str(value)
