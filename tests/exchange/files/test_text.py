"""Text files: encodings, headings, quotation marks, and what stands below the table."""

from decimal import Decimal

import pytest

from exchange.files import cells
from exchange.files.decoding import FileError, recoded
from exchange.files.remarks import collecting
from exchange.files.tables import read_table, stream_table


def names(data):
    return [row.text("name") for row in read_table("f", data, ["name", "price"])]


def saved(name, encoding):
    return f"name,price\n{name},1\n".encode(encoding)


@pytest.mark.parametrize(
    ("encoding", "spelt"),
    [
        ("cp932", ["A社", "金", "山田", "ＡＢＣ", "齋藤", "㈱髙島屋", "ﾔﾏﾀﾞ ﾀﾛｳ", "ｶﾌﾞ", "B証券2", "A口座", "①"]),
        ("cp1252", ["Müller", "Société Générale", "O’Brien", "John’s", "Conceição", "Größe", "“Acme” – £5", "Élan"]),
        ("euc_jp", ["やまだ", "トヨタ自動車"]),
    ],
)
def test_a_short_name_is_read_in_its_own_code_page(encoding, spelt):
    assert [names(saved(name, encoding))[0] for name in spelt] == spelt


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[("cp1251", "Иванов"), ("koi8_r", "Иванов"), ("cp1253", "Νίκος"), ("cp1250", "Łódź"), ("cp1250", "Dvořák")],
        *[("gb18030", "张伟"), ("cp950", "陳大文"), ("cp949", "한국"), ("cp949", "김철수"), ("cp1255", "שלום")],
        *[("cp850", "Müller"), ("cp850", "Société"), ("mac_roman", "Müller"), ("mac_roman", "Générale")],
    ],
)
def test_another_code_page_is_refused_until_it_is_chosen(encoding, name):
    with pytest.raises(FileError, match=r"line 2: name is in an encoding .* choose its encoding"):
        names(saved(name, encoding))
    assert names(recoded("f", saved(name, encoding), encoding)) == [name]


def test_a_guess_of_windows_1252_is_shown_and_an_unread_column_may_be_in_any_page():
    with collecting() as remarks:
        names(saved("Čech", "cp1250"))
    assert "read as Windows-1252, which gives 'Èech'" in remarks[0]
    assert names("name,price,note\na,1,Иванов\n".encode("cp1251")) == ["a"]
    with pytest.raises(FileError, match="There is no encoding latin99"):
        recoded("f", b"x", "latin99")


@pytest.mark.parametrize("rest", ["b,2,fine\n", 'b,2,"fine"\nc,3,\n', 'b,2,\nc,"3",\n', ""])
def test_an_open_quotation_mark_takes_in_no_row(rest):
    with pytest.raises(FileError, match=r"line 2: (a quotation mark is left open|more cells)"):
        names(f'name,price,note\na,1,"large seller\n{rest}'.encode())


def test_a_note_may_have_several_lines():
    assert names(b'name,price,note\na,1,"one, two\nthree"\nb,2,"5"" disks"') == ["a", "b"]


def test_totals_and_notes_below_the_table_are_named_and_not_read():
    text = "name,price,lots\na,1,2\nTotal,,2\n\n合計,,2\nSource: Acme, Inc.\nAll in yen\n末尾の注記です。\n"
    with collecting() as remarks:
        assert names(text.encode()) == ["a"]
    assert [remark.partition(":")[0] for remark in remarks] == [f"f, line {line}" for line in (3, 5, 6, 7, 8)]
    assert names(b"name,price,lots\nTotal,,2\na,1,2\nb") == ["Total", "a", "b"]


def test_headings_are_known_however_they_are_joined_and_the_rest_are_named():
    data = b",ClOrdID,<PRICE>,Stop Price (JPY),Time (UTC),Desk\n0,a,1,2,3,4"
    with collecting() as remarks:
        table = read_table("f", data, ["order", "price"], {"cl_ord_id": "order"}, ["stop_price", "time"])
    assert table.columns == ["", "order", "price", "stop_price", "time_(utc)", "desk"]
    assert remarks == [
        "f: these columns were not read: time_(utc), desk",
        "f: column 1 was not read, as it has no heading",
    ]


def test_ids_and_figures_that_have_been_through_a_spreadsheet_or_a_float():
    first, second = read_table("f", b'id,price\n="007",21795.499999999996\n1.23457E+17,0.1234567890123456', ["id"])
    assert (first.word("id"), first.number("price")) == ("007", Decimal("21795.5"))
    assert second.number("price") == Decimal("0.1234567890123456")
    with pytest.raises(FileError, match="has been rounded by a spreadsheet"):
        second.word("id")


@pytest.mark.parametrize("read", [cells.number, cells.day, cells.moment, cells.time_of_day, cells.month])
def test_a_figure_of_absurd_length_is_refused_unread(read):
    with pytest.raises(ValueError, match="it has 20,002 characters"):
        read("1" + " " * 20_000 + "1")


def test_a_streamed_table_gives_the_same_rows_on_each_pass():
    table = stream_table("f", b"day;price\n7/8/2026;1,5\n13/8/2026;2", ["day", "price"])
    passes = [[(row.day("day").month, row.number("price")) for row in table] for _ in range(2)]
    assert passes == [[(8, Decimal("1.5")), (8, 2)]] * 2


def test_a_total_with_a_figure_in_every_required_column_is_still_a_total():
    assert names(b'name,price,lots\na,1,2\nTotal,"1,000",2') == ["a"]
    assert names(b"name,price,desk\na,1,x\nTotal,1,oil") == ["a", "Total"]


def test_a_unit_that_is_not_known_is_named():
    assert names(b"name,Price (JPY/kWh)\na,1") == ["a"]
    with pytest.raises(FileError, match=r"column price. The brackets in 'Price \(USD\)'"):
        names(b"name,Price (USD)\na,1")


def test_a_time_of_day_takes_its_date_from_the_column_beside_it():
    def moments(text):
        with collecting() as remarks:
            return [row.moment("time").isoformat() for row in read_table("f", text.encode(), ["time"], {}, [])], remarks

    assert moments("Date,Time\n2026/8/7,9:00:15") == (["2026-08-07T09:00:15+09:00"], [])
    assert moments("日付,time\n2026/8/10,2026-08-07 17:00") == (
        ["2026-08-07T17:00:00+09:00"],
        ["f: the column 日付 was not read where the time has a date of its own"],
    )
    with pytest.raises(FileError, match="is not a date and time"):
        moments("trading_day,time\n2026/8/10,17:00")
