from exchange.engine.units import to_text


def test_best_price_trades_first_then_the_earliest(floor):
    floor.sell("a1", 20002, 2)
    floor.sell("a2", 20001, 2)
    floor.sell("a3", 20001, 2)
    assert floor.buy("b1", 20005, 5) == [
        "accepted b1",
        "trade b1 a2 20001 2",
        "trade b1 a3 20001 2",
        "trade b1 a1 20002 1",
    ]


def test_the_price_is_the_resting_orders_on_both_sides(floor):
    floor.buy("a1", 20010)
    assert floor.sell("b1", 19990)[1:] == ["trade a1 b1 20010 1"]
    floor.sell("a2", 19995)
    assert floor.buy("b2", 20020)[1:] == ["trade b2 a2 19995 1"]


def test_the_remainder_of_a_limit_order_rests(floor):
    floor.sell("a1", 20000, 2)
    floor.buy("b1", 20001, 5)
    assert (to_text(floor.market.bids.best.price), floor.market.bids.best.quantity) == ("20001", 3)


def test_fak_takes_what_there_is(floor):
    floor.sell("a1", 20000, 2)
    assert floor.buy("b1", 20000, 5, "FAK")[1:] == ["trade b1 a1 20000 2", "expired b1 3 condition"]


def test_fok_never_part_fills_for_want_of_depth(floor):
    floor.sell("a1", 20000, 2)
    floor.sell("a2", 20001, 2)
    assert floor.buy("b1", 20000, 3, "FOK") == ["accepted b1", "expired b1 3 condition"]
    assert floor.buy("b2", 20001, 3, "FOK")[1:] == ["trade b2 a1 20000 2", "trade b2 a2 20001 1"]


def test_a_market_order_is_fak_unless_it_says_fok(floor):
    floor.buy("a1", 19990)
    assert floor.sell("b1", None, 2, "FOK")[1:] == ["expired b1 2 condition"]
    assert floor.sell("b2", None, 2)[1:] == ["trade a1 b2 19990 1", "expired b2 1 condition"]


def test_lowering_quantity_keeps_priority(floor):
    floor.buy("a1", 20000, 5)
    floor.buy("b1", 20000, 5)
    floor.amend("a1", quantity=2)
    assert floor.sell("c1", 20000, 3)[1:] == ["trade a1 c1 20000 2", "trade b1 c1 20000 1"]


def test_raising_quantity_loses_priority(floor):
    floor.buy("a1", 20000, 1)
    floor.buy("b1", 20000, 1)
    floor.amend("a1", quantity=2)
    assert floor.sell("c1", 20000)[1:] == ["trade b1 c1 20000 1"]


def test_changing_price_loses_priority(floor):
    floor.buy("a1", 19999)
    floor.buy("b1", 20000)
    floor.amend("a1", 20000)
    assert floor.sell("c1", 20000)[1:] == ["trade b1 c1 20000 1"]


def test_a_bid_amended_up_to_the_offer_trades_at_once(floor):
    floor.buy("a1", 19999)
    floor.sell("b1", 20001)
    assert floor.amend("a1", 20001) == ["amended a1", "trade a1 b1 20001 1"]


def test_an_amend_after_a_part_fill_rests_the_new_total_less_the_fills(floor):
    floor.buy("a1", 20000, 5)
    floor.sell("b1", 20000, 2)
    floor.amend("a1", quantity=6)
    assert floor.market.bids.best.quantity == 4
    assert floor.amend("a1", quantity=2) == ["rejected invalid_quantity"]


def test_a_refused_amend_leaves_the_order_and_its_priority(floor):
    floor.buy("a1", 20000)
    floor.buy("b1", 20000)
    assert floor.amend("a1", 20000.5, 9) == ["rejected off_tick"]
    assert floor.amend("a1", quantity=0) == ["rejected invalid_quantity"]
    assert floor.sell("c1", 20000)[1:] == ["trade a1 c1 20000 1"]


def test_a_filled_order_cannot_be_cancelled_or_amended_and_leaves_every_index(floor):
    floor.buy("a1", 20000)
    floor.sell("b1", 20000)
    assert floor.cancel("a1") == floor.amend("a1", 19999) == ["rejected unknown_order"]
    assert floor.message == "Order a1 is already filled"
    assert (floor.market.bids.best, len(floor.market.bids.levels), floor.state.accounts["A"].open_orders()) == (
        None,
        0,
        [],
    )


def test_cancel_reports_what_was_left(floor):
    floor.buy("a1", 20000, 5)
    floor.sell("b1", 20000, 2)
    assert floor.cancel("a1") == ["cancelled a1 3 requested"]
    assert floor.sell("b2", 20000) == ["accepted b2"]


def test_positions_follow_fills_at_average_cost(floor):
    for key, price in (("1", 20000), ("2", 20010)):
        floor.sell(f"b{key}", price)
        floor.buy(f"a{key}", price)
    holding = floor.state.accounts["A"].holdings[floor.symbol]
    assert (holding.position, to_text(holding.cost), floor.position("B")) == (2, "40010", -2)
    floor.buy("b3", 20020, 4)
    floor.sell("a3", 20020, 1)
    assert (holding.position, to_text(holding.cost)) == (1, "20005")
    floor.sell("a4", 20020, 3)
    assert (holding.position, to_text(holding.cost)) == (-2, "40040")


def test_without_prevention_an_account_trades_with_itself(floor):
    floor.buy("a1", 20000)
    assert floor.sell("a2", 20000)[1:] == ["trade a1 a2 20000 1"]


def test_self_trade_prevention_cancels_the_resting_order_of_the_same_code(floor):
    for account in "AB":
        floor.account(account, self_trade_group="X")
    floor.sell("a1", 20000)
    floor.sell("c1", 20000)
    assert floor.buy("b1", 20000)[1:] == ["cancelled a1 1 self_trade_prevention", "trade b1 c1 20000 1"]


def test_a_fok_that_only_own_orders_could_fill_dies_with_no_trade_and_no_cancel(floor):
    floor.account("A", self_trade_group="X")
    floor.sell("a1", 20000, 5)
    floor.sell("c1", 20000, 1)
    assert floor.buy("a2", 20000, 2, "FOK") == ["accepted a2", "expired a2 2 condition"]
