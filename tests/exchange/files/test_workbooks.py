"""Spreadsheets as they are."""

import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from exchange.files.decoding import FileError
from exchange.files.remarks import collecting
from exchange.files.tables import read_table
from tests.exchange.files.saving import Merged, Shown, ods, xls, xlsx

every_kind = pytest.mark.parametrize("save", [xlsx, xls, ods])


def rows_of(data):
    return read_table("f", data, ["id", "value"]).rows


def one(save, key, value):
    return rows_of(save(Prices=[["id", "value"], [key, value]]))[0]


@every_kind
def test_a_percent_cell_is_its_percentage_and_only_where_one_is_wanted(save):
    row = one(save, "a", Shown(0.00475, "0.000%"))
    assert row.percent("value") == Decimal("0.475")
    with pytest.raises(FileError, match=r"line 2: value '0\.475%' is a percentage"):
        row.number("value")
    assert one(save, "a", Shown(22, '0"%"')).number("value") == 22


@every_kind
def test_dates_times_months_and_float_noise(save):
    assert one(save, "a", date(2026, 8, 7)).day("value") == date(2026, 8, 7)
    assert one(save, "a", datetime(2026, 8, 7, 9, 0, 1)).moment("value").isoformat() == "2026-08-07T09:00:01+09:00"
    assert [one(save, "a", cell).month("value") for cell in (date(2026, 9, 1), 202609, "Sep-26")] == ["202609"] * 3
    assert str(one(save, "a", 126.98 - 126).number("value")) == "0.98"


@every_kind
def test_an_id_that_the_spreadsheet_has_changed_is_refused_and_padding_is_kept(save):
    for key, cause in ((2.0260807000012e17, "rounded to 15 digits"), (date(2026, 1, 2), "turned into a date")):
        with pytest.raises(FileError, match=cause):
            one(save, key, 1).word("id")
    assert [one(save, key, 1).word("id") for key in (Shown(7, "0000"), 123456789012345)] == ["0007", "123456789012345"]


@every_kind
def test_every_sheet_with_the_header_is_read_and_any_other_is_named(save):
    data = save(
        Cover=[["Prices for August"]],
        First=[["id", "value"], ["a", 1], [], ["Total", 1]],
        Second=[["A title"], ["Value", "ID"], [2, "b"], ["x", "c"]],
        Empty=[],
    )
    with collecting() as remarks:
        rows = rows_of(data)
    assert [(row.word("id"), row.text("value")) for row in rows] == [("a", "1"), ("b", "2"), ("c", "x")]
    assert remarks == [
        "f: the sheet Cover was not read, as it has no header with id, value",
        "f, line 4 of the sheet First: taken for a total or a note, and not read: Total 1",
    ]
    with pytest.raises(FileError, match="line 4 of the sheet Second: value 'x' is not a number"):
        rows[2].number("value")
    with pytest.raises(FileError, match="only one of the sheets A and B has the column more"):
        rows_of(save(A=[["id", "value"]], B=[["id", "value", "more"]]))


@every_kind
def test_a_merged_cell_holds_for_each_of_its_rows(save):
    rows = rows_of(save(Prices=[["id", "value"], ["a", Merged(5)], ["b", None], ["c", None]]))
    assert [row.text("value") for row in rows] == ["5", "5", ""]


@pytest.mark.parametrize("save", [xlsx, ods])
def test_a_formula_with_no_stored_value_is_no_blank(save):
    with pytest.raises(FileError, match="line 2: value is a formula with no stored value"):
        one(save, "a", "=1+1").optional_number("value")


def edited(data, *changes):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
            for before, after in changes:
                part = part.replace(before, after)
            new.writestr(name, part)
    return file.getvalue()


def test_a_formulas_stored_value_is_read_unless_it_is_a_placeholder_or_an_error():
    data, calculated = xlsx(Prices=[["id", "value"], ["a", "=1-1"]]), (b'fullCalcOnLoad="1"', b"")
    assert rows_of(edited(data, (b"<v/>", b"<v>0</v>"), calculated))[0].number("value") == 0
    assert rows_of(edited(data, (b'r="B2"', b'r="B2" t="str"'), calculated))[0].text("value") == ""
    with pytest.raises(FileError, match="no stored value"):
        rows_of(edited(data, (b"<v/>", b"<v>0</v>")))[0].number("value")
    with pytest.raises(FileError, match="value is the spreadsheet's error #N/A"):
        one(xlsx, "a", "#N/A").text("value")


def test_a_hidden_sheet_that_is_read_is_named():
    book, data = (
        openpyxl.load_workbook(io.BytesIO(xlsx(New=[["id", "value"]], Old=[["id", "value"], ["a", 1]]))),
        io.BytesIO(),
    )
    book["Old"].sheet_state = "hidden"
    book.save(data)
    with collecting() as remarks:
        assert len(rows_of(data.getvalue())) == 1
    assert remarks == ["f: the sheet Old is hidden, and was read"]
