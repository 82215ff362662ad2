from datetime import date, time
from decimal import Decimal

import pytest

from exchange.engine.events import DayEnded
from exchange.models import CalendarDay, ContractTerms, LastTradingDay, ListingRule, PriceLimit, SpecialHours
from tests.support.floor import GOLD, Floor, shipped_row


@pytest.mark.parametrize(
    ("at", "symbol", "phase", "trading_day"),
    [
        ("07:59:59", GOLD, "closed", "08-07"),
        ("08:00", GOLD, "pre_open", "08-07"),
        ("08:50", "RSS3-202701", "pre_open", "08-07"),
        ("15:40", GOLD, "pre_close", "08-07"),
        ("15:44", "DGOLD", "continuous", "08-07"),
        ("16:30", "DGOLD", "continuous", "08-10"),
        ("17:00", GOLD, "continuous", "08-10"),
        ("19:00", "RSS3-202701", "closed", "08-10"),
        ("08-08T05:00", GOLD, "continuous", "08-10"),
        ("08-08T10:00", GOLD, "closed", "08-10"),
        ("10:59", "JBL-202609", "continuous", "08-07"),
        ("11:00", "JBL-202609", "pre_close", "08-07"),
        ("14:59", "JBL-202609", "continuous", "08-07"),
        ("11:30", "JBL-202609", "closed", "08-07"),
        ("12:30", "JBL-202609", "continuous", "08-07"),
        ("15:30", "JBL-202609", "continuous", "08-10"),
        ("08-11T10:00", GOLD, "continuous", "08-12"),
        ("08-11T18:00", GOLD, "continuous", "08-12"),
        ("08-11T10:00", "JBL-202609", "closed", "08-12"),
        ("11-23T10:00", GOLD, "closed", "11-24"),
        ("12-31T10:00", GOLD, "closed", "01-04"),
    ],
)
def test_phase_and_trading_day(at, symbol, phase, trading_day):
    product = Floor(at).state.markets[symbol].product
    assert (product.phase, f"{product.trading_day:%m-%d}") == (phase, trading_day)


def test_a_closed_market_says_when_it_takes_orders(floor):
    floor.at("08-08T10:00")
    assert floor.buy("a1", 20000) == ["rejected market_closed"]
    assert floor.message == "GLD-202706 is closed. Orders are accepted from 08:00 on 2026-08-10 JST"


@pytest.mark.parametrize(
    ("at", "allowed"),
    [
        ("08:43:59", True),
        ("08:44", False),
        ("15:44:30", True),
        ("16:59", False),
        ("08-08T05:59", False),
        ("16:00", True),
    ],
)
def test_the_no_cancel_minute(at, allowed):
    floor = Floor("08:00")
    floor.buy("a1", 20000, 1, "GTC")
    floor.at(at)
    if not allowed:
        assert floor.amend("a1", 19999) == ["rejected no_cancel_period"]
        assert floor.buy("a2", 20000) == ["accepted a2"]
    assert floor.cancel("a1") == ["cancelled a1 1 requested" if allowed else "rejected no_cancel_period"]


def test_gfd_ends_with_its_session_and_fas_with_the_day_session():
    floor = Floor("08-06T18:00")
    floor.buy("a1", 20000, symbol="DGOLD")
    floor.buy("a2", 20000)
    floor.buy("a3", 20000, 1, "GTC")
    assert floor.at("08-07T06:00") == ["expired a2 1 session_end"]
    assert floor.at("15:45") == ["expired a1 1 session_end"]


def test_gfd_outlives_the_lunch_break_and_its_auctions():
    floor = Floor(symbol="JBL-202609")
    floor.buy("a1", 130, 3)
    floor.at("11:00")
    floor.sell("b1", 130)
    assert floor.at("12:10") == ["trade a1 b1 130 1 auction"]
    floor.sell("b2", 130)
    assert floor.at("15:02") == ["trade a1 b2 130 1 auction", "expired a1 1 session_end"]


def test_gtd_ends_with_its_days_session_or_the_business_day_before(floor):
    floor.buy("a1", 20000, 1, "GTD", until="2026-08-11")
    floor.buy("a2", 20000, 1, "GTD", until="2026-08-12")
    assert floor.at("08-10T15:44") == []
    assert floor.at("08-10T15:45") == ["expired a1 1 session_end"]
    assert floor.at("08-12T15:45") == ["expired a2 1 session_end"]


def test_a_new_days_limits_expire_the_orders_they_exclude(floor):
    floor.buy("a1", 19100, 1, "GTC")
    floor.at("16:00")
    assert floor.reference("GLD", 20500) == ["expired a1 1 price_limits"]


def test_orders_inside_widened_limits_wait_for_the_new_reference(floor):
    floor.buy("a1", 21000)
    floor.sell("b1", 21500, 1, "GTC")
    floor.sell("b2", 22000, 1, "GTC", symbol="GLD-202704")
    assert floor.at("16:00") == ["expired a1 1 session_end"]
    floor.reference(GOLD, 21000)
    assert floor.at("16:45") == ["expired b2 1 price_limits"]


def test_a_contract_ends_with_its_last_day_session_and_the_next_lists_the_morning_after():
    floor = Floor("08-26T09:00", "GLD-202608")
    floor.buy("a1", 20000, 1, "GTC")
    assert floor.at("15:45") == ["expired a1 1 contract_expired"]
    floor.at("18:00")
    assert floor.buy("a2", 20000) == floor.buy("a3", 20000, symbol="GLD-202708") == ["rejected unknown_symbol"]
    floor.at("08-27T08:00")
    assert floor.state.markets["GLD-202708"].leads


def test_a_year_runs_by_itself():
    floor, days = Floor(), []
    for month in range(8, 20):
        floor.at(f"{2026 + month // 12}-{month % 12 + 1:02}-07T12:00")
        days += [event.trading_day for event in floor.events if isinstance(event, DayEnded) and event.product == "GLD"]
        floor.edit()
    assert len(days) == len(set(days)) == 243
    assert [market.spec.month for market in floor.market.product.markets] == [
        "202708", "202710", "202712", "202802", "202804", "202806",
    ]  # fmt: skip


def test_a_new_tick_expires_the_orders_it_strands(floor):
    floor.buy("a1", 19995)
    floor.buy("a2", 19996)
    assert floor.edit(shipped_row(ContractTerms, "GLD", tick=Decimal(5))) == ["expired a2 1 tick_changed"]


def test_a_dated_row_starts_with_its_trading_day(floor):
    floor.edit(shipped_row(PriceLimit, "GLD", effective_from=date(2026, 8, 10), normal=Decimal(2)))
    assert floor.limits() == "19000 21000"
    floor.at("17:00")
    assert floor.limits() == "19600 20400"


def test_special_hours_close_early_with_an_auction(floor):
    times = {"orders_from": time(8), "opens": time(8, 45), "pre_close": time(11), "closes": time(11, 5)}
    floor.edit(SpecialHours(schedule_id="METALS", session="day", date=date(2026, 8, 7), **times))
    floor.at("11:01")
    floor.buy("a1", 20000, 2)
    floor.sell("b1", 20000)
    assert floor.at("11:05") == ["trade a1 b1 20000 1 auction", "expired a1 1 session_end"]


def test_closing_today_ends_the_session_at_once(floor):
    floor.buy("a1", 20000)
    assert floor.edit(CalendarDay(date=date(2026, 8, 7), status="closed")) == ["expired a1 1 session_end"]
    assert floor.buy("a2", 20000) == ["rejected market_closed"]


def test_an_override_moves_a_last_trading_day_and_the_minis_with_it(floor):
    floor.edit(LastTradingDay(symbol="GLD-202608", date=date(2026, 8, 14)))
    assert [floor.state.markets[f"{code}-202608"].spec.last_day.day for code in ("GLD", "GLDM")] == [14, 13]


def test_a_contract_in_use_keeps_its_listing_and_its_multiplier(floor):
    floor.buy("a1", 20000)
    floor.edit(shipped_row(ListingRule, "GLD", months="1 even"), shipped_row(ContractTerms, "GLD", multiplier=500))
    listed = [(market.symbol, market.spec.multiplier) for market in floor.market.product.markets]
    assert listed == [("GLD-202608", 500), (GOLD, 1000)]
