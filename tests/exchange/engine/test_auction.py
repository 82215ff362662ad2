import pytest

from exchange.engine.itayose import uncrossing
from tests.support.floor import Floor, scaled


@pytest.fixture
def floor():
    return Floor("08:30")


def test_orders_collect_without_trading_and_show_an_indicative_price(floor):
    floor.buy("a1", 20010, 5)
    assert floor.sell("b1", 20005, 3) == ["accepted b1"]
    assert uncrossing(floor.market) == (scaled(20010), 3)


def test_both_sides_fill_in_priority_market_orders_first(floor):
    floor.buy("a1", 20005, 2)
    floor.buy("a2", 20010, 2)
    floor.buy("a3", None, 1)
    floor.sell("b1", 20005, 3)
    floor.sell("b2", 20000, 1)
    assert floor.at("08:45") == [
        "trade a3 b2 20005 1 auction",
        "trade a2 b1 20005 2 auction",
        "trade a1 b1 20005 1 auction",
    ]


@pytest.mark.parametrize(("bought", "sold", "price"), [(5, 3, 20020), (3, 5, 20010), (3, 3, 20010)])
def test_the_surplus_picks_the_end_of_the_range_else_the_reference_does(floor, bought, sold, price):
    floor.buy("a1", 20020, bought)
    floor.sell("b1", 20010, sold)
    assert floor.at("08:45") == [f"trade a1 b1 {price} 3 auction"]


def test_market_orders_alone_do_not_trade(floor):
    floor.buy("a1", None)
    floor.sell("b1", None)
    assert floor.at("08:45") == ["expired a1 1 condition", "expired b1 1 condition"]


def test_fok_is_refused_with_when_it_would_be_accepted(floor):
    assert floor.buy("a1", 20000, 1, "FOK") == ["rejected condition_not_allowed"]
    assert "08:45 on 2026-08-07" in floor.message


def test_a_collected_market_order_takes_no_price(floor):
    floor.buy("a1", None, 2)
    assert floor.amend("a1", 20000) == ["rejected invalid_price"]
    assert floor.amend("a1", quantity=3) == ["amended a1"]


def test_the_closing_auction_takes_the_last_price_as_its_reference(floor):
    floor.at("10:00")
    floor.buy("a1", 20015)
    floor.sell("b1", 20015)
    floor.at("15:40")
    floor.buy("a2", 20030)
    floor.sell("b2", 19990)
    assert floor.at("15:45") == ["trade a2 b2 20015 1 auction"]


def test_a_closing_auction_outside_its_range_does_not_trade(floor):
    floor.at("15:41")
    floor.buy("a1", 20081, 1, "FAK")
    floor.sell("b1", 20081)
    assert floor.at("15:45") == ["expired a1 1 condition", "expired b1 1 session_end"]
