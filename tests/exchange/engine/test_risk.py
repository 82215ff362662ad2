from random import Random

import pytest

from exchange.engine import risk
from exchange.engine.commands import CASH, MoveAsset, Payment, Settle
from exchange.engine.positions import Lots
from exchange.engine.vocabulary import Capacity, Side
from tests.support.floor import Floor, scaled

LOT = 1_100_000
SHORT = ["rejected insufficient_margin"]


def required(floor, account="A"):
    return risk.standing(floor.state, floor.state.accounts[account]).required // 10_000


def hold(floor, lots, price=20000, symbol=None, key="0"):
    floor.order(Side.SELL if lots > 0 else Side.BUY, f"b{key}", price, abs(lots), symbol=symbol)
    assert len(floor.order(Side.BUY if lots > 0 else Side.SELL, f"a{key}", price, abs(lots), symbol=symbol)) == 2


def test_several_open_orders_never_share_the_same_margin(floor):
    floor.account("A", cash=3 * LOT - 300_000)
    assert floor.buy("a1", 19990) + floor.buy("a2", 19990, symbol="GLD-202704") == ["accepted a1", "accepted a2"]
    assert floor.buy("a3", 19990) == SHORT
    assert floor.message == "The order needs JPY 1,100,000, and JPY 800,000 is free"
    floor.cancel("a1")
    assert floor.buy("a4", 19990) == ["accepted a4"]


def test_a_bid_and_an_offer_in_one_contract_need_the_larger_sides_margin(floor):
    floor.account("A", cash=2 * LOT)
    assert floor.buy("a1", 19990, 2) + floor.sell("a2", 20010, 2) == ["accepted a1", "accepted a2"]


def test_the_days_losses_count_and_its_gains_do_not(floor):
    floor.account("A", cash=2 * LOT)
    hold(floor, 1)
    for key, price, outcome in (("1", 19999, SHORT), ("2", 20030, ["accepted a2"])):
        floor.sell(f"b{key}", price)
        floor.buy(f"c{key}", price)
        assert floor.buy(f"a{key}", 19900) == outcome
    assert risk.standing(floor.state, floor.state.accounts["A"]).free == 0


def test_an_account_short_of_margin_can_still_reduce_but_not_turn(floor):
    floor.account("A", cash=3 * LOT)
    hold(floor, 3)
    floor.send(Settle((Payment("A", scaled(-2 * LOT)),)))
    assert floor.sell("a1", 20010, 3) == ["accepted a1"]
    assert floor.sell("a2", 20010, 4) == floor.buy("a3", 19990) == SHORT


def test_an_amend_that_fails_the_margin_check_leaves_the_order_with_its_priority(floor):
    floor.account("A", cash=LOT)
    floor.buy("a1", 20000)
    floor.buy("b1", 20000)
    assert floor.amend("a1", quantity=2) == SHORT
    assert floor.sell("c1", 20000)[1:] == ["trade a1 c1 20000 1"]


def test_a_fok_short_of_margin_fills_nothing(floor):
    floor.account("A", cash=LOT)
    floor.sell("b1", 20000, 2)
    assert floor.buy("a1", 20000, 2, "FOK") == SHORT


def test_months_offset_at_the_spread_rate_and_minis_in_full(floor):
    floor.account("A", cash=10**9)
    hold(floor, 3)
    hold(floor, -2, symbol="GLD-202704", key="1")
    assert required(floor) == LOT + 2 * LOT // 5
    hold(floor, -10, symbol="GLDM-202706", key="2")
    assert required(floor) == 2 * LOT // 5


def test_an_account_under_call_can_only_reduce(floor):
    floor.account("A", cash=10**9)
    hold(floor, 2)
    floor.send(Settle(calls={"A": True}))
    assert floor.buy("a1", 19990) == floor.sell("a2", 20010, 3) == ["rejected margin_call"]
    assert floor.sell("a3", 20010, 2) == ["accepted a3"]


def test_a_withdrawal_cannot_take_margin_in_use(floor):
    floor.account("A", cash=2 * LOT)
    floor.buy("a1", 19990)
    assert floor.staff(MoveAsset, 1, "A", CASH, scaled(-LOT - 1)) == SHORT
    assert floor.staff(MoveAsset, 2, "A", CASH, scaled(-LOT)) == []


def test_securities_count_at_their_assessment_rate_and_never_as_cash(floor):
    floor.account("A", cash=0)
    floor.staff(MoveAsset, 1, "A", "JGB10", 116)
    assert floor.buy("a1", 19990) + floor.buy("a2", 19990) == ["accepted a1", *SHORT]
    assert floor.staff(MoveAsset, 2, "A", CASH, -1) == floor.staff(MoveAsset, 3, "A", "JGB10", -1) == SHORT


def test_a_customers_position_limit_counts_orders_and_tightens_toward_expiry(floor):
    floor.account("A", cash=10**11, capacity=Capacity.CUSTOMER)
    floor.reference("PLT", 8000)
    for key, month, most in (("1", "202608", 100), ("2", "202706", 3400)):
        assert floor.buy(f"a{key}", 7990, most, symbol=f"PLT-{month}") == [f"accepted a{key}"]
        assert floor.buy(f"a{key}x", 7990, symbol=f"PLT-{month}") == ["rejected position_limit"]
    assert floor.sell("a3", 8010, 100, symbol="PLT-202608") == ["accepted a3"]


def test_a_customer_holds_long_and_short_gross_and_closes_only_what_is_open(floor):
    floor.account("A", capacity=Capacity.CUSTOMER)
    hold(floor, 3)
    floor.buy("b1", 20000, 9)
    floor.sell("a1", 20000, 2, effect="open")
    holding = floor.state.accounts["A"].holdings[floor.symbol]
    assert (holding.long, holding.short) == (3, 2)
    assert floor.sell("a2", 20000, 4, effect="close") == ["rejected no_position"]
    floor.sell("a3", 20000, 3, effect="close")
    assert (holding.long, holding.short) == (0, 2)


def test_gross_lots_are_those_of_two_plain_counters():
    random, lots, long, short = Random(3), Lots(), 0, 0
    for _ in range(2000):
        change, opens = random.choice([-1, 1]) * random.randint(1, 9), random.random() < 0.3
        lots.take(change, 1, opens)
        closed = 0 if opens else min(abs(change), short if change > 0 else long)
        long, short = (
            (long + change - closed, short - closed) if change > 0 else (long - closed, short - change - closed)
        )
        assert (lots.long, lots.short) == (long, short)


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_check_never_decides_otherwise_than_the_exact_one(seed):
    random, floors, refused = Random(seed), (Floor(symbol="DGOLD"), Floor(symbol="DGOLD")), 0
    for floor in floors:
        for account, cash in zip("ABC", (4 * 10**5, 3 * 10**6, 10**7), strict=True):
            floor.account(account, cash=cash)
    for number in range(2500):
        terms = (
            random.choice(list(Side)),
            f"{random.choice('abc')}{number}",
            random.randint(18000, 22000),
            random.randint(1, 25),
        )
        floors[1].state.version += 1
        quick, exact = (floor.order(*terms) for floor in floors)
        assert quick == exact
        refused += quick == SHORT
    assert 100 < refused < 2400
