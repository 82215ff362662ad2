"""From a file's bytes to its grid of cells."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from exchange.files import code_pages
from exchange.files.remarks import remark
from exchange.files.workbooks.spelling import Rows, Sheets

MAX_FILE_BYTES = 64 * 2**20
MAX_WORKBOOK_BYTES = 4 * MAX_FILE_BYTES
"""Unpacked."""
MAX_LINE_CHARACTERS = 2**20
UNREADABLE = "\ufffd"
"""Stands for each byte outside ASCII in a file whose encoding is not known."""
CHOOSE_ENCODING = "Save it as UTF-8, or choose its encoding"

Grid = Iterator[tuple[int, list[str]]]
"""Each row with the line it starts on."""

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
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

    def __init__(self, message: str, missing: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.missing = missing
        """The columns that its likeliest header lacks."""


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise FileError(f"{name} has {size:,} bytes, and the limit is {MAX_FILE_BYTES // 2**20} MiB")


class Layout(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text split at a delimiter."""

    delimiter: str
    sheet: str
    read: Callable[[], Grid]
    """From the top, each time."""


def layouts(name: str, data: bytes) -> list[Layout]:
    check_size(name, len(data))
    if data.startswith((_ZIP, _COMPOUND)):
        with _as_workbook(name):
            return [Layout("", sheet, partial(_numbered, name, read)) for sheet, read in _sheets(data)]
    encoding = _encoding(name, data)
    return [Layout(delimiter, "", partial(_split, name, data, encoding, delimiter)) for delimiter in ",;\t|"]


def grids(name: str, data: bytes) -> Iterator[tuple[str, Grid]]:
    """Each way to read the file, with its delimiter: the sheets of a workbook, or text split in the usual ways."""
    return ((layout.delimiter, layout.read()) for layout in layouts(name, data))


def recoded(name: str, data: bytes, encoding: str | None) -> bytes:
    """Text in the encoding that its sender has named, as UTF-8. With none named, the file as it is."""
    if not encoding:
        return data
    if data.startswith((_ZIP, _COMPOUND)) or any(data.startswith(mark) for mark, _ in _MARKS):
        remark(f"{name} says its own encoding, so {encoding} was not used")
        return data
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise FileError(f"There is no encoding {encoding}. Some are {', '.join(code_pages.CHOICES)}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FileError(f"{name}, line {line}: it is not text in {encoding}") from None


def _encoding(name: str, data: bytes) -> str:
    head = data[:400]
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode(encoding or "utf-8")
        return encoding or "utf-8"
    except UnicodeDecodeError:
        if encoding:
            raise FileError(f"{name} is marked as {encoding} but is not. Save it as UTF-8") from None
    page = code_pages.of(data)
    if page == code_pages.WESTERN and (word := re.search(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}", data)):
        example = word[0].decode(page)
        remark(f"{name} was read as Windows-1252, which gives '{example}'. If that is wrong, choose its encoding")
    return page or "ascii"


def _split(name: str, data: bytes, encoding: str, delimiter: str) -> Grid:
    text, ended = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace"), False

    def lines() -> Iterator[str]:
        nonlocal ended
        while line := text.readline(MAX_LINE_CHARACTERS):
            if not line.endswith("\n"):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise FileError(f"{name}, line {reader.line_num + 1}: it has over {len(line):,} characters")
                line = line.rstrip("\x1a")
            yield line
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    number = 1
    try:
        for cells in reader:
            if ended:
                raise FileError(f"{name}, line {number}: a quotation mark is left open")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise FileError(f"{name}, line {number}: {error}. Is a quotation mark left open?") from None


@contextmanager
def _as_workbook(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # The libraries let through whatever their XML and ZIP readers raise.
        raise FileError(f"{name} cannot be read as an Excel workbook or an .ods file: {error}") from None


def _numbered(name: str, read: Callable[[], Rows]) -> Grid:
    with _as_workbook(name):
        yield from enumerate(read(), 1)


def _sheets(data: bytes) -> Sheets:
    """The readers are slow to import, and most files are text."""
    if data.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise ValueError("it has a password")
        from exchange.files.workbooks import xls

        return xls.sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
        raise ValueError(f"it unpacks to more than {MAX_WORKBOOK_BYTES // 2**20} MiB")
    if "content.xml" in archive.namelist():
        from exchange.files.workbooks import ods

        return ods.sheets(archive.open("content.xml"))
    if "xl/workbook.xml" not in archive.namelist():
        raise ValueError("it is some other ZIP file. Unpack it, or save it as .xlsx")
    from exchange.files.workbooks import xlsx

    return xlsx.sheets(data)
