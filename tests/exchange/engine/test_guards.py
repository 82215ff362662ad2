import pytest

from exchange.engine import snapshot
from exchange.engine.commands import CancelOrder
from exchange.engine.machine import apply
from tests.support.floor import Floor, scaled

REFUSALS = [
    ({"price": 20000.5}, "off_tick", "Price 20000.5 is not a multiple of the tick, 1"),
    ({"price": 21001}, "outside_price_limits", "Price 21001 is outside the price limits, 19000 to 21000"),
    ({"price": -5}, "outside_price_limits", "Price -5"),
    ({"quantity": 0}, "invalid_quantity", "Quantity 0"),
    ({"quantity": 10**30}, "invalid_quantity", "between 1 and"),
    ({"symbol": "GLD-202707"}, "unknown_symbol", "Listed now: GLD-202608, "),
    ({"symbol": "GLD-202708"}, "unknown_symbol", "starts trading in the day session of 2026-08-27"),
    ({"symbol": "PLT-202706"}, "no_reference_price", "no reference price"),
    ({"price": None, "condition": "GFD"}, "condition_not_allowed", "must be FAK or FOK"),
    ({"condition": "FAS"}, "condition_not_allowed", "not FAS"),
    ({"condition": "GTD"}, "condition_not_allowed", "needs an until date"),
    ({"condition": "GTD", "until": "2026-08-06"}, "condition_not_allowed", "before the trading day"),
    ({"condition": "GTD", "until": "2030-01-01"}, "condition_not_allowed", "latest allowed"),
    ({"until": "2026-08-10"}, "condition_not_allowed", "Only a GTD order"),
    ({"symbol": "DGOLD", "condition": "GFD"}, "condition_not_allowed", "takes FAS, FAK, FOK"),
    ({"symbol": "DGOLD", "price": None}, "market_order_not_allowed", "limit orders only"),
    ({"symbol": "NKDV-202612", "price": None}, "market_order_not_allowed", "limit orders only"),
]


@pytest.mark.parametrize(("terms", "reason", "words"), REFUSALS)
def test_a_refusal_names_its_rule_and_changes_nothing(floor, terms, reason, words):
    before = snapshot.dump(floor.state)
    assert floor.buy("a1", **{"price": 20000, **terms}) == [f"rejected {reason}"]
    assert words in floor.message
    floor.state.accounts["A"].refused.clear()
    assert snapshot.dump(floor.state) == before


def test_the_limits_themselves_are_allowed_and_their_width_rounds_down():
    floor = Floor(symbol="SILV-202704")
    floor.reference("SILV", 323.7)
    assert floor.limits() == "291.4 356"
    assert floor.buy("a1", 291.4) + floor.sell("a2", 356) == ["accepted a1", "accepted a2"]


def test_an_order_over_the_quantity_cap_is_too_large(floor):
    floor.account("A", max_quantity=10)
    assert floor.buy("a1", 20000, 10) == ["accepted a1"]
    assert floor.buy("a2", 20000, 11) == floor.amend("a1", quantity=11) == ["rejected order_too_large"]


def test_an_order_over_the_value_cap_is_too_large_and_a_market_order_counts_at_the_limit(floor):
    floor.account("A", max_value=scaled(40_000_000))
    assert floor.buy("a1", 20000, 2) == ["accepted a1"]
    assert floor.sell("a2", None, 2) == ["rejected order_too_large"]
    assert floor.message == "The order is worth JPY 42,000,000, over your cap of JPY 40,000,000"


def test_an_account_cannot_touch_anothers_order(floor):
    floor.buy("a1", 20000)
    assert floor.send(CancelOrder("B", "a1")) == ["rejected unknown_order"]
    assert floor.send(CancelOrder("nobody", "a1")) == ["rejected unknown_account"]


def test_a_retry_after_a_fill_does_not_trade_again(floor):
    floor.sell("b1", 20000, 9)
    floor.buy("a1", 20000)
    assert floor.buy("a1", 20000) == ["repeated a1"]
    assert floor.position("A") == 1


def test_a_different_order_under_a_used_id_is_a_duplicate(floor):
    floor.buy("a1", 20000)
    assert floor.buy("a1", 20001) == ["rejected duplicate_order"]


def test_a_retry_of_a_refused_order_is_refused_again_but_a_corrected_one_may_reuse_the_id(floor):
    floor.buy("a1", 21500)
    floor.reference("GLD", 21400)
    assert floor.buy("a1", 21500) == ["rejected outside_price_limits"]
    assert floor.buy("a1", 21400) == ["accepted a1"]


def test_a_retry_of_the_amend_that_filled_an_order_is_no_error(floor):
    floor.sell("b1", 20001, 5)
    floor.buy("a1", 20000)
    floor.amend("a1", 20001)
    assert floor.amend("a1", 20001) == ["repeated a1"]


def test_an_id_is_remembered_this_trading_day_and_the_last_and_while_open(floor):
    floor.buy("a1", 20000, 1, "FAK")
    floor.buy("a2", 20000, 1, "GTC")
    floor.at("08-10T15:00")
    assert floor.buy("a1", 20000, 1, "FAK") == ["repeated a1"]
    floor.at("08-10T17:30")
    assert floor.buy("a1", 20000, 1, "FAK")[0] == "accepted a1"
    assert floor.buy("a2", 20000, 1, "GTC") == ["repeated a2"]


@pytest.mark.parametrize(("edition", "outcome"), [(1, "accepted"), (2, "repeated")])
def test_an_old_orders_id_is_remembered_for_a_day_after_it_closes(floor, edition, outcome):
    floor.state.edition = edition
    floor.buy("a1", 20000, 1, "GTC")
    floor.buy("a2", 19990, 1, "GTC")
    floor.at("08-13T15:00")
    floor.sell("b1", 20000)
    floor.cancel("a2")
    floor.at("08-13T17:30")
    floor.state = snapshot.load(snapshot.dump(floor.state))
    floor.at("08-14T15:00")
    assert floor.buy("a1", 20000, 1, "GTC") == [f"{outcome} a1"]
    floor.at("08-14T17:30")
    assert floor.buy("a2", 19990, 1, "GTC") == ["accepted a2"]


def test_a_repeated_refusal_whose_cause_has_passed_says_to_use_a_new_id(floor):
    def retry():
        request = floor.state.accounts["A"].refused["a1"].request
        (rejected,) = apply(floor.state, request, floor.state.now_ms)
        return rejected

    floor.buy("a1", 21500)
    assert retry().code == "outside_limits"
    floor.reference("GLD", 21400)
    before = snapshot.dump(floor.state)
    assert (retry().reason, retry().code) == ("outside_price_limits", "use_a_new_id")
    assert "use a new id" in retry().message
    assert snapshot.dump(floor.state) == before
    assert floor.buy("a2", 21500) == ["accepted a2"]


def test_a_stop_on_the_wrong_side_is_refused_before_the_days_first_trade(floor):
    assert floor.buy("a0", None, stop=19999) == ["rejected invalid_stop"]
    assert floor.sell("b1", None, stop=20001) == ["rejected invalid_stop"]
    assert floor.buy("a1", None, stop=20000) + floor.sell("b2", None, stop=19999) == ["accepted a1", "accepted b2"]


def test_an_account_may_have_only_so_many_orders_open(floor):
    floor.account("A", max_open_orders=2)
    assert [floor.buy(f"a{number}", 19990)[0] for number in range(3)][1:] == ["accepted a1", "rejected too_many_orders"]
    floor.cancel("a0")
    floor.sell("b1", 19990)
    floor.buy("a3", 19990)
    floor.state = snapshot.load(snapshot.dump(floor.state))
    assert [floor.buy(key, 19990)[0] for key in ("a4", "a5")] == ["accepted a4", "rejected too_many_orders"]
    floor.account("A", max_open_orders=3)
    assert floor.buy("a6", 19990) == ["accepted a6"]
