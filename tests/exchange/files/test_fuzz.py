"""Whatever is done to a file, the reader gives rows or a FileError. Saved again whole, it gives the same rows."""

import csv
import io
import os
import random
import zipfile
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import pytest

from exchange.files.decoding import FileError
from exchange.files.tables import read_table
from tests.exchange.files.saving import ods, xls, xlsx

SEEDS = range(int(os.environ.get("ZARABA_FUZZ_SEEDS", "4")))
COLUMNS = ["name", "day", "price"]
NAMES = ["A社", "plain", 'the "best"', "one, two", "semi;colon", "two\nlines", "山田 太郎", "tab\there", "bar|bar"]
SPLINTERS = [b'"', b",", b"\n", b"\r", b"\0", b"\xff", b"\x81", b"%", b"e9999", b"9" * 400, b"<", b"-", b":", b"/"]


def read(data):
    return [(row.text("name"), row.day("day"), row.number("price")) for row in read_table("f", data, COLUMNS)]


def some_rows(dice):
    return [
        (dice.choice(NAMES), date(2026, 1, 1) + timedelta(dice.randrange(400)), Decimal(dice.randrange(10**7)) / 100)
        for _ in range(dice.randint(1, 6))
    ]


def saved(rows, dice):
    if save := dice.choice([None, None, None, xlsx, xls, ods]):
        return save(Sheet=[COLUMNS, *([name, day, float(price)] for name, day, price in rows)])
    text, days = io.StringIO(), dice.choice(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%d.%m.%Y"])
    quoting = dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        text, delimiter=dice.choice(",;\t|"), quoting=quoting, lineterminator=dice.choice(["\n", "\r\n"])
    )
    writer.writerows([*[["A title"], []] * dice.randint(0, 1), COLUMNS])
    writer.writerows([name, day.strftime(days), f"{price:.2f}"] for name, day, price in rows)
    return text.getvalue().encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp932"]))


def damaged(data, dice):
    if data.startswith(b"PK") and dice.random() < 0.8:
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
            for name in old.namelist():
                is_sheet = name.endswith(("sheet1.xml", "content.xml"))
                new.writestr(name, damaged(old.read(name), dice) if is_sheet else old.read(name))
        return file.getvalue()
    for _ in range(dice.randint(1, 3)):
        at = dice.randrange(len(data) + 1)
        data = data[:at] + dice.choice([*SPLINTERS, dice.randbytes(1), b""]) + data[at + dice.choice([0, 1, 1, 9]) :]
    return data


@pytest.mark.parametrize("seed", SEEDS)
def test_a_file_reads_as_it_was_saved_and_a_damaged_one_raises_nothing_else(seed):
    dice = random.Random(seed)
    for _ in range(25):
        rows = some_rows(dice)
        data = saved(rows, dice)
        assert read(data) == rows
        for _ in range(6):
            with suppress(FileError):
                read(damaged(data, dice))
