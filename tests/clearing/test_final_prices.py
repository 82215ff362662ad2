"""Each case of the contingency plan, and each row of its appendix."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import pytest

from clearing.deliveries import pair
from clearing.files.prices import PriceFiles
from clearing.final.collisions import Expiring, adopts_from, common_settlement_day
from clearing.final.failures import Failure, failure_in
from clearing.final.methods import DOMESTIC, Ending, rolling_spot
from clearing.models import FinalRule
from exchange.files.tables import read_table
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar, days_between
from exchange.rulebook.listing import contract

CALENDAR = Calendar(Rulebook.shipped())


def propose(symbol, *texts, halted=(), **options):
    files = PriceFiles(
        [(f"{number}.csv", text.encode() if isinstance(text, str) else text) for number, text in enumerate(texts)]
    )
    return Ending(CALENDAR, contract(CALENDAR, symbol)).propose(
        files, [date.fromisoformat(day) for day in halted], **options
    )


def final(*args, **options):
    proposal = propose(*args, **options)
    return f"{proposal.price.normalize():f} on {proposal.sq_day}" + " provisional" * proposal.provisional


def stocks(*rows):
    """Stock A opens at 1,000 with a factor of 1. The rows are stock B's, whose factor is 0.5. The divisor is 2."""
    header = "date,code,factor,divisor,open,special_quote,last_price,last_price_date,ex_rights_date,staff_price"
    header += ",status,priced_at"
    return "\n".join(
        [
            header,
            "2026-09-11,A,1,2,1000",
            *(f"2026-09-{row[:2]},B,{'0.5,2' if row[:2] == '11' else '9,9'},{row[3:]}" for row in rows),
        ]
    )


HALT = "11 ,,,,,,halted"


class TestAppendix:
    @pytest.mark.parametrize(
        ("cells", "price"),
        [
            pytest.param("400,420,440,2026-09-10,,460", 600, id="1_the_opening_price"),
            pytest.param(",420,440,2026-09-10,,460", 605, id="2a_the_final_special_quote"),
            pytest.param(",,440,2026-09-01,2026-09-01,460", 610, id="2b_a_the_latest_price_since_ex_rights"),
            pytest.param(",,440,2026-08-31,2026-09-01,460", 615, id="2b_b_staffs_price"),
        ],
    )
    @pytest.mark.parametrize("halted", [False, True], ids=["1_traded_on_sq_day", "2_on_the_resumption_day"])
    def test_a_constituents_price(self, cells, price, halted):
        rows = (HALT, f"14 {cells}") if halted else (f"11 {cells}",)
        assert final("225-202609", stocks(*rows)) == f"{price} on 2026-09-{14 if halted else 11}"

    def test_with_no_price_on_any_rung_nothing_is_proposed(self):
        with pytest.raises(ValueError, match="B has no usable price on 2026-09-11"):
            propose("225-202609", stocks("11 ,,440,2026-08-31,2026-09-01"))


class TestCase1Domestic:
    def test_a_capitalisation_weighted_index(self):
        text = "date,code,open,shares,base_market_value,base_value\n"
        text += "2026-09-11,A,1000,3000,700000,100\n2026-09-11,B,500,1000,,"
        assert final("TPX-202609", text + "\n2026-09-11,C,1,50,,") == "500.01 on 2026-09-11"

    def test_a_all_day_halt_postpones_until_all_trade_with_the_original_divisor_and_weights(self):
        text = stocks(HALT, "14 ,,,,,,halted", "15 800") + "\n2026-09-15,A,7,7,5000"
        assert final("225M-202609", text) == "700 on 2026-09-15"

    def test_a_halt_whose_end_is_not_in_the_file_names_the_missing_day(self):
        with pytest.raises(ValueError, match="no row for 2026-09-14"):
            propose("225-202609", stocks(HALT, "15 800"))

    def test_b_no_sq_by_16_00_postpones_a_day_at_the_original_prices(self):
        assert final("225-202609", stocks("11 400,,,,,,,16:00")) == "600 on 2026-09-11"
        assert (
            final("225-202609", stocks("11 400,,,,,,,16:01"))
            == final("225-202609", stocks("11 400"), late=True)
            == "600 on 2026-09-14"
        )

    def test_a_halt_for_company_news_is_no_contingency(self):
        assert final("225-202609", stocks("11 ,,440,,,,news", "14 800")) == "610 on 2026-09-11"

    def test_no_postponement_without_open_positions_or_when_waived(self):
        assert final("225-202609", stocks("11 ,,440,,,,halted", "14 800"), may_postpone=False) == "610 on 2026-09-11"

    @pytest.mark.parametrize(
        ("symbol", "columns", "one"),
        [("225-202609", "factor,divisor", "1"), ("TPX-202609", "shares,base_market_value", "100")],
    )
    def test_declaring_a_halt_moves_only_the_halted_stock(self, symbol, columns, one):
        def total(first, other, *later, halted=("2026-09-11",)):
            header = f"date,code,{columns},base_value,open,special_quote,last_price,last_price_date,ex_rights_date"
            rows = [f"11,A,1,{one},{one},{first}", f"11,B,1,{one},{one},{other}"]
            rows += [f"{row[:4]},9,9,9,{row[5:]}" for row in later]
            text = "\n".join([header + ",staff_price,status", *(f"2026-09-{row}" for row in rows)])
            return final(symbol, text, halted=halted)

        halt, resumed = ",,900,,,,halted", ("14,A 1000", "14,B 700")
        for other in (
            "500",
            ",500",
            ",,500",
            ",,500,,,,news",
            ",,440,2026-08-31,2026-09-01,500",
            ",,500,2026-09-10,2026-09-29",
            "500,,,,,,halted",
        ):
            for first, halted in ((halt, []), (halt, ["2026-09-11"]), ("", ["2026-09-11"])):
                assert total(first, other, *resumed, halted=halted) == "1500 on 2026-09-14", (first, other)
        assert total("900", ",,500", *resumed) == "1400 on 2026-09-11"
        assert total(",,900", ",,500", *resumed) == "1700 on 2026-09-14"
        days = ["2026-09-11", "2026-09-14"]
        assert (
            total(halt, halt, f"14,A {halt}", "14,B ,,500", "15,A 1000", "15,B 1", halted=days) == "1500 on 2026-09-15"
        )
        assert total(halt, "500", "14,B 1", "15,A ,", halted=days) == "1400 on 2026-09-15"
        with pytest.raises(ValueError, match="B has no usable price on 2026-09-11"):
            total(halt, ",,440,2026-08-31,2026-09-01", *resumed)
        with pytest.raises(ValueError, match="B has a last price of 2026-09-14"):
            total(halt, ",,700,2026-09-14", *resumed)

    def test_a_stock_that_opens_late_after_its_news_postpones_nothing(self):
        assert final("225-202609", stocks("11 400,,,,,,news,16:01")) == "600 on 2026-09-11"

    def test_too_few_constituents_and_doubtful_rows_are_warned_of(self):
        def warnings(*rows, **options):
            whole = "".join(f"\n2026-09-11,S{number},1,2,100" for number in range(223))
            return " ".join(propose("225-202609", stocks(*rows) + whole, **options).warnings)

        assert warnings("11 400") == warnings(HALT, "14 400", halted=["2026-09-11"]) == ""
        assert "only 224 constituents, and the index has at least 225" in warnings()
        assert "none on 2026-09-11: B" in warnings("14 400", halted=["2026-09-11"])
        assert "marks no constituent" in warnings("11 400", halted=["2026-09-11"])
        assert "from the declaration, since the file marks none: B" in warnings("11 ", "14 4", halted=["2026-09-11"])
        assert "which is used: B" in warnings("11 400,,,,,,halted")
        assert "nothing is postponed: B" in warnings("11 ,,440,,,,halted", may_postpone=False)

    def test_every_index_has_a_count_of_constituents(self):
        rules = [rule for rule in CALENDAR.rulebook.all(FinalRule) if rule.method in DOMESTIC]
        assert rules
        assert all(rule.least_constituents and rule.basis == "assumed" for rule in rules)

    def test_flexible_and_regular_months_that_collide(self):
        friday, monday = date(2026, 9, 11), date(2026, 9, 14)
        moved_flexible, on_time = Expiring("flex", True, friday, monday), Expiring("other", False, monday, monday)
        moved_regular, flexible = Expiring("regular", False, friday, monday), Expiring("flex", True, monday, monday)
        assert (adopts_from(moved_flexible, [on_time]), adopts_from(flexible, [moved_regular])) == (
            on_time,
            moved_regular,
        )
        assert adopts_from(flexible, [moved_flexible]) is adopts_from(moved_regular, [flexible]) is None

    def test_one_final_settlement_day_for_all(self):
        on_time = Expiring("TPX", False, date(2026, 9, 11), date(2026, 9, 11))
        assert common_settlement_day(CALENDAR, [on_time, on_time._replace(sq_day=date(2026, 9, 18))]) == date(
            2026, 9, 24
        )
        assert common_settlement_day(CALENDAR, [on_time, on_time._replace(sq_day=None)]) is None


def values(*rows):
    return "date,value,status,published\n" + "\n".join(row + "," * (3 - row.count(",")) for row in rows)


def test_case_2_a_foreign_index_takes_the_home_sq_the_day_after_it_is_determined():
    assert final("DJIA-202612", values("2026-12-18,50000.5")) == "50000.5 on 2026-12-21"
    assert final("DJIA-202612", values("2026-12-18,", "2026-12-22,50100")) == "50100 on 2026-12-23"
    assert final("TAIX-202612", values("2026-12-15,1", "2026-12-16,44000")) == "44000 on 2026-12-16"


def test_case_3a_china_50_takes_the_first_close_after_the_initial_sq_day():
    text = values("2026-10-29,16000,halted", "2026-10-30,16100", "2026-11-02,16200")
    assert final("FT50-202610", text) == "16200 on 2026-11-04"


def test_case_3b_china_50_keeps_the_last_trading_days_close_however_late():
    assert final("FT50-202610", values("2026-10-29,16000,,2026-10-29")) == "16000 on 2026-10-30"
    assert final("FT50-202610", values("2026-10-29,16000,,2026-10-30", "2026-10-30,1")) == "16000 on 2026-11-02"
    with pytest.raises(ValueError, match="no value for 2026-10-29"):
        propose("FT50-202610", values("2026-10-29,", "2026-10-30,16100"))


@pytest.mark.parametrize(
    ("symbol", "day", "deadline", "on_time", "late"),
    [
        ("CMEP-202609", "2026-09-01", "2026-09-01T23:59:59-04:00", "2026-09-02", "2026-09-03"),
        ("CMEP-202612", "2026-12-01", "2026-12-01T23:59:59-05:00", "2026-12-02", "2026-12-03"),
        ("DJIA-202606", "2026-06-18", "2026-06-18T23:59:59-05:00", "2026-06-19", "2026-06-22"),
        ("DJIA-202612", "2026-12-18", "2026-12-20T23:59:59-06:00", "2026-12-21", "2026-12-22"),
        ("TAIX-202612", "2026-12-16", "2026-12-16T23:59:59+08:00", "2026-12-16", "2026-12-18"),
        ("FT50-202610", "2026-10-29", "2026-10-29T23:59:59+08:00", "2026-10-30", "2026-11-02"),
        ("SHRU-202509", "2025-09-15", "2025-09-15T23:59:59+08:00", "2025-09-16", "2025-09-16"),
        ("NKTR-20260911", "2026-09-10", "2026-09-11T15:00:00+09:00", "2026-09-11", "2026-09-14"),
    ],
)
def test_on_time_is_by_the_home_markets_day_in_whatever_zone_it_is_written(symbol, day, deadline, on_time, late):
    def sq_day(published):
        return str(propose(symbol, values(f"{day},100,,{published}")).sq_day)

    last = datetime.fromisoformat(deadline)
    for hours in (-11, -5, 0, 9, 14):
        at = last.astimezone(timezone(timedelta(hours=hours)))
        assert (sq_day(at.isoformat()), sq_day((at + timedelta(seconds=1)).isoformat())) == (on_time, late)
    assert (sq_day(day), sq_day(last.date()), sq_day("")) == (on_time,) * 3


def test_a_time_with_no_zone_is_japans_and_a_bare_date_the_home_markets():
    assert final("CMEP-202609", values("2026-09-01,211.35,,2026-09-02T04:30")) == "211.35 on 2026-09-02"
    assert final("CMEP-202609", values("2026-09-01,211.35,,2026-09-02")) == "211.35 on 2026-09-03"
    resumed = values("2026-12-18,", "2026-12-21,50100,,2026-12-22T06:00")
    assert final("DJIA-202612", resumed) == "50100 on 2026-12-22"


def test_a_home_sq_that_was_determined_stands_though_a_halt_is_declared():
    late = values("2026-12-18,50000,,2026-12-21", "2026-12-22,1")
    assert final("DJIA-202612", late, halted=["2026-12-18"]) == "50000 on 2026-12-22"
    assert final("DJIA-202612", "date,sq\n2026-12-18,50000", halted=["2026-12-18"]) == "50000 on 2026-12-21"


def test_the_day_of_resumption_is_never_guessed_across_a_gap_in_the_file():
    with pytest.raises(ValueError, match="no row for 2026-11-02"):
        propose("FT50-202610", values("2026-10-29,16000,halted", "2026-11-03,16200"))
    text = values("2026-09-10,,halted", "2026-09-14,120000")
    with pytest.raises(ValueError, match="no row for 2026-09-11"):
        propose("NKTR-20260911", text)
    assert final("NKTR-20260911", text, halted=["2026-09-11"]) == "120000 on 2026-09-15"


def test_a_daily_close_standing_in_for_a_home_sq_is_warned_of():
    for symbol, text, words in [
        ("DJIA-202612", "Date,Open,Close\n2026-12-18,1,50000", "headed close"),
        ("SHRU-202509", "date,close\n2025-09-15,15005", "headed close"),
        ("TAIX-202612", values("2026-12-15,1", "2026-12-16,44000"), "days around it"),
        ("DJIA-202612", values("2026-12-18,", "2026-12-22,50100"), "was due on 2026-12-18"),
    ]:
        [warning] = propose(symbol, text).warnings
        assert "daily close" in warning
        assert words in warning
    both = propose("DJIA-202612", "date,close\n2026-12-18,1", "date,close,sq\n2026-12-18,1,50000")
    assert (both.price, both.warnings) == (50000, ())
    assert propose("DJIA-202612", values("2026-12-18,50000")).warnings == ()
    assert propose("FT50-202610", "date,close\n2026-10-29,16000").warnings == ()
    waived = propose("FT50-202610", values("2026-10-28,16000", "2026-10-29,"), may_postpone=False)
    assert "2026-10-28 stands in" in waived.warnings[0]


def vi(day, value, count=120, blanks=0):
    start = datetime.fromisoformat(f"{day}T09:00:15")
    return "".join(f"{start + timedelta(seconds=15 * n)},{'' if n < blanks else value + n % 2}\n" for n in range(count))


def test_case_4_the_vi_needs_all_120_values():
    assert final("NVI-202609", "time,value\n" + vi("2026-09-09", 30, 200)) == "30.5 on 2026-09-09"
    assert (
        final("NVI-202609", "time,value\n" + vi("2026-09-09", 30, blanks=1) + vi("2026-09-10", 40))
        == "40.5 on 2026-09-10"
    )
    short = "time,value\n" + vi("2026-09-09", 30, 119) + vi("2026-09-10", 40)
    assert final("NVI-202609", short, halted=["2026-09-09"]) == "40.5 on 2026-09-10"
    with pytest.raises(ValueError, match="2026-09-09 has 119 of the 120"):
        propose("NVI-202609", short)


def test_case_4_no_other_row_makes_up_for_a_missing_vi_value():
    whole = ["2026-09-09T09:00:00,99", *vi("2026-09-09", 30, 200).splitlines()]

    def text(rows):
        return "\n".join(["time,value", *rows, vi("2026-09-10", 40)])

    def mean(rows):
        return final("NVI-202609", text(rows), halted=["2026-09-09"])

    stray, again = "2026-09-09T09:12:07,999", "2026-09-09T00:00:45Z,30"
    assert mean(whole) == mean(whole[1:]) == mean([*whole, stray, again]) == "30.5 on 2026-09-09"
    assert "15-second steps: 09:12:07" in propose("NVI-202609", text([*whole, stray])).warnings[0]
    assert mean([row.replace(",", ".250,") for row in whole]) == "30.5 on 2026-09-09"
    assert mean(whole[:120]) == "31.07 on 2026-09-09"
    for gap in (1, 50, 120):
        rest, at = whole[:gap] + whole[gap + 1 :], whole[gap][:19]
        for extra in ([], [stray], [again], [f"{at},"], ["2026-09-09T09:00:45.5,30"]):
            assert mean(rest + extra) == "40.5 on 2026-09-10", (gap, extra)
        with pytest.raises(ValueError, match=f"119 of the 120 values from 09:00, and none for {at[11:]}"):
            propose("NVI-202609", text(rest))
    for row, words in (("2026-09-09T09:00:45,31", "conflicts"), ("2026-09-09T09:00:46,0", "not above zero")):
        with pytest.raises(ValueError, match=words):
            mean([*whole, row])
    waived = propose("NVI-202609", "time,value\n" + vi("2026-09-09", 30, blanks=2), may_postpone=False)
    assert "only 118 of the 120" in waived.warnings[0]


def test_case_5a_the_total_return_index_takes_the_close_of_the_day_tokyo_resumes():
    assert final("NKTR-20260911", values("2026-09-10,,halted", "2026-09-11,120000")) == "120000 on 2026-09-14"


def test_case_5b_the_total_return_index_is_postponed_if_not_out_by_15_00():
    assert final("NKTR-20260911", values("2026-09-10,119000,,2026-09-11 15:00")) == "119000 on 2026-09-11"
    assert final("NKTR-20260911", values("2026-09-10,119000,,2026-09-11 15:01")) == "119000 on 2026-09-14"


def test_case_6_the_petroleum_index_waits_for_that_days_close():
    assert final("CMEP-202610", values("2026-10-01,211.37")) == "211.37 on 2026-10-02"
    assert final("CMEP-202610", values("2026-10-01,211.37,,2026-10-05", "2026-10-02,9")) == "211.37 on 2026-10-06"


def half_hours(column, first, last, price):
    days = days_between(date.fromisoformat(first), date.fromisoformat(last))
    return f"date,time_code,{column}\n" + "".join(
        f"{day},{code},{price(day, code)}\n" for day in days for code in range(1, 49)
    )


SPOT = half_hours(
    "tokyo", "2026-08-01", "2026-08-14", lambda day, code: "" if day.day == 14 else 10 if day.day < 8 else 17
)


class TestCase7Electricity:
    def test_peak_load_is_codes_17_to_40_on_peak_days(self):
        text = half_hours("kansai", "2026-08-08", "2026-08-14", lambda day, code: day.day + code)
        assert final("EWPW-20260814", text) == "40.75 on 2026-08-17"

    def test_a_halt_takes_the_week_befores_mean_provisionally(self):
        assert final("EEBW-20260814", SPOT) == "16.86 on 2026-08-17 provisional"

    def test_imbalance_prices_make_it_final(self):
        imbalance = half_hours("imbalance_tokyo", "2026-08-13", "2026-08-14", lambda day, code: 87)
        assert final("EEBW-20260814", SPOT, imbalance) == "27 on 2026-08-17"

    def test_absent_rows_are_a_halt_only_when_declared(self):
        cut = SPOT[: SPOT.index("2026-08-14")]
        assert final("EEBW-20260814", cut, halted=["2026-08-14"]).endswith("provisional")
        with pytest.raises(ValueError, match="no price for 2026-08-14, time code 1"):
            propose("EEBW-20260814", cut)


def daily(first, last, value):
    days = filter(CALENDAR.is_open, days_between(date.fromisoformat(first), date.fromisoformat(last)))
    return "DATE,CLOSE\n" + "".join(f"{day:%Y%m%d},{value(day)}\n" for day in days)


def test_tona_compounds_and_repeats_the_day_befores_rate():
    steady = daily("2026-06-01", "2026-09-30", lambda day: 1)
    assert final("TOA3M-202606", steady) == "98.9988 on 2026-09-16"
    assert final("TOA3M-202606", steady.replace("20260701,1", "20260701,")) == "98.9988 on 2026-09-16"
    with pytest.raises(ValueError, match="no value for 2026-07-01"):
        propose("TOA3M-202606", steady.replace("20260701,1\n", ""))


def test_a_tona_period_that_starts_on_a_holiday_starts_with_the_rate_before_it():
    text = daily("2024-03-01", "2024-06-30", lambda day: "9.1" if day == date(2024, 3, 19) else 0)
    assert final("TOA3M-202403", text) == "99.9 on 2024-06-19"


def test_dubai_and_lng_average_what_was_published_over_their_periods():
    text = daily("2026-07-01", "2026-09-30", lambda day: "" if day.day == 3 else 1000 * day.month)
    assert final("DBAI-202608", text) == "8000 on 2026-09-01"
    assert final("LNG-202609", text) == "7421 on 2026-08-17"


def test_an_average_leaves_out_what_was_published_after_its_sq_day():
    text = daily("2026-08-01", "2026-08-28", lambda day: 1000).replace("CLOSE", "CLOSE,published")
    assert final("DBAI-202608", text + "20260831,3000,2026-09-01T14:59Z") == "1100 on 2026-09-01"
    assert final("DBAI-202608", text + "20260831,3000,2026-09-01T15:00Z") == "1000 on 2026-09-01"


def test_the_files_show_a_failure_before_they_give_a_price():
    for symbol, text, failure in [
        ("225-202609", stocks(HALT), Failure.HALT),
        ("225-202609", stocks("11 400,,,,,,,16:01"), Failure.LATE),
        ("225-202609", stocks("11 ,,440,,,,news"), None),
        ("NVI-202609", "time,value\n" + vi("2026-09-09", 30, blanks=1), Failure.NO_VALUE),
        ("NVI-202609", "time,value\n" + vi("2026-09-09", 30), None),
        ("DJIA-202612", "date,sq\n2026-12-18,", Failure.NO_VALUE),
        ("FT50-202610", values("2026-10-29,16000,halted"), Failure.HALT),
        ("CMEP-202609", values("2026-09-01,211,,2026-09-03T04:30"), Failure.LATE),
        ("CMEP-202609", values("2026-09-01,211,,2026-09-02T04:30"), None),
        ("EEBW-20260814", SPOT, Failure.HALT),
        ("EEBW-20260807", SPOT, None),
        ("DBAI-202608", values("2026-08-03,,halted"), Failure.HALT),
        ("DBAI-202608", values("2026-07-31,,halted", "2026-08-10,"), None),
    ]:
        ending = Ending(CALENDAR, contract(CALENDAR, symbol))
        assert failure_in(ending, PriceFiles([("prices.csv", text.encode())])) is failure, (symbol, text[:80])


@pytest.mark.parametrize(
    ("symbol", "text", "outcome"),
    [
        ("GLDM-202608", "date,open\n2026-08-26,21800", "21800 on 2026-08-26"),
        ("SHRU-202509", values("2025-09-12,1", "2025-09-15,15005"), "15005 on 2025-09-16"),
        ("NKDV-202612", values("2027-03-31,951.23"), "951.23 on 2027-04-01"),
        ("DRICE-202612", values("2026-12-25,25005"), "25010 on 2026-12-28"),
    ],
)
def test_a_published_value(symbol, text, outcome):
    assert final(symbol, text) == outcome


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SPOT + "2026-08-09,3,18\n", "line 674: it conflicts with line 388 of 0.csv"),
        (SPOT.replace("2026-08-09,3,17", "2026-08-09,3,n/a"), "line 388: tokyo 'n/a' is not a number"),
        (SPOT.replace("2026-08-09,3,17", "2026-08-09,3"), "line 388: the line ends before tokyo"),
        (SPOT.replace("2026-08-09,3,", "2026-08-09,49,"), "line 388: time_code 49"),
        ("date,value\n", "no header row with the columns time_code, tokyo"),
    ],
    ids=range(5),
)
def test_a_bad_file_names_its_row(text, words):
    with pytest.raises(ValueError, match=words):
        propose("EEBW-20260814", text)


def test_a_resaved_file_gives_the_same_price():
    resaved = (
        "スポット市場\n" + SPOT.replace("2026-08-0", "2026/8/").replace("2026-08-", "2026/8/").replace(",", ";")
    ).replace(";17\n", ";17,00\n")
    japanese = resaved.replace("date;time_code;tokyo", "受渡日;時刻コード;エリアプライス東京(円/kWh)")
    assert final("EEBW-20260814", japanese.encode("cp932"), SPOT.encode("utf-16")) == final("EEBW-20260814", SPOT)


def test_deliveries_pair_whole_units_largest_first():
    assert list(pair({"A": -9, "B": -4, "C": 8, "D": 5}, 4)) == [("A", "C", 8), ("B", "D", 4)]


def test_rolling_spot_is_jpxs_on_every_day_of_its_files(market_data):
    for path in sorted((market_data / "jpx").glob("2025*.csv")):
        files, day = PriceFiles([(path.name, path.read_bytes())]), date.fromisoformat(path.stem)
        rows = {row.word("issue_name"): row for row in read_table(path.name, path.read_bytes(), ["issue_name"])}
        for code in ("GLDD", "PLTD"):
            assert rolling_spot(CALENDAR, code, files, day).price == rows[f"FUT_{code}"].number("settlement_price")


def test_the_tokyo_halt_of_2011(market_data):
    years = [(market_data / f"jepx/spot_summary_{year}.csv").read_bytes() for year in (2010, 2011)]
    march, april = propose("EEB-201103", years[0]), propose("EEB-201104", *years)
    assert (march.price, march.provisional, april.provisional) == (Decimal("10.02"), True, True)
    with pytest.raises(ValueError, match="2011-03-31"):
        propose("EEB-201104", years[1])


def test_a_jpx_file_of_another_day_is_refused_whatever_its_name():
    text = "Issue Name,Contract Month,Settlement Price,Days until Maturity\nFUT_GLD_250625,202506,15450,15\n"
    with pytest.raises(ValueError, match="the file is of 2025-06-10, not of 2025-06-25"):
        propose("GLD-202506", text)


def test_a_declared_halt_that_changes_nothing_is_pointed_out():
    def ignored(*args, **options):
        return any("changes nothing" in warning for warning in propose(*args, **options).warnings)

    assert ignored("225-202609", stocks("11 400"), halted=["2026-09-10"])
    assert not ignored("225-202609", stocks("11 400"))
    assert not ignored("225-202609", stocks(HALT, "14 400"), halted=["2026-09-11"])
    closes = "date,value\n2026-06-30,200"
    assert ignored("CMEP-202607", f"{closes}\n2026-07-01,201", halted=["2026-07-02"])
    assert not ignored("CMEP-202607", closes, halted=["2026-07-01"], may_postpone=False)


def test_a_value_published_before_its_own_day_is_pointed_out():
    for published, doubted in [("2026-06-30", True), ("2026-07-01 09:00", True), ("2026-07-01T16:00-04:00", False)]:
        warnings = propose("CMEP-202607", f"date,value,published\n2026-07-01,200,{published}").warnings
        assert any("before that day" in warning for warning in warnings) == doubted
