from exchange.engine.commands import SetBreakerReference, SetHalt, SetLimits, SetProprietaryBan, SetSuspension
from exchange.engine.vocabulary import Capacity
from tests.support.floor import GOLD, Floor, scaled


def test_a_halted_contract_collects_orders_and_resumes_with_an_auction(floor):
    assert floor.staff(SetHalt, GOLD, True) == [f"halted {GOLD} staff"]
    floor.buy("a1", 20001)
    assert floor.sell("b1", 20001) == ["accepted b1"]
    assert floor.staff(SetHalt, GOLD, False) == ["trade a1 b1 20001 1 auction"]


def test_a_contract_stays_halted_while_any_wider_halt_stands(floor):
    floor.staff(SetHalt, "GLD", True)
    floor.staff(SetHalt, "*", True)
    floor.staff(SetHalt, "*", False)
    assert (floor.market.matching, floor.state.markets["GLDD"].matching) == (False, True)
    assert floor.staff(SetHalt, GOLD, False) == ["rejected invalid_request"]
    assert floor.message.endswith("Halted now: GLD")


def test_a_staff_halt_holds_through_auctions_and_covers_new_months():
    floor = Floor("08-26T09:00")
    floor.staff(SetHalt, "GLD", True)
    floor.buy("a1", 20000, 1, "GTC")
    floor.sell("b1", 20000, 1, "GTC")
    assert floor.at("08-27T09:00") == []
    assert floor.state.markets["GLD-202708"].staff_halt


def test_dojima_has_no_auction_so_a_halt_refuses_orders_but_takes_cancels():
    floor = Floor(symbol="DGOLD")
    floor.buy("a1", 20000)
    floor.staff(SetHalt, "ODEX", True)
    assert floor.sell("b1", 20000) == ["rejected trading_halted"]
    assert floor.cancel("a1") == ["cancelled a1 1 requested"]


def test_narrowed_limits_expire_orders_outside_and_last_the_day(floor):
    floor.buy("a1", 19700, 1, "GTC")
    assert floor.staff(SetLimits, "GLD", percent=scaled(1)) == ["expired a1 1 price_limits"]
    assert floor.limits() == "19800 20200"
    floor.staff(SetLimits, GOLD, upper=scaled(20500))
    assert floor.limits() == "19800 20500"
    floor.at("17:00")
    assert floor.limits() == "19000 21000"


def test_limits_are_restored_and_bad_ones_change_nothing(floor):
    assert floor.staff(SetLimits, GOLD, lower=scaled(21500)) == ["rejected invalid_price"]
    assert floor.staff(SetLimits, GOLD, lower=scaled(19500.5)) == ["rejected off_tick"]
    floor.staff(SetLimits, GOLD, percent=scaled(1))
    floor.staff(SetLimits, GOLD)
    assert floor.limits() == "19000 21000"


def test_staff_set_the_breakers_reference(floor):
    floor.staff(SetBreakerReference, GOLD, scaled(20500))
    floor.sell("b1", 20530)
    assert floor.buy("a1", 20530)[1:] == ["trade a1 b1 20530 1"]


def test_a_ban_on_proprietary_trading_spares_customers(floor):
    floor.account("C", capacity=Capacity.CUSTOMER)
    floor.buy("a1", 20000)
    floor.buy("c1", 20000)
    assert floor.staff(SetProprietaryBan, "GLD", True) == ["cancelled a1 1 prohibited"]
    assert floor.buy("a2", 20000) + floor.buy("c2", 20000) == ["rejected proprietary_trading_prohibited", "accepted c2"]
    floor.staff(SetProprietaryBan, "GLD", False)
    assert floor.buy("a3", 20000) == ["accepted a3"]


def test_suspension_cancels_the_orders_of_all_the_participants_accounts(floor):
    floor.account("B", participant="PA")
    for key in ("b1", "a1", "c1"):
        floor.buy(key, 20000)
    assert floor.staff(SetSuspension, "PA", True) == ["cancelled b1 1 suspended", "cancelled a1 1 suspended"]
    assert floor.buy("a2", 20000) == ["rejected participant_suspended"]
    floor.staff(SetSuspension, "PA", False)
    assert floor.buy("a3", 20000) == ["accepted a3"]
