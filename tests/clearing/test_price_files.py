"""Publishers' files, read as they are downloaded."""

import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from clearing.files import jpx
from clearing.files.prices import PriceFiles
from clearing.final.case import Missing
from clearing.final.methods import Ending
from exchange.files.decoding import FileError
from exchange.files.remarks import collecting
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar, days_between
from exchange.rulebook.listing import contract

CALENDAR = Calendar(Rulebook.shipped())
QUARTER = list(days_between(date(2024, 12, 16), date(2025, 3, 20)))
BANK_ENGLISH = """BOJ's Main Time-series Statistics
2025-03-21 AM 09:00
"","Call Rates (Daily)","Call Rates (Daily)"
"Name of time-series","Highest","Call Rate, Uncollateralized Overnight, Average (Daily)"
"Series code",FM01'STRDCLUCONH,FM01'STRDCLUCON
"Unit",percent per annum,percent per annum
"Start of the time-series","1998/01/05","1998/01/05"
"Last update","2025/03/21","2025/03/21"
"""
BANK_JAPANESE = "データコード,FM01'STRDCLUCONH,FM01'STRDCLUCON\n\n系列名称,最高,平均\n単位,年％,年％\n"
YFINANCE = "Price,Close,High,Low,Open,Volume\nTicker,7203.T,7203.T,7203.T,7203.T,7203.T\nDate,,,,,\n"
YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume\n"
STOOQ = "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
CLOSES = [
    'データ日付,終値,始値,高値,安値\n"2026/09/10","2810","1","3","1"\n"本資料は日経の著作物です。"',
    'Date of Data,Close,Open,High,Low\n2026/09/10,2810,1,3,1\n"This material is a copyrightable work of Nikkei."',
    f"{YAHOO}2026-09-09,null,null,null,null,null,null\n2026-09-10,1,3,1,2810.000000,2750.123456,9",
    f"{YFINANCE}2026-09-09,,,,,\n2026-09-10,2810.0,3,1,1,9",
    "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits\n2026-09-10 00:00:00+09:00,1,3,1,2810.0,9,0.0,0.0",
    '日付,始値,高値,安値,終値,出来高,調整後終値\n2026年9月10日,1,3,1,"2,810",9,2750',
    "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2026-09-10,1,3,1,2810,9",
    f"{STOOQ}7203.JP,D,20260910,000000,1,3,1,2810,9,0\n6758.JP,D,20260910,000000,1,3,1,3500,9,0",
]


def priced(symbol, data):
    """The price, and the readers' warnings."""
    files = PriceFiles([("f.csv", data.encode("cp932") if isinstance(data, str) else data)])
    with collecting() as warnings:
        return Ending(CALENDAR, contract(CALENDAR, symbol)).propose(files).price, warnings


def of_the_bank(head, gap=None):
    rates = {day: "0.5" if CALENDAR.is_open(day) and day != gap else "NA" for day in QUARTER}
    return head + "".join(f"{day:%Y/%m/%d},0.9,{rate}\n" for day, rate in rates.items())


@pytest.mark.parametrize("text", CLOSES)
def test_a_publishers_close_is_read_with_no_warning(text):
    assert priced("7203OP-202609", text) == (2810, [])


@pytest.mark.parametrize("head", [BANK_ENGLISH, BANK_JAPANESE])
def test_tona_is_picked_from_the_banks_series_and_na_stands_only_for_a_closed_day(head):
    assert priced("TOA3M-202412", of_the_bank(head)) == (Decimal("99.4997"), [])
    with pytest.raises(Missing, match=r"no value for 2025-01-15: line \d+ of f.csv has NA"):
        priced("TOA3M-202412", of_the_bank(head, date(2025, 1, 15)))


def test_percent_cells_are_percentages_for_tona_alone():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "value"])
    for day in filter(CALENDAR.is_open, QUARTER):
        book.active.append([day, 0.005])
        book.active.cell(book.active.max_row, 2).number_format = "0.000%"
    book.save(data)
    assert priced("TOA3M-202412", data.getvalue())[0] == Decimal("99.4997")
    with pytest.raises(FileError, match="is a percentage"):
        priced("7203OP-202609", data.getvalue())


@pytest.mark.parametrize(
    ("symbol", "text", "words"),
    [
        ("6758OP-202609", f"{YFINANCE}2026-09-10,2810,3,1,1,9", "it is of 7203.T, and the underlying is 6758"),
        ("7203OP-202609", f"{STOOQ}7203.JP,W,20260910,000000,1,3,1,2810,9,0", "its period is W"),
        ("7203OP-202609", "Date,Adj Close\n2026-09-10,2750", "no header row with the column value"),
        ("7203OP-202609", of_the_bank(BANK_JAPANESE), "no price of this underlying"),
        ("TOA3M-202412", "Series code,FM08'FXERD01\n2025/01/06,157.7", "none of the Bank of Japan's series"),
        ("7203OP-202609", f"{YAHOO}2026-09-10,null,null,null,null,null,null", "line 2 of f.csv has null"),
    ],
    ids=range(6),
)
def test_a_file_of_something_else_is_refused(symbol, text, words):
    with pytest.raises(ValueError, match=words):
        priced(symbol, text)


def test_an_unknown_column_and_an_adjusted_close_get_a_warning():
    unknown = ["f.csv: these columns were not read: close, stauts"]
    assert priced("7203OP-202609", "date,value,close,stauts\n2026-09-10,2810,5,halted") == (2810, unknown)
    assert "adjusted" in priced("7203OP-202609", f"{YFINANCE}2026-09-10,2750.123046875,3,1,1,9")[1][0]


def test_jpxs_japanese_edition_is_held_to_its_day():
    head = "銘柄コード,銘柄名称,PUT/CAL,限月,権利行使価格,清算価格,理論価格,"
    head += "原資産価格,ボラティリティ,金利,残日数,原資産名称"
    data = f"{head}\n1,FUT_GLD_250625,,202506,,15000,,,,,15,金".encode("cp932")
    with collecting() as warnings:
        assert jpx.read_settlement_prices("f", data, date(2025, 6, 10))["GLD-202506"][1] == 15000
    assert warnings == []
    with pytest.raises(FileError, match="is of 2025-06-10, not of 2025-06-25"):
        jpx.read_settlement_prices("f", data, date(2025, 6, 25))


def test_a_total_or_a_second_spelling_is_no_further_constituent():
    def stocks(last):
        text = f"date,code,open,factor,divisor\n2026-09-11,7203,2810,1,30\n2026-09-11,{last},2810,1,30"
        return [code for _, code in PriceFiles([("f.csv", text.encode())]).constituents("factor", "divisor")]

    assert stocks("7203.T") == stocks("7203.0") == ["7203"]
    assert stocks("6758.T") == ["7203", "6758"]
    for label, words in (("Total", "is a total"), ("合計", "is a total"), ("", "code is empty")):
        with pytest.raises(FileError, match=f"line 3: .*{words}"):
            stocks(label)


def test_a_zero_gets_a_warning_and_a_column_is_named_as_it_was_headed():
    _, warnings = priced("7203OP-202609", "日付,終値,出来高\n2026-09-10,0,5")
    assert warnings == [
        "f.csv: this column was not read: 出来高",
        "f.csv, line 2: a value of zero or less is taken as a price. Leave it blank if none was published",
    ]
