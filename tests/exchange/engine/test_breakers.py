from exchange.engine.commands import SetBreakerReference
from tests.support.floor import GOLD, Floor, scaled

DYNAMIC = f"halted {GOLD} dynamic_circuit_breaker"


def halted(lines):
    return {line.split()[1] for line in lines if line.endswith("static_circuit_breaker")}


def test_an_order_trades_inside_the_range_then_halts_and_the_auction_walks_to_the_price(floor):
    floor.sell("b1", 20040)
    floor.sell("b2", 20100)
    assert floor.buy("a1", 20100, 2)[1:] == ["trade a1 b1 20040 1", DYNAMIC]
    assert floor.at("09:00:29.999") == []
    assert floor.at("09:00:30") == [DYNAMIC]
    assert floor.at("09:01:00") == ["trade a1 b2 20100 1 auction"]
    assert floor.market.matching


def test_the_range_is_fixed_when_the_order_arrives(floor):
    floor.sell("b1", 20030)
    floor.sell("b2", 20060)
    assert floor.buy("a1", None, 2)[1:] == ["trade a1 b1 20030 1", DYNAMIC, "expired a1 1 condition"]


def test_a_resting_price_on_the_far_side_of_the_range_halts_too(floor):
    floor.sell("b1", 19900)
    assert floor.buy("a1", 20000)[1:] == [DYNAMIC]


def test_a_fok_that_the_breaker_would_stop_expires_whole_and_halts_nothing(floor):
    floor.sell("b1", 20040)
    floor.sell("b2", 20041)
    assert floor.buy("a1", 20041, 2, "FOK")[1:] == ["expired a1 2 condition"]


def test_a_halt_lasts_twice_as_long_on_a_holiday():
    floor = Floor("08-11T09:00")
    floor.sell("b1", 20050)
    floor.buy("a1", 20050)
    assert floor.at("09:00:59") == []
    assert floor.at("09:01:00") == [DYNAMIC]


def test_an_opening_auction_outside_the_opening_range_moves_the_reference_and_halts():
    floor = Floor("08:30")
    floor.sell("b1", 20150)
    floor.buy("a1", 20150, 1, "FAK")
    assert floor.at("08:45") == [DYNAMIC]
    assert floor.at("08:45:30") == ["trade a1 b1 20150 1 auction"]


def test_a_halt_that_runs_into_the_pre_close_ends_in_the_closing_auction(floor):
    floor.at("15:39:50")
    floor.sell("b1", 20050)
    floor.buy("a1", 20050)
    assert floor.at("15:44:59") == []
    assert floor.at("15:45") == ["trade a1 b1 20050 1 auction"]


def test_a_range_in_ticks_counts_ticks():
    floor = Floor("09:30", "NVI-202610")
    floor.sell("b1", 30.5)
    floor.sell("b2", 30.55)
    assert floor.buy("a1", 31, 2)[1:] == ["trade a1 b1 30.5 1", "halted NVI-202610 dynamic_circuit_breaker"]


def test_dojima_has_no_breaker():
    floor = Floor(symbol="DGOLD")
    floor.buy("a1", 22000)
    assert floor.sell("b1", 18000)[1:] == ["trade a1 b1 22000 1"]


def test_a_bid_at_the_leads_limit_halts_the_underlying_for_ten_minutes_and_widens_that_side(floor):
    stopped = halted(floor.buy("a1", 21000))
    assert len(stopped) == 13
    assert {"GLD-202608", "GLDM-202706", "GLDD"} <= stopped
    assert floor.limits() == floor.limits("GLDD") == "19000 22000"
    floor.at("09:09:59")
    assert not floor.market.matching
    floor.at("09:10")
    assert floor.market.matching


def test_a_trade_at_the_limit_triggers(floor):
    floor.buy("a1", 19000)
    floor.staff(SetBreakerReference, GOLD, scaled(19010))
    assert halted(floor.sell("b1", 19000))
    assert floor.limits() == "18000 21000"


def test_only_the_lead_contract_triggers(floor):
    assert floor.buy("a1", 21000, symbol="GLD-202704") == ["accepted a1"]
    assert floor.buy("a2", 21000, symbol="GLDM-202706") == ["accepted a2"]


def test_an_index_is_led_by_its_nearest_quarterly_month():
    floor = Floor(symbol="225-202609")
    assert floor.sell("b1", 18410, symbol="225-202612") == ["accepted b1"]
    assert {"225-202612", "225M-202609"} <= halted(floor.sell("b2", 18410))


def test_no_trigger_at_the_last_stage(floor):
    floor.buy("a1", 21000)
    floor.at("09:10")
    assert halted(floor.buy("a2", 22000))
    floor.at("09:20")
    assert floor.buy("a3", 23000) == ["accepted a3"]


def test_no_trigger_in_the_last_twenty_minutes(floor):
    floor.at("15:20")
    assert floor.buy("a1", 21000) == ["accepted a1"]


def test_a_bid_collected_at_the_limit_triggers_at_the_open():
    floor = Floor("08:30")
    assert floor.buy("a1", 21000) == ["accepted a1"]
    assert halted(floor.at("08:45"))


def test_the_auction_after_a_static_halt_has_the_opening_range(floor):
    floor.buy("a1", 21000)
    floor.buy("a2", 20120, symbol="GLD-202704")
    floor.sell("b1", 20120, symbol="GLD-202704")
    assert floor.at("09:10") == ["trade a2 b1 20120 1 auction"]


def test_some_limits_widen_by_a_step_without_end():
    floor = Floor("09:30", "NVI-202609")
    for number, (price, time) in enumerate([(40, "09:40"), (45, "09:50"), (50, "10:00")]):
        assert halted(floor.buy(f"a{number}", price))
        floor.at(time)
    assert floor.limits() == "20 55"


def test_widened_limits_carry_through_holiday_trading_and_end_with_the_trading_day():
    floor = Floor("08-10T18:00")
    floor.buy("a1", 21000)
    floor.at("08-12T09:00")
    assert floor.limits() == "19000 22000"
    floor.at("15:45")
    assert floor.limits() == "19000 21000"


def test_a_halt_that_ends_with_no_trade_puts_the_range_back(floor):
    floor.sell("b1", 20200)
    floor.buy("a1", 20200)
    floor.at("09:01:10")
    floor.cancel("a1")
    floor.at("09:02")
    floor.sell("b2", 20000)
    assert floor.buy("a2", 20000)[1:] == ["trade a2 b2 20000 1"]


def test_a_lower_limit_of_one_tick_cannot_widen_and_triggers_nothing():
    floor = Floor("09:30", "NVI-202609")
    floor.reference("NVI", 8)
    assert floor.sell("b1", 0.05) == ["accepted b1"]
