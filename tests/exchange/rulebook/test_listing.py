import csv
from datetime import date

import pytest

from exchange.files.tables import read_table
from exchange.models import Product
from exchange.notation.months import parse_months
from exchange.notation.steps import parse_steps
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.days import Calendar, days_between
from exchange.rulebook.listing import contract, listed_on, multiplier


@pytest.fixture(scope="module")
def calendar():
    return Calendar(Rulebook.shipped())


def months(calendar, product, day):
    return " ".join(listing.month[2:] for listing in listed_on(calendar, product, date.fromisoformat(day)))


@pytest.mark.parametrize(
    ("symbol", "day"),
    [
        ("GLD-202706", "2027-06-25"),
        ("GLD-202612", "2026-12-23"),
        ("GLD-201812", "2018-12-21"),
        ("GLDM-202602", "2026-02-20"),
        ("RSS3-202512", "2025-12-22"),
        ("TSR2-202601", "2025-12-30"),
        ("REDB-202512", "2025-12-22"),
        ("SHRU-202509", "2025-09-12"),
        ("225M-202308", "2023-08-09"),
        ("DJIA-202606", "2026-06-18"),
        ("FT50-202504", "2025-04-28"),
        ("NVI-202602", "2026-02-09"),
        ("NKDV-202812", "2029-03-30"),
        ("CMEP-202509", "2025-09-02"),
        ("JBL-202509", "2025-09-12"),
        ("TOA3M-202812", "2029-03-19"),
        ("EEP-202512", "2025-12-26"),
        ("EEPW-20250502", "2025-04-28"),
        ("DSOY-202612", "2026-12-25"),
    ],
)
def test_last_trading_day(calendar, symbol, day):
    assert str(contract(calendar, symbol).last_trading_day) == day


def test_a_mini_waits_a_day_for_its_large_contract(calendar):
    assert [len(months(calendar, "GLDM", f"2026-08-{day}").split()) for day in (25, 26, 27)] == [6, 5, 6]


def test_a_holiday_lists_no_new_month(calendar):
    assert months(calendar, "SHRU", "2028-09-18") == "2901 2905"
    assert months(calendar, "SHRU", "2028-09-19") == "2901 2905 2909"


def test_dividend_futures_have_a_ninth_december_from_january_to_march(calendar):
    days = ("2025-12-30", "2026-01-05", "2026-03-31", "2026-04-01")
    assert [len(months(calendar, "NKDV", day).split()) for day in days] == [8, 9, 9, 8]


def test_groups_of_months_add_or_follow(calendar):
    assert months(calendar, "225MC", "2026-08-07") == "2608 2609 2610 2612"
    assert months(calendar, "TAIX", "2026-08-07") == "2608 2609 2612 2703 2706"


@pytest.mark.parametrize(("symbol", "yen"), [("EEB-202609", 72_000), ("EEP-202609", 22_800), ("EEPW-20260814", 4_800)])
def test_electricity_is_sized_by_its_hours(calendar, symbol, yen):
    assert multiplier(calendar, contract(calendar, symbol), date(2026, 8, 7)) == yen


@pytest.mark.parametrize("symbol", ["XYZ-202706", "GLD", "GLD-202707", "GLD-202713", "GLDD-202706", "EEBW-20260813"])
def test_a_symbol_that_no_rule_could_list_is_an_error(calendar, symbol):
    with pytest.raises(RuleError):
        contract(calendar, symbol)


@pytest.mark.parametrize(
    ("parse", "text"),
    [(parse_months, "six even"), (parse_months, "0 even"), (parse_months, "3 Jum"), (parse_steps, "day 31")],
)
def test_bad_notation_names_the_part(parse, text):
    with pytest.raises(ValueError, match="is not"):
        parse(text)


def test_contracts_are_exactly_those_in_jpxs_files(calendar, market_data):
    codes = {product.code for product in calendar.rulebook.all(Product) if product.rule_set_id == "OSE"}
    paths = sorted((market_data / "jpx").glob("*2025*.csv"))
    assert paths
    for path in paths:
        day = date.fromisoformat(path.stem[-8:])
        rows = read_table(path.name, path.read_bytes(), ["issue_name", "contract_month"])
        names = [(row.word("issue_name").split("_"), row.word("contract_month").strip("-")) for row in rows]
        theirs = {
            (name[1], month, "".join(name[2:3])) for name, month in names if name[0] == "FUT" and name[1] in codes
        }
        ours = {
            (code, each.month, f"{each.last_trading_day:%y%m%d}" if each.last_trading_day else "")
            for code in {name[1] for name, _ in names if name[0] == "FUT"} & codes
            for each in listed_on(calendar, code, day)
        }
        assert ours == theirs, day


def test_last_trading_days_are_jpxs(calendar, market_data):
    with (market_data / "jpx/last-trading-days.csv").open() as file:
        theirs = {f"{row['product']}-{row['contract_month']}": row["last_trading_day"] for row in csv.DictReader(file)}
    assert {symbol: str(contract(calendar, symbol).last_trading_day) for symbol in theirs} == theirs


def test_national_holidays_are_closed(calendar, market_data):
    rows = list(csv.reader((market_data / "syukujitsu.csv").read_text("cp932").splitlines()))[1:]
    national = {date(*map(int, row[0].split("/"))) for row in rows}
    for day in days_between(date(2010, 1, 1), date(2026, 12, 31)):
        year_end = (day.month, day.day) in ((12, 31), (1, 2), (1, 3))
        assert calendar.is_open(day) == (day.weekday() < 5 and day not in national and not year_end), day


def test_option_expiries_are_those_in_jpxs_file(calendar, market_data):
    path = market_data / "jpx/with-options-20250407.csv"
    rows = read_table(path.name, path.read_bytes(), ["issue_name", "contract_month"])
    theirs = {
        (f"{name[1]}OP", row.word("contract_month"), name[2])
        for row in rows
        if (name := row.word("issue_name").split("_"))[0] == "CAL"
    }
    codes = {product.code for product in calendar.rulebook.all(Product) if product.trade_type == "option"} & {
        row[0] for row in theirs
    }
    ours = {
        (code, each.month, f"{each.last_trading_day:%y%m%d}")
        for code in codes
        for each in listed_on(calendar, code, date(2025, 4, 7))
    }
    assert (len(codes), ours) == (37, {row for row in theirs if row[0] in codes})


def test_mini_options_expire_on_fridays_and_wednesdays(calendar):
    assert (
        months(calendar, "225MOP", "2026-08-07")
        == "260812 260814 260819 260821 260826 260828 260902 260904 260911 260918 261009"
    )
