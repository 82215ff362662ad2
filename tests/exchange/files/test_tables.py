import io
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from exchange.engine.units import to_iso, to_ms
from exchange.files import cells, decoding
from exchange.files.decoding import FileError
from exchange.files.exports import csv_response, excel_response
from exchange.files.tables import read_table

TEXT = "name,day,price\n金標準,2026-08-07,21795.5\n"


def read(data):
    table = read_table("f.csv", data, ["name", "day", "price"])
    return [(row.text("name"), row.day("day"), row.number("price")) for row in table]


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["Prices"], [], ["Name", "Day", "Price"], ["金標準", datetime(2026, 8, 7), 21795.5]):
        book.create_sheet().append(["A cover sheet"])
        book.worksheets[0].append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932")),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(",", "\t").encode("utf-16"),
        "sep=;\r\nName;Day;Price\r\n金標準;07.08.2026;21.795,5\r\n;;\r\n".encode(),
        'Prices, as of today\n\n Name , DAY ,price,\n金標準,2026/8/7,"21,795.5",\n\n'.encode(),
        "price,name,day\n２１７９５．５,金標準,令和8年8月7日\n".encode("cp932"),
        "name,day,price\n金標準,7-Aug-26,2.17955E+04".encode(),
        "name;day;price\n金標準;20260807;21\u00a0795,5".encode(),
        "name,day,price\n金標準,20260807.0,21795.5".encode(),
        workbook(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(data):
    assert read(data) == [("金標準", date(2026, 8, 7), Decimal("21795.5"))]


def test_another_date_in_the_file_settles_day_and_month():
    assert [row[1] for row in read(b"name,day,price\na,7/8/2026,1\nb,13/8/2026,1")] == [
        date(2026, 8, 7),
        date(2026, 8, 13),
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no header row"),
        (b"name,day\n", "no header row with the column price"),
        (b"name,day,price,price\n", "line 1: the column price appears twice"),
        (b"title\nname,day,price\n\na,7/8/2026,1", "line 4: day '7/8/2026' could be day first or month first"),
        (b"name,day,price\na,2026-02-30,1", "line 2: day '2026-02-30' is not a date"),
        (b"name,day,price\na,2026-08-07,NaN", "line 2: price 'NaN' is not a number"),
        (b'name,day,price\na,2026-08-07,"1,5"', "line 2: price '1,5' is not a number"),
        (b"name,day,price\na,2026-08-07,21,795", "line 2: more cells"),
        (b"name;day;price\na;2026-08-07;21.795", "line 2: price '21.795' could be thousands or decimals"),
        (b"name,day,price\na,2026-08-07", "line 2: price is empty"),
        (b"PK\x03\x04junk", "cannot be read as an Excel workbook"),
    ],
)
def test_an_unusable_file_names_the_cause(data, message):
    with pytest.raises(FileError, match=message):
        read(data)


def test_an_oversized_file_is_refused(monkeypatch):
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 10)
    with pytest.raises(FileError, match="limit"):
        read(TEXT.encode())


@pytest.mark.parametrize(
    "text", ["2026-08-07T21:00", "2026/8/7 9:00:00 PM", "2026-08-07T12:00:00Z", "2026-08-07 07:00-05:00"]
)
def test_a_time_is_jst_unless_it_says_otherwise(text):
    assert to_iso(to_ms(cells.moment(text))) == "2026-08-07T21:00:00.000+09:00"


@pytest.mark.parametrize("export", [csv_response, excel_response])
def test_exported_text_stays_text_and_reads_back(export):
    data = export("f", ["name", "day", "price"], [["=1+1", date(2026, 8, 7), Decimal(-5)]]).content
    assert read(data) == [("=1+1", date(2026, 8, 7), -5)]
    assert b"'=1+1" in data or openpyxl.load_workbook(io.BytesIO(data)).active["A2"].data_type == "s"
