"""Strikes, day counts and Greeks."""

import pytest

from exchange.engine import guards
from exchange.engine.black import Option
from exchange.engine.greeks import greeks
from exchange.engine.rules import Underlying
from exchange.engine.units import to_decimal
from tests.support.floor import Floor, scaled


def strikes(code, underlying, price):
    floor = Floor()
    floor.underlying(underlying, price)
    return [to_decimal(strike) for strike in floor.state.products[code].chains[f"{code}-202612"].strikes]


def test_the_nikkeis_strikes_reach_15000_either_way_in_steps_of_1000():
    found = strikes("225OP", "225", 31136)
    assert (found[:2], found[-2:]) == ([16000, 17000], [45000, 46000])
    assert 27250 in found


def test_a_shares_strikes_take_the_step_of_their_own_band():
    assert strikes("6752OP", "6752", 1880) == [*range(1200, 2000, 100), *range(2000, 3400, 200)]
    assert strikes("7203OP", "7203", 2407) == [*range(1450, 2000, 50), *range(2000, 4000, 100)]


@pytest.mark.parametrize(
    ("symbol", "days"),
    [
        ("225OP-202609-C20000", 35),
        ("225OP-202702-C20000", 189),  # A holiday lies between February 10 and the SQ on the 12th.
        ("7203OP-202609-C2400", 34),
    ],
)
def test_index_options_count_to_the_sq_day_and_others_to_their_last_trading_day(symbol, days):
    floor = Floor()
    floor.underlying("225", 20000)
    floor.underlying("7203", 2400)
    assert guards.listed_market(floor.state, symbol).option.days == days


def test_a_securities_option_has_a_dynamic_breaker_and_coarser_ticks_from_3000():
    floor = Floor(symbol="9983OP-202609-C45000")
    floor.underlying("9983", 50000)
    assert floor.buy("a1", 5201) == ["rejected off_tick"]
    floor.sell("b1", 7000)
    assert floor.buy("a2", 7000)[-1].startswith("halted")


@pytest.mark.parametrize(("call", "delta", "theta"), [(True, 0.5216, -0.0118), (False, -0.4784, -0.0054)])
def test_the_greeks_are_the_textbooks(call, delta, theta):
    """Hull's example: 49 against a strike of 50, at 5% and a volatility of 20%, with 20 weeks to go."""
    found = greeks(Option(call, scaled(50), 140), Underlying(scaled(49), scaled(5), 0, scaled(20)))
    assert [float(each) for each in found] == pytest.approx([delta, 0.0656, 0.121, theta], abs=0.0006)


def test_vega_and_gamma_agree_with_small_moves_under_a_dividend():
    option, now = Option(True, scaled(21000), 400), Underlying(scaled(20000), scaled(1), scaled(3), scaled(25))
    up, down = (now._replace(price=now.price + scaled(step), volatility=now.volatility) for step in (10, -10))
    gamma = (greeks(option, up).delta - greeks(option, down).delta) / 20
    vega = to_decimal(option.value(now._replace(volatility=scaled(25.1))) - option.value(now)) * 10
    assert [float(each) for each in greeks(option, now)[1:3]] == pytest.approx([float(gamma), float(vega)], rel=0.001)
