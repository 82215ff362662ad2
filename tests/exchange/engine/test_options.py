from decimal import Decimal

import pytest

from exchange.engine import risk, snapshot
from exchange.engine.black import Option, implied_volatility
from exchange.engine.commands import CloseContract, Exercise, MassCancel, MassQuote, Quote, SetHalt, SetProtection
from exchange.engine.events import QuoteRejected
from exchange.engine.exercise import assign
from exchange.engine.rules import Underlying
from exchange.engine.vocabulary import Side
from tests.support.floor import GOLD, Floor, scaled

CALL, SPREAD = "225OP-202609-C20000", "GLD-202704/202706"


def standing(floor, account="A"):
    return risk.standing(floor.state, floor.state.accounts[account])


def test_blacks_formula_gives_the_textbook_value_and_its_volatility_back():
    option, underlying = Option(True, scaled(100), 365), Underlying(scaled(100), scaled(5), 0, scaled(20))
    value, delta = option.value_and_delta(underlying)
    assert (value, round(delta, 4), option._replace(call=False).value(underlying)) == (
        104_506,
        Decimal("0.6368"),
        55_735,
    )
    assert (implied_volatility(option, underlying, value), implied_volatility(option, underlying, 1)) == (
        scaled(20),
        None,
    )


class TestOptions:
    @pytest.fixture
    def floor(self):
        floor = Floor(symbol=CALL)
        floor.underlying("225", 20010)
        return floor

    def test_strikes_list_around_the_money_and_are_added_as_it_moves(self, floor):
        chains = floor.state.products["225OP"].chains
        assert (len(chains["225OP-202609"].strikes), len(chains["225OP-202612"].strikes)) == (71, 55)
        assert floor.buy("a1", 5, symbol="225OP-202609-C24250") == ["rejected unknown_symbol"]
        assert floor.message.endswith("The nearest are 23750 and 24000")
        floor.underlying("225", 20200)
        assert floor.buy("a2", 5, symbol="225OP-202609-C24250") + floor.buy("a3", 5, symbol="225OP-202609-P16000") == [
            "accepted a2",
            "accepted a3",
        ]

    def test_a_series_has_no_book_until_its_first_accepted_order(self, floor):
        floor.buy("a1", 0)
        assert CALL not in floor.state.markets

    def test_the_tick_and_the_limits_depend_on_the_premium(self, floor):
        assert floor.buy("a1", 299) + floor.buy("a2", 301) == ["accepted a1", "rejected off_tick"]
        assert floor.message.endswith("the tick, 5")
        for premium, limits in ((49, "1 845"), (50, "1 1250"), (3000, "800 5200")):
            floor.reference(CALL, premium)
            assert floor.limits() == limits

    def test_the_breaker_goes_by_the_premium_and_halts_fifteen_seconds_and_the_auction_steps_by_the_table(self, floor):
        floor.reference(CALL, 199)
        floor.sell("b1", 300)
        assert floor.buy("a1", 305, 2)[1:] == [f"halted {CALL} dynamic_circuit_breaker"]
        floor.at("09:00:15")
        assert floor.at("09:00:30") == ["trade a1 b1 305 1 auction"]

    def test_options_halt_with_their_underlying_and_widen_both_ways(self, floor):
        floor.reference(CALL, 3000)
        floor.sell("b0", 18410, symbol="225-202609")
        put = "225OP-202609-P20000"
        assert (floor.limits(), floor.buy("a1", 540, symbol=put), floor.sell("b1", 540, symbol=put)) == (
            "199 5800",
            ["accepted a1"],
            ["accepted b1"],
        )
        assert "trade a1 b1 540 1 auction" in floor.at("09:10")

    def test_a_buyer_needs_the_premium_and_a_seller_the_scenario_margin_which_a_future_offsets(self, floor):
        floor.account("A", cash=550_000)
        floor.account("B", cash=10**8)
        assert floor.buy("a0", 555) + floor.buy("a1", 550) + floor.amend("a1", 555) == [
            "rejected insufficient_margin",
            "accepted a1",
            "rejected insufficient_margin",
        ]
        floor.sell("b1", 550)
        assert (standing(floor).free, standing(floor).required) == (0, 0)
        naked = standing(floor, "B").required
        floor.sell("c1", 20010, 5, symbol="225M-202609")
        floor.buy("b2", 20010, 5, symbol="225M-202609")
        assert scaled(3_900_000) < naked < scaled(3_950_000)
        assert scaled(1_950_000) < standing(floor, "B").required < scaled(2_000_000)

    def test_expiry_exercises_what_is_in_the_money_less_a_no_exercise_notice(self, floor):
        floor.sell("b1", 550, 6)
        floor.sell("c1", 550, 3)
        floor.buy("a1", 550, 9)
        floor.at("09-10T16:00")
        floor.state = snapshot.load(snapshot.dump(floor.state))
        floor.send(CloseContract("225OP-202609", scaled(20100), {CALL: {"A": 3}}))
        assert (floor.events[0].price, floor.events[0].lots, floor.position("A")) == (
            scaled(100),
            {"A": 6, "B": -4, "C": -2},
            0,
        )

    def test_a_jgb_option_is_exercised_early_into_futures_and_an_index_option_is_not(self, floor):
        put = "JBLOP-202610-P130.25"
        floor.sell("b1", 1.1, 3, symbol=put)
        floor.buy("a1", 1.1, 3, symbol=put)
        assert floor.staff(Exercise, "A", put, 4) + floor.staff(Exercise, "A", CALL, 1) == [
            "rejected no_position",
            "rejected invalid_request",
        ]
        floor.staff(Exercise, "A", put, 2)
        assert [floor.position(*each) for each in (("A", put), ("A", "JBL-202612"), ("B", "JBL-202612"))] == [1, -2, 2]


def test_assignment_is_in_proportion():
    assert assign(4, {"A": 1, "B": 5, "C": 3}) == {"A": 1, "B": 2, "C": 1}


class TestSpreads:
    @pytest.fixture
    def floor(self):
        return Floor(symbol=SPREAD)

    @pytest.mark.parametrize(("price", "far", "near"), [(0, 20000, 20000), (-5, 19995, 20000), (1500, 21000, 19500)])
    def test_both_legs_are_booked_at_consistent_prices_inside_their_limits(self, floor, price, far, near):
        floor.sell("b1", price, 2)
        floor.state = snapshot.load(snapshot.dump(floor.state))
        assert floor.buy("a1", price, 2)[1:] == [
            f"trade a1 b1 {price} 2",
            f"trade a1 b1 {far} 2 spread_leg",
            f"trade b1 a1 {near} 2 spread_leg",
        ]
        assert [floor.position("A", symbol) for symbol in (GOLD, "GLD-202704", SPREAD)] == [2, -2, 0]
        assert floor.state.markets[GOLD].last is None

    def test_buying_a_jgb_spread_buys_the_near_month(self):
        floor = Floor(symbol="JBL-202609/202612")
        floor.sell("b1", 0.5)
        floor.buy("a1", 0.5)
        assert floor.position("A", "JBL-202609") == 1

    def test_it_needs_spread_margin_only(self, floor):
        floor.account("A", cash=220_000)
        assert floor.buy("a1", 0, 2) + floor.buy("a2", 0) == ["rejected insufficient_margin", "accepted a2"]
        floor.sell("b1", 0)
        assert standing(floor).free == 0

    def test_it_halts_with_a_leg_and_takes_no_part_in_auctions(self, floor):
        floor.buy("a0", -3)
        floor.sell("b1", 20050, symbol=GOLD)
        floor.buy("a1", 20050, 1, "FAK", symbol=GOLD)
        assert floor.sell("b2", -3) == ["rejected trading_halted"]
        floor.at("09:05")
        assert floor.sell("b3", -3)[1] == "trade a0 b3 -3 1"
        floor.at("15:41")
        assert floor.buy("a2", 0) == ["rejected market_closed"]

    @pytest.mark.parametrize("symbol", ["GLD-202706/202704", "GLD-202704/202708", "DSOY-202610/202612", "GLD-202704/"])
    def test_other_pairs_are_unknown(self, floor, symbol):
        assert floor.buy("a1", 0, symbol=symbol) == ["rejected unknown_symbol"]


class TestSpreadsWithAnAuction:
    NEAR, FAR, SPREAD = "225-202609", "225-202612", "225-202609/202612"

    @pytest.fixture
    def floor(self):
        floor = Floor("08:30", self.SPREAD)
        assert floor.buy("a1", -7, 3, "FAK") + floor.sell("b1", -9, 2) == ["accepted a1", "accepted b1"]
        floor.state = snapshot.load(snapshot.dump(floor.state))
        return floor

    def cross_near(self, floor, price):
        floor.buy("c1", price, symbol=self.NEAR)
        floor.sell("d1", price, symbol=self.NEAR)

    def test_it_opens_on_its_own_tick_at_its_legs_opening_price(self, floor):
        assert floor.buy("a2", 0.5) + floor.buy("a3", 20001, symbol=self.FAR) == ["rejected off_tick"] * 2
        self.cross_near(floor, 20100)
        assert floor.at("08:45") == [
            "trade c1 d1 20100 1 auction",
            "trade a1 b1 -7 2 auction",
            "trade a1 b1 20093 2 spread_leg",
            "trade b1 a1 20100 2 spread_leg",
            "expired a1 1 condition",
        ]

    def test_its_auction_waits_for_a_leg_whose_own_is_outside_the_breaker(self, floor):
        self.cross_near(floor, 20900)
        assert not [line for line in floor.at("08:45") if "a1" in line]
        assert "trade b1 a1 20900 2 spread_leg" in floor.at("08:50")

    def test_it_waits_for_a_leg_that_staff_halted(self, floor):
        floor.staff(SetHalt, self.FAR, True)
        assert floor.at("09:00") == []
        assert "trade a1 b1 -7 2 auction" in floor.staff(SetHalt, self.FAR, False)

    def test_it_has_no_closing_auction(self, floor):
        floor.staff(SetHalt, self.FAR, True)
        floor.at("15:41")
        floor.staff(SetHalt, self.FAR, False)
        assert floor.buy("a2", 0) == ["rejected market_closed"]
        assert floor.at("15:45") == ["expired a1 3 condition", "expired b1 2 session_end"]

    def test_other_spreads_wait_for_the_open(self, floor):
        assert floor.buy("a2", 0, symbol=SPREAD) == ["rejected market_closed"]


class TestJNet:
    def test_two_reports_that_agree_trade_off_the_book(self):
        floor = Floor(symbol="225-202609")
        floor.sell("b1", 20500.1234, 5, counterparty="PA")
        assert floor.buy("c1", 20500.1234, 5, counterparty="PB") + floor.buy(
            "a1", 20500.1234, 4, counterparty="PB"
        ) == ["accepted c1", "accepted a1"]
        floor.state = snapshot.load(snapshot.dump(floor.state))
        assert floor.buy("a2", 20500.1234, 5, counterparty="PB")[1:] == ["trade a2 b1 20500.1234 5 jnet"]
        assert (floor.position("A"), floor.market.last, floor.market.bids.best) == (5, None, None)
        assert floor.at("15:45") == ["expired c1 5 session_end", "expired a1 4 session_end"]

    @pytest.mark.parametrize(
        ("symbol", "price", "other", "reason"),
        [
            (GOLD, 21601, "PB", "outside_price_limits"),
            (GOLD, 20000.5, "PB", "off_tick"),
            (GOLD, 20000, "X", "invalid_request"),
            ("DGOLD", 20000, "PB", "jnet_not_allowed"),
            ("TAIX-202609", 20000, "PB", "jnet_not_allowed"),
        ],
    )
    def test_a_report_outside_the_rules_is_refused(self, floor, symbol, price, other, reason):
        floor.reference("TAIX", 20000)
        assert floor.buy("a1", price, symbol=symbol, counterparty=other) == [f"rejected {reason}"]


def quote(floor, key, *quotes):
    return floor.send(
        MassQuote("A", key, tuple(Quote(symbol, scaled(bid), 10, scaled(ask), 10) for symbol, bid, ask in quotes))
    )


def test_a_mass_quote_replaces_both_sides_without_meeting_itself_and_reports_each_bad_one(floor):
    quote(floor, "1", (GOLD, 19999, 20001), ("GLDD", 19999, 20001))
    lines = quote(floor, "2", (GOLD, 20005, 20007), ("GLDD", 19999.5, 20001), ("NOPE", 1, None))
    assert lines == ["amended !q2", "amended !q1", "cancelled !q3 10 requested"]
    assert [(event.symbol, event.side, event.reason) for event in floor.events if isinstance(event, QuoteRejected)] == [
        ("GLDD", "buy", "off_tick"),
        ("NOPE", "buy", "unknown_symbol"),
    ]
    floor.sell("b1", 20005, 4)
    assert quote(floor, "2", (GOLD, 20005, 20007)) == []


def test_a_mass_cancel_goes_by_scope_and_side(floor):
    quote(floor, "1", (GOLD, 19999, 20001), ("GLDD", 19999, 20001))
    floor.buy("a1", 19000)
    assert floor.send(MassCancel("A", "", "GLD", Side.BUY)) == [
        "cancelled !q1 10 requested",
        "cancelled a1 1 requested",
    ]


def test_protection_pulls_all_quotes_once_enough_trades_within_the_window(floor):
    floor.send(SetProtection("A", "", 5, 1000))
    quote(floor, "1", (GOLD, 19999, 20001), ("GLDD", 19999, None))
    floor.buy("a1", 19000)
    floor.sell("b1", 19999, 4)
    floor.at("09:00:01")
    assert len(floor.sell("b2", 19999, 4)) == 2
    assert [line.split()[1] for line in floor.buy("b3", 20001)[2:] if line.endswith("quote_protection")] == [
        "!q1",
        "!q2",
        "!q3",
    ]
    assert quote(floor, "2", (GOLD, 19999, 20001)) == ["rejected quotes_pulled"]
    floor.send(SetProtection("A", "", 5, 1000))
    assert len(quote(floor, "2", (GOLD, 19999, 20001))) == 2
