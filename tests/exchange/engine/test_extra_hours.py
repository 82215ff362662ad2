from datetime import date, timedelta
from itertools import pairwise

import pytest

from exchange.engine import events, snapshot
from exchange.engine.units import to_datetime
from exchange.models import ExtraHours, Product, Schedule
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import compile_rules
from exchange.rulebook.days import Calendar
from exchange.rulebook.timetable import sessions
from tests.support.floor import GOLD, Floor, moment_ms, shipped_row


def edit(floor, *rows):
    """As `Floor.edit`, for gold alone."""
    rulebook = Rulebook.shipped()
    for row in rows:
        rulebook = rulebook.with_row(row)
    return floor.send(compile_rules(rulebook, to_datetime(floor.time_ms).date(), [rulebook.get(Product, "GLD")]))


def hours(start, length=timedelta(hours=1), schedule="METALS"):
    opens = to_datetime(moment_ms(start))
    closes = opens + length
    times = {"date": opens.date(), "opens": opens.time(), "closes_on": closes.date(), "closes": closes.time()}
    return ExtraHours(schedule_id=schedule, **times)


def test_extra_hours_open_every_schedule_at_any_time_and_keep_its_trading_days():
    shipped, first, last = Rulebook.shipped(), date(2026, 8, 7), date(2026, 8, 21)
    for schedule in shipped.all(Schedule):
        usual = sessions(Calendar(shipped), schedule, first, last)
        day_ends = {each.trading_day: each.close_ms for each in usual}
        edges = {time_ms for each in usual[1:8] for time_ms in (each.collect_ms, each.pre_close_ms, each.close_ms)}
        for now_ms in sorted(edge + offset for edge in edges for offset in (-1000, 1000)):
            row = hours(f"{to_datetime(now_ms):%Y-%m-%dT%H:%M:%S}", schedule=schedule.code)
            found = sessions(Calendar(shipped.with_row(row)), schedule, first, last)
            current = next(each for each in found if each.close_ms > now_ms)
            is_closing = any(each.pre_close_ms <= now_ms < each.close_ms for each in usual)
            assert current.phase_at(now_ms)[0] == ("pre_close" if is_closing else "continuous"), row
            assert current.trading_day == next(each for each in usual if each.close_ms > now_ms).trading_day
            assert {each.trading_day: each.close_ms for each in found} == day_ends


def test_a_sunday_s_trade_belongs_to_monday_which_opens_as_usual():
    floor = Floor("08-09T14:00")
    assert floor.buy("a0", 20000) == ["rejected market_closed"]
    edit(floor, hours("08-09T14:00", timedelta(hours=18)))
    floor.sell("b1", 20000, 2)
    assert floor.buy("a1", 20000)[1] == "trade a1 b1 20000 1"
    assert (floor.events[1].trading_day, floor.events[1].session) == (date(2026, 8, 10), "extra")
    assert floor.at("08-10T08:00") == ["expired b1 1 session_end"]
    assert floor.market.product.phase == "pre_open"
    assert not any(isinstance(event, events.DayEnded) for event in floor.events)


def test_orders_collected_for_the_opening_auction_trade_as_extra_hours_begin():
    floor = Floor("08:10")
    floor.sell("b1", 20000), floor.buy("a1", 20000)
    assert edit(floor, hours("08:10")) == ["trade a1 b1 20000 1 auction"]


def test_a_round_the_clock_schedule_stops_only_to_settle():
    rulebook = Rulebook.shipped()
    found = sessions(Calendar(rulebook), rulebook.get(Schedule, "ALLDAY"), date(2026, 12, 25), date(2027, 1, 12))
    for before, after in pairwise(found):
        assert after.open_ms - before.close_ms == 60_000 * (after.trading_day > before.trading_day)
    assert all(Calendar(rulebook).is_open(each.trading_day) for each in found)
    assert any(each.open_ms < moment_ms("2027-01-01T12:00") < each.close_ms for each in found)


@pytest.mark.parametrize("offer", ["hidden", "retired"])
def test_a_withdrawn_product_trades_only_what_is_held_or_has_an_order(offer):
    floor = Floor()
    floor.sell("b1", 20000), floor.buy("a1", 20000)
    floor.sell("b2", 20000, symbol="GLD-202704")
    assert edit(floor, shipped_row(Product, "GLD", offer=offer)) == []
    floor.state = snapshot.load(snapshot.dump(floor.state))
    listed = [market.symbol for market in floor.state.products["GLD"].markets]
    assert len(listed) == 6 if offer == "hidden" else listed == ["GLD-202704", GOLD]
    assert floor.buy("a2", 20000, symbol="GLD-202702") == ["rejected unknown_symbol"]
    assert floor.message == "GLD-202702 is not on offer: staff have withdrawn GLD"
    floor.cancel("b2")
    assert floor.sell("b3", 20000, symbol="GLD-202704") == ["rejected unknown_symbol"]
    floor.sell("a3", 20000)
    assert floor.buy("b4", 20000)[1] == "trade b4 a3 20000 1"
    assert floor.sell("a4", 20000) == ["rejected unknown_symbol"]

    floor.at("08-28T09:00")
    assert ("GLD-202708" in floor.state.markets) == (offer == "hidden")
    edit(floor)
    assert floor.buy("a5", 20000, symbol="GLD-202702") == ["accepted a5"]
