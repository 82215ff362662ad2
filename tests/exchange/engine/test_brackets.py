import pytest

from exchange.engine import risk, snapshot
from exchange.engine.commands import MassCancel, SetHalt
from exchange.engine.machine import follow
from exchange.engine.units import to_text
from tests.exchange.engine.test_triggers import touch
from tests.support.floor import Floor, scaled

EXITS = {"target": 20020, "stop": 19990}


def working(floor, code="A"):
    """By id: the lots left, at the stop price or else the limit price."""
    orders = floor.state.accounts[code].open_orders()
    return {each.request.client_order_id: f"{each.remaining}@{to_text(each.stop or each.price)}" for each in orders}


def entered(floor, lots=5, filled=5, bracket=EXITS):
    floor.buy("a1", 20000, lots, bracket=bracket)
    floor.sell("b1", 20000, filled)
    return floor


def test_exits_start_and_grow_with_the_fills_and_cancel_each_other_lot_for_lot(floor):
    assert floor.buy("a1", 20000, 5, bracket=EXITS) == ["accepted a1"]
    assert floor.sell("b1", 20000, 2)[1:] == ["trade a1 b1 20000 2", "accepted a1!stop", "accepted a1!target"]
    floor.sell("b2", 20000, 1)
    assert working(floor) == {"a1": "2@20000", "a1!stop": "3@19990", "a1!target": "3@20020"}
    floor.buy("b3", 20020, 1)
    floor.amend("a1", quantity=7)
    floor.sell("b4", 20000, 4)
    assert working(floor) == {"a1!stop": "6@19990", "a1!target": "6@20020"}
    floor.buy("b5", 19985, 10)
    assert touch(floor, 19990) == [
        "cancelled a1!target 6 one_cancels_other",
        "triggered a1!stop",
        "trade b5 a1!stop 19985 6",
    ]
    assert (floor.position("A"), working(floor)) == (0, {})


def test_offsets_count_from_the_average_fill_and_a_target_never_meets_its_own_entry(floor):
    floor.buy("b1", 20004), floor.buy("b2", 20000)
    floor.sell("a1", None, 2, bracket={"target_offset": 10, "stop_offset": 5})
    assert working(floor) == {"a1!stop": "2@20007", "a1!target": "2@19992"}
    floor.sell("b3", 19994)
    floor.cancel("a1!target")
    floor.buy("s1", 20003, 3, bracket={"target_offset": 2})
    assert working(floor, "S") == {"s1": "2@20003", "s1!target": "1@20005"}


def test_an_entry_that_fills_after_its_exits_have_ended_gets_new_ones(floor):
    entered(floor, filled=2).buy("b2", 20020, 2)
    assert working(floor) == {"a1": "3@20000"}
    floor.amend("a1!target2", 20030)
    floor.sell("b3", 20000, 3)
    assert working(floor) == {"a1!stop2": "3@19990", "a1!target2": "3@20030"}


def test_exits_only_close_and_go_with_the_position(floor):
    floor.buy("b0", 20000, 3), floor.sell("a0", 20000, 3)
    entered(floor)
    assert working(floor) == {"a1!stop": "2@19990", "a1!target": "2@20020"}
    floor.buy("b2", 19999, 9)
    floor.sell("a2", 19999, 1)
    assert working(floor) == {"a1!stop": "1@19990", "a1!target": "1@20020"}
    assert floor.sell("a3", 19999, 4)[2:] == [
        "cancelled a1!stop 1 position_closed",
        "cancelled a1!target 1 position_closed",
    ]


def test_exits_outlast_a_cancelled_or_expired_entry_the_session_and_a_restart():
    for symbol, end in (("GLD-202706", "cancel"), ("GLD-202706", "expire"), ("DGOLD", "expire")):
        floor = entered(Floor(symbol=symbol), filled=2, bracket=EXITS | {"trail": 30})
        floor.state = snapshot.load(saved := snapshot.dump(floor.state))
        assert snapshot.dump(floor.state) == saved
        floor.sell("b2", 20000)
        if end == "cancel":
            floor.cancel("a1")
        floor.at("08-12T09:00")
        assert working(floor) == {"a1!stop": "3@19990", "a1!target": "3@20020"}
        floor.at("08-14T09:00")
        assert floor.buy("a1", 20000, bracket=EXITS) == ["rejected duplicate_order"]


def test_auction_fills_get_exits_and_a_gap_through_the_stop_sets_it_off():
    floor = Floor("08:30")
    floor.buy("a1", 20000, 2, bracket=EXITS), floor.sell("b1", 19980, 5), floor.buy("c1", 19980, 3)
    floor.buy("c2", 19975, 5)
    assert floor.at("08:45")[-3:] == [
        "cancelled a1!target 2 one_cancels_other",
        "triggered a1!stop",
        "trade c2 a1!stop 19975 2",
    ]
    floor.at("15:41")
    floor.buy("a2", 20000, 3, bracket=EXITS), floor.sell("b2", 20000, 2)
    floor.at("15:46")
    assert working(floor) == {"a2!stop": "2@19990", "a2!target": "2@20020"}


def test_each_exit_is_amended_and_cancelled_by_its_id_before_and_after_the_fill(floor):
    floor.buy("a1", 20000, 5, bracket={"target_offset": 20, "stop_offset": 10})
    assert floor.amend("a1!target", 20030) == floor.amend("a1!stop", stop=19980) == ["amended a1"]
    assert floor.amend("a1!target", quantity=2) == floor.amend("a1", 20030) == ["rejected invalid_bracket"]
    floor.sell("b1", 20000, 3)
    floor.amend("a1!target", 20025, 1), floor.amend("a1!stop", stop=19995)
    floor.buy("b2", 20025)
    assert working(floor) == {"a1": "2@20000", "a1!stop": "2@19995"}
    assert floor.amend("a1!stop", quantity=3) == ["rejected no_position"]
    floor.cancel("a1!stop"), floor.cancel("a1!target2")
    assert floor.cancel("a1!target2") == ["rejected unknown_order"]
    floor.sell("b3", 20000, 1)
    assert working(floor) == {"a1": "1@20000"}


def test_a_stop_ends_the_rest_of_its_entry_and_offers_what_it_cannot_fill(floor):
    entered(floor, filled=3, bracket={"target": 20050, "trail": 5})
    touch(floor, 20010)
    floor.buy("b2", 20004)
    assert touch(floor, 20005) == [
        "cancelled a1 2 one_cancels_other",
        "cancelled a1!target 3 one_cancels_other",
        "triggered a1!stop",
        "trade b2 a1!stop 20004 1",
        "expired a1!stop 2 condition",
        "accepted a1!stop!rest",
    ]
    assert working(floor) == {"a1!stop!rest": "2@19964"}
    floor.send(MassCancel("A", "all"))
    assert working(floor) == {}


def test_exits_need_no_free_margin_or_room_and_give_nothing_away_without_it(floor):
    floor.account("A", cash=1_100_000, max_open_orders=1)
    entered(floor, 1, 1, {"target": 20020, "stop": 19900})
    assert working(floor) == {"a1!stop": "1@19900", "a1!target": "1@20020"}
    assert floor.amend("a1!target", 19500) == ["rejected insufficient_margin"]
    floor.buy("b2", 19500)
    floor.staff(SetHalt, floor.symbol, True)
    floor.sell("c1", 19900), floor.buy("d1", 19900)
    floor.staff(SetHalt, floor.symbol, False)
    assert risk.standing(floor.state, floor.state.accounts["A"]).free < 0
    assert working(floor) == {"a1!stop!rest": "1@19680"}
    assert floor.market.halt == "dynamic_circuit_breaker"
    floor.buy("b3", 19890)
    floor.at("09:01")
    assert (floor.position("A"), working(floor)) == (0, {})


def test_a_follower_makes_the_same_exits_from_the_journal(floor):
    follower, send = snapshot.load(snapshot.dump(floor.state)), floor.send

    def both(command):
        lines = send(command)
        assert follow(follower, command, floor.time_ms, floor.events) == floor.events
        return lines

    floor.send = both
    floor.account("A", cash=1_100_000)
    entered(floor, 1, 1, {"target_offset": 50, "trail": 10})
    touch(floor, 20008), touch(floor, 19998)
    assert list(working(floor)) == ["a1!stop!rest"]
    assert snapshot.dump(follower) == snapshot.dump(floor.state)


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_bad_terms_are_refused_by_code(floor, side):
    sign, (above, below) = (1, ("above", "below")) if side == "buy" else (-1, ("below", "above"))
    touch(floor, 20000)
    for number, (code, price, terms) in enumerate(
        [
            (f"target_not_{above}", 20000, {"bracket": {"target": 20000}}),
            (f"stop_loss_not_{below}", None, {"bracket": {"stop": 20000 + sign}}),
            (f"target_not_{above}", None, {"stop": 20000 + 9 * sign, "bracket": {"target": 20000 + 5 * sign}}),
            ("exit_given_twice", 20000, {"bracket": {"target": 20000 + sign, "target_offset": 1}}),
            ("outside_limits", 20000, {"bracket": {"target": 20000 + 9000 * sign}}),
            ("off_tick", 20000, {"bracket": {"stop": 20000 - 9.5 * sign}}),
            *(("bad_distance", 20000, {"bracket": {"stop_offset": bad}}) for bad in (0, -5, 0.5, 19990)),
            ("bracket_not_an_entry", 20000, {"effect": "close", "bracket": {"trail": 5}}),
            ("spread_not_plain", 0, {"symbol": "GLD-202704/202706", "bracket": {"trail": 5}}),
            ("trailing_stop_priced", 20000, {"trail": 5}),
            ("bad_distance", None, {"trail": 0}),
            ("stop_cannot_wait", None, {"trail": 5, "condition": "FAK"}),
        ]
    ):
        getattr(floor, side)(f"a{number}", price, **terms)
        assert floor.events[-1].code == code


@pytest.mark.parametrize(("side", "sign"), [("sell", 1), ("buy", -1)])
def test_a_trailing_stop_follows_the_best_trade_never_retreats_and_journals_no_move(floor, side, sign):
    getattr(floor, side)("a1", None, 2, trail=10)
    for move, level in ((0, -10), (7, -3), (2, -3), (15, 5), (6, 5)):
        assert touch(floor, 20000 + sign * move) == []
        floor.state = snapshot.load(snapshot.dump(floor.state))
        assert working(floor) == {"a1": f"2@{20000 + sign * level}"}
    assert touch(floor, 20000 + sign * 5)[0] == "triggered a1"
    assert floor.events[2].trailed_to == scaled(20000 + sign * 5)
    assert floor.market.trailing_sells == floor.market.trailing_buys == []


def test_a_trailing_stop_ignores_jnet_and_legs_and_once_reached_in_a_halt_stays_reached(floor):
    floor.sell("a1", None, trail=10)
    floor.buy("b1", 20100, counterparty="PC"), floor.sell("c1", 20100, counterparty="PB")
    floor.buy("b3", 90, symbol="GLD-202704/202706")
    floor.sell("c2", 90, symbol="GLD-202704/202706")
    assert [event.price for event in floor.events if getattr(event, "symbol", "") == floor.symbol] == [scaled(20090)]
    assert working(floor) == {"a1": "1@19990"}
    floor.amend("a1", stop=19995)
    floor.buy("b4", 19995), floor.buy("b5", 19500)
    assert floor.sell("c3", 19500, 2)[-1].startswith("halted")
    floor.cancel("b5"), floor.cancel("c3"), floor.sell("c4", 20020), floor.buy("b6", 20020, 2)
    assert floor.at("09:05")[-2:] == ["triggered a1", "trade b6 a1 20020 1"]


def test_amending_a_trailing_stop(floor):
    touch(floor, 20000)
    floor.sell("a1", None, stop=19980)
    for change, level in (({"trail": 10}, 19990), ({"trail": 15}, 19990), ({"stop": 19970}, 19970)):
        floor.amend("a1", **change)
        touch(floor, 20000)
        assert working(floor) == {"a1": f"1@{level}"}
    touch(floor, 20004)
    assert working(floor) == {"a1": "1@19974"}
    floor.buy("a2", 19000)
    assert floor.amend("a2", trail=5) == ["rejected invalid_stop"]


def test_a_trailing_stop_stays_on_an_options_ticks_and_inside_the_limits(floor):
    floor.sell("a0", None, trail=1500)
    assert working(floor) == {"a0": f"1@{to_text(floor.market.lower)}"}
    floor.underlying("225", 20000)
    floor.symbol = "225OP-202609-C20000"
    floor.reference(floor.symbol, 300)
    floor.sell("s1", None, trail=7)
    for price, level in ((305, 298), (310, 300), (315, 305)):
        touch(floor, price)
        assert working(floor, "S") == {"s1": f"1@{level}"}
