"""The risk gate, on accounts with ordinary funds. A lot of gold needs JPY 1,100,000, and near is 220 yen a gram."""

from decimal import Decimal

import pytest

from exchange.engine import commands, risk
from exchange.engine.margin.sums import sums_of
from exchange.engine.units import to_decimal
from exchange.engine.vocabulary import Capacity, MoveKind
from tests.support.floor import GOLD, scaled

LOT, APRIL, MINI, SPREAD = 1_100_000, "GLD-202704", "GLDM-202706", "GLD-202704/202706"
SHORT, CALLED = ["rejected insufficient_margin"], ["rejected margin_call"]


def cross(floor, buyer, seller, price, lots=1, symbol=GOLD):
    number = floor.state.last_order_id
    floor.sell(f"{seller}{number}s", price, lots, symbol=symbol)
    assert floor.buy(f"{buyer}{number}b", price, lots, symbol=symbol)[1].startswith("trade")


def free(floor):
    return to_decimal(risk.standing(floor.state, floor.state.accounts["D"]).free)


def leave_free(floor, amount, *, called=False):
    floor.send(commands.Settle((commands.Payment("D", scaled(amount - free(floor))),), calls={"D": called}))


def move(floor, kind, giver, taker, lots, price=20000):
    terms = {"symbol": GOLD, "giver": giver, "taker": taker, "lots": lots, "price": scaled(price)}
    return floor.send(commands.MovePosition("staff", "", 1, kind, trading_day=floor.state.trading_day, **terms))


@pytest.fixture(autouse=True)
def _rich_at_first(floor):
    floor.account("D", 10**9)


@pytest.mark.parametrize(("side", "price"), [("buy", 20030), ("sell", 19970)])
def test_an_order_needs_the_loss_in_its_own_price(floor, side, price):
    leave_free(floor, LOT + 29_999)
    assert getattr(floor, side)("d1", price) == SHORT
    leave_free(floor, LOT + 30_000)
    assert getattr(floor, side)("d2", price) == ["accepted d2"]


def test_so_do_an_amendment_a_spread_and_a_jnet_report(floor):
    leave_free(floor, 2 * LOT)
    assert floor.buy("d1", 2000, 10, symbol=SPREAD) == SHORT
    assert floor.buy("d2", 21500, counterparty="PB") == SHORT
    assert floor.buy("d3", 20000, 2) == ["accepted d3"]
    assert floor.amend("d3", 20001) == SHORT


def test_an_order_that_trades_at_once_is_charged_for_the_price_that_it_gets(floor):
    leave_free(floor, LOT + 10_000)
    floor.sell("b1", 20010)
    assert floor.buy("d1", 21000) == ["accepted d1", "trade d1 b1 20010 1"]


def test_one_leg_of_a_hedge_is_sold_only_with_the_margin_for_the_other(floor):
    cross(floor, "d", "b", 0, 40, SPREAD)
    leave_free(floor, LOT)
    assert floor.buy("d1", 20000, 40, symbol=APRIL) == SHORT
    leave_free(floor, -LOT, called=True)
    assert floor.buy("d2", 20000, 40, symbol=APRIL) == CALLED
    assert floor.sell("d3", 0, 40, symbol=SPREAD) == ["accepted d3"]


def test_a_close_passes_under_a_call_near_the_market_and_not_far_from_it(floor):
    cross(floor, "d", "b", 20000, 2)
    leave_free(floor, -LOT, called=True)
    assert floor.sell("d1", 19779) == CALLED
    assert "at 19780 or better" in floor.message
    assert floor.sell("d2", 19780) == ["accepted d2"]


def test_a_close_passes_whatever_stops_and_pairs_cover_its_lots(floor):
    cross(floor, "d", "b", 20000, 10)
    floor.sell("d1", 20100, 10)
    assert floor.sell("d2", None, 10, stop=19600, cancels="d1") == ["accepted d2"]
    leave_free(floor, -LOT, called=True)
    assert floor.sell("d3", 19990, 10) == ["accepted d3"]


def test_a_stop_is_checked_again_when_it_triggers(floor):
    assert floor.buy("d1", None, 2, stop=20010) == ["accepted d1"]
    leave_free(floor, -LOT)
    floor.sell("b1", 20010, 3)
    assert floor.buy("c1", 20010)[-1] == "expired d1 2 risk_check"


def test_a_mini_loses_as_soon_as_its_large_contract_does(floor):
    cross(floor, "d", "b", 20000, 10, MINI)
    before = free(floor)
    cross(floor, "b", "c", 19970)
    assert before - free(floor) == 30 * 100 * 10


def test_a_minis_reference_price_is_its_large_contracts(floor):
    floor.reference(GOLD, 21000)
    assert floor.limits(MINI) == floor.limits(GOLD)


def test_an_option_sold_far_below_its_value_needs_the_difference(floor):
    put = "7203OP-202608-P2800"
    floor.underlying("7203", 2300)
    leave_free(floor, 17_500_000)
    assert floor.sell("d1", Decimal("0.1"), 500, symbol=put) == SHORT


def test_an_options_gain_frees_nothing_until_it_is_paid(floor):
    call = "225OP-202608-C24000"
    floor.underlying("225", 20010)
    cross(floor, "d", "b", 20010, 10, "225-202609")
    cross(floor, "d", "b", 1, 500, call)
    before = free(floor)
    cross(floor, "c", "b", 26, 1, call)
    assert free(floor) <= before


def test_an_exercise_needs_the_margin_and_the_loss_of_what_it_gives(floor):
    call = "JBLOP-202609-C135"
    cross(floor, "d", "b", Decimal("0.01"), 100, call)
    leave_free(floor, 10_000)
    assert floor.staff(commands.Exercise, "D", call, 100) == SHORT
    assert floor.position("D", call) == 100


def test_a_move_is_checked_for_its_giver_as_for_its_taker(floor):
    leave_free(floor, LOT - 1)
    assert move(floor, MoveKind.GIVE_UP, "B", "D", 1) == move(floor, MoveKind.GIVE_UP, "D", "B", 1) == SHORT
    leave_free(floor, LOT)
    assert move(floor, MoveKind.GIVE_UP, "B", "D", 1, price=20001) == SHORT
    assert move(floor, MoveKind.GIVE_UP, "B", "D", 1) == []


def test_working_spreads_count_toward_each_legs_position_limit(floor):
    floor.reference("PLT", 8750)
    floor.account("D", 10**9, capacity=Capacity.CUSTOMER, participant="PA")
    assert floor.buy("d1", 0, 100, symbol="PLT-202608/202610") == ["accepted d1"]
    assert floor.buy("d2", 0, 1, symbol="PLT-202608/202610") == ["rejected position_limit"]
    assert floor.sell("d3", 8750, 1, symbol="PLT-202608") == ["rejected position_limit"]


def test_a_closing_order_shrinks_and_ends_as_its_position_goes(floor):
    floor.account("D", 10**9, capacity=Capacity.CUSTOMER, participant="PA")
    cross(floor, "d", "b", 20000, 3)
    floor.sell("d1", 20010, 3, effect="close")
    cross(floor, "b", "d", 20000)
    assert floor.state.accounts["D"].orders["d1"].remaining == 2
    assert move(floor, MoveKind.TRANSFER, "D", "C", 2) == ["cancelled d1 2 position_closed"]


def test_a_fok_does_not_count_on_closing_lots_that_its_own_fills_take_away(floor):
    cross(floor, "d", "b", 20000, 2)
    floor.sell("d1", 20005, 2)
    floor.sell("d2", 20010, 2, effect="close")
    assert not any(line.startswith("trade") for line in floor.buy("c1", 20010, 4, "FOK"))
    floor.buy("c2", 20010, 4, "FAK")
    assert floor.position("D") == 0


def test_an_auction_opens_nothing_with_a_closing_order(floor):
    cross(floor, "d", "b", 20000, 2)
    floor.at("15:41")
    floor.sell("d1", 19990, 2)
    floor.sell("d2", 20000, 2, effect="close")
    floor.buy("c1", 20000, 4)
    floor.at("15:46")
    assert floor.position("D") == 0


def test_a_working_order_never_frees_margin(floor):
    """Written puts make a fall the worst move, and selling September would end the charge between months."""
    floor.underlying("225", 20010)
    cross(floor, "d", "a", 20010, 2, "225-202609")
    cross(floor, "a", "d", 20010, 2, "225-202612")
    cross(floor, "a", "d", 420, 10, "225OP-202609-P19750")
    leave_free(floor, 0)
    assert floor.sell("d1", 20200, 2, symbol="225-202609") == ["accepted d1"]
    assert free(floor) == sums_of(floor.state, floor.state.accounts["D"]).free() == 0


def test_another_orders_margin_does_not_pay_for_breaking_a_hedge(floor):
    cross(floor, "d", "a", 20000, 2)
    cross(floor, "a", "d", 20000, 2, APRIL)
    assert floor.sell("d1", None, 5, stop=19000) == ["accepted d1"]
    leave_free(floor, 0)
    assert floor.sell("d2", 20000, 2) == SHORT


@pytest.mark.parametrize("called", [False, True])
def test_a_hedge_or_a_roll_that_does_not_raise_the_requirement_passes(floor, called):
    cross(floor, "D", "B", 20000, 10)
    leave_free(floor, -1, called=called)
    refused = CALLED if called else SHORT
    assert floor.sell("d1", 20000, 100, symbol=MINI) == ["accepted d1"]
    assert floor.sell("d2", 20000, 101, symbol=MINI) == refused
    floor.cancel("d1")

    assert floor.sell("d3", 0, 10, symbol=SPREAD) == floor.sell("d4", 19990, 5, symbol=APRIL) == refused
    floor.buy("b1", -1, 10, symbol=SPREAD)
    assert floor.sell("d5", -1, 10, symbol=SPREAD) == refused
    floor.buy("b2", 0, 10, symbol=SPREAD)
    assert floor.sell("d6", 0, 10, symbol=SPREAD)[0] == "accepted d6"
    assert (floor.position("D"), floor.position("D", APRIL), free(floor)) == (0, 10, -1)

    floor.buy("b3", 19990, 30)
    assert floor.sell("d7", 19990, 20) == refused
    assert floor.sell("d8", 19990, 5) == ["accepted d8", "trade b3 d8 19990 5"]
    assert free(floor) > 0


def test_what_offsets_only_a_working_order_is_no_hedge(floor):
    floor.sell("d1", 20100, 10)
    leave_free(floor, -1, called=True)
    floor.sell("b1", 20000, 5)
    assert floor.buy("d2", 20000, 5) == floor.buy("d3", 20000, 50, symbol=MINI) == CALLED


def test_a_fill_of_one_side_of_a_spread_leaves_the_other_funded(floor):
    floor.buy("d1", 0, symbol=SPREAD)
    floor.sell("d2", 10, symbol=SPREAD)
    leave_free(floor, 0)
    floor.sell("a1", 0, symbol=SPREAD)
    assert (floor.position("D"), free(floor)) == (1, 0)


@pytest.mark.parametrize(("offered", "answer"), [(2, ["accepted d2"]), (5, SHORT)])
def test_a_stop_is_no_close_if_it_leaves_resting_orders_needing_more(floor, offered, answer):
    cross(floor, "d", "a", 20000, 2)
    floor.sell("d1", 20100, offered)
    leave_free(floor, 0)
    assert floor.sell("d2", None, 2, stop=19900) == answer


def test_months_that_a_working_order_would_offset_are_charged_beside_options(floor):
    floor.underlying("225", 20010)
    cross(floor, "a", "d", 20010, 2, "225-202609")
    cross(floor, "a", "d", 20010, 4, "225-202612")
    cross(floor, "a", "d", 420, 20, "225OP-202609-P19750")
    floor.buy("d1", 20010, 8, symbol="225-202612")
    leave_free(floor, 0)
    floor.sell("a1", 20010, 8, symbol="225-202612")
    assert (floor.position("D", "225-202612"), free(floor)) == (4, 0)


@pytest.mark.parametrize("terms", [{"effect": "open"}, {}], ids=["an opening order", "plain lots held both ways"])
def test_lots_under_a_loss_cut_contract_offset_only_the_orders_that_would_close_them(floor, terms):
    floor.symbol = "DGOLD"
    floor.account("D", 10**9, capacity=Capacity.CUSTOMER, participant="PA", broker_account="A")
    floor.sell("b1", 20000, 10)
    floor.buy("d1", 20000, 5, loss_cut=19800, loss_cut_limit=18612)
    if not terms:
        floor.buy("d2", 20000, 5, effect="open")
        floor.buy("b2", 20000, 5)
        floor.sell("d3", 20000, 5, effect="open")
    leave_free(floor, 0)
    assert floor.sell("d4", 20001, 5, **terms) == SHORT
