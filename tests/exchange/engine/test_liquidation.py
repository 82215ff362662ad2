"""What the engine closes of an account under a call, and that a follower does the same with no checks."""

import pytest

from exchange.engine import commands, events, risk, snapshot
from exchange.engine.machine import follow
from exchange.engine.units import to_decimal
from tests.support.floor import GOLD, moment_ms, scaled

APRIL, MINI, MARGIN = "GLD-202704", "GLDM-202706", 1_100_000


def hold(floor, lots, symbol=GOLD, price=20000, **terms):
    own, other = (floor.buy, floor.sell) if lots > 0 else (floor.sell, floor.buy)
    number = floor.state.last_order_id
    other(f"b{number}", price, abs(lots), symbol=symbol)
    assert own(f"d{number}", price, abs(lots), symbol=symbol, **terms)[1].startswith("trade")


def call(floor, short_by):
    """Take cash until D is short by that much, and call it."""
    free = risk.standing(floor.state, floor.state.accounts["D"]).free
    floor.send(commands.Settle((commands.Payment("D", -free - scaled(short_by)),), calls={"D": True}))


def liquidate(floor, **more):
    follower, command = snapshot.load(snapshot.dump(floor.state)), commands.Liquidate("staff", "Late", 1, "D", **more)
    floor.send(command)
    assert follow(follower, command, floor.time_ms, floor.events) == floor.events
    assert snapshot.dump(follower) == snapshot.dump(floor.state)
    report = next(event for event in floor.events if isinstance(event, events.Liquidated))
    standing = risk.standing(floor.state, floor.state.accounts["D"])
    assert -report.funds.uncovered == standing.free
    return report


def left(report):
    return [(each.symbol, each.lots, each.obstacle) for each in report.left]


@pytest.fixture(autouse=True)
def _rich_until_called(floor):
    floor.account("D", 10**9, broker_account="A")


def test_only_as_many_lots_are_closed_as_cure_the_shortfall_with_the_loss_of_closing_them(floor):
    hold(floor, 10)
    floor.buy("c1", 19980, 10)
    call(floor, 2 * MARGIN - 100_000)
    report = liquidate(floor)
    assert (report.closed, to_decimal(report.funds.loss), report.funds.shortfall) == ({GOLD: -3}, 200_000, 0)


def test_working_orders_go_first_and_may_be_enough(floor):
    hold(floor, 1)
    floor.buy("d8", 19900, 2)
    floor.sell("d9", None, 1, stop=19500, effect="close")
    floor.buy("c1", 20000, 5)
    call(floor, MARGIN)
    report = liquidate(floor)
    assert (report.cancelled, report.closed, report.funds.shortfall) == (1, {}, 0)
    assert floor.events[0].cause == "liquidation"


def test_a_mini_is_closed_where_it_is_enough(floor):
    for symbol in (GOLD, MINI):
        hold(floor, -2, symbol)
        floor.sell(f"c{symbol}", 20000, 5, symbol=symbol)
    call(floor, 50_000)
    assert liquidate(floor).closed == {MINI: 1}


@pytest.mark.parametrize(("other", "lots", "closed"), [(APRIL, 10, 2), ("GLDM-202704", 100, 20)])
def test_both_legs_of_a_hedge_go_together_or_not_at_all(floor, other, lots, closed):
    hold(floor, 10)
    hold(floor, -lots, other)
    floor.buy("c1", 20000, 10)
    call(floor, 400_000)
    assert sorted(each[2] for each in left(liquidate(floor))) == ["no_orders", "no_relief"]
    floor.sell("c2", 20000, lots, symbol=other)
    report = liquidate(floor)
    assert (report.closed, report.funds.shortfall) == ({GOLD: -2, other: closed}, 0)


def test_nothing_is_sold_far_from_the_market_and_the_accounts_own_offer_stays(floor):
    hold(floor, 5)
    floor.sell("d9", 20010, 5, effect="close")
    floor.buy("c1", 19000, 5)
    call(floor, MARGIN)
    report = liquidate(floor)
    assert (left(report), report.cancelled, floor.market.halt) == ([(GOLD, 5, "no_orders")], 0, None)


def test_a_halt_a_ban_and_a_closed_market_stop_it_and_a_suspension_does_not(floor):
    hold(floor, 5)
    floor.account("C", capacity="customer")
    floor.buy("c1", 20000, 1, "GTC")
    call(floor, 3 * MARGIN)
    for control, obstacle in ((commands.SetHalt, "halted"), (commands.SetProprietaryBan, "banned")):
        floor.staff(control, "GLD", True)
        assert left(liquidate(floor)) == [(GOLD, 5, obstacle)]
        floor.staff(control, "GLD", False)
    floor.staff(commands.SetSuspension, "PD", True)
    assert left(liquidate(floor)) == [(GOLD, 4, "no_orders")]
    floor.at("16:00")
    report = liquidate(floor)
    assert (left(report), report.next_chance_ms) == ([(GOLD, 4, "closed")], moment_ms("16:45"))


def test_funds_in_other_partitions_count_and_an_account_with_no_call_is_left_alone(floor):
    hold(floor, 5)
    floor.buy("c1", 20000, 5)
    call(floor, 3 * MARGIN)
    assert liquidate(floor, elsewhere=commands.Funds(cash=scaled(2 * MARGIN))).closed == {GOLD: -1}
    floor.send(commands.Settle(calls={"D": False}))
    assert liquidate(floor).closed == {}


def test_short_options_are_bought_back_and_long_ones_sold_for_a_debt_of_cash(floor):
    put, far_call = "225OP-202609-P20000", "225OP-202609-C20000"
    floor.underlying("225", 20010)
    hold(floor, -3, put, 540)
    floor.sell("c1", 540, 3, symbol=put)
    call(floor, 1)
    assert liquidate(floor).closed == {put: 1}
    floor.send(commands.Settle((commands.Payment("D", scaled(10**9)),), calls={"D": False}))
    floor.buy("d7", 540, 2, symbol=put)
    hold(floor, 4, far_call, 550)
    floor.buy("c2", 550, 4, symbol=far_call)
    call(floor, 600_000)
    assert liquidate(floor).closed == {far_call: -2}


def test_lots_under_a_loss_cut_contract_are_closed_for_their_deposit(floor):
    hold(floor, 10, "DGOLD", loss_cut=19800, loss_cut_limit=18612)
    floor.buy("c1", 20000, 10, symbol="DGOLD")
    call(floor, 1)
    report = liquidate(floor)
    assert (report.closed, report.funds.shortfall) == ({"DGOLD": -1}, 0)
