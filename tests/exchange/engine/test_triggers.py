import pytest

from exchange.engine import risk, snapshot
from exchange.engine.commands import SetHalt
from exchange.engine.events import LossCutClosed
from exchange.engine.vocabulary import Capacity
from tests.support.floor import Floor, scaled

CUT = {"loss_cut": 19800, "loss_cut_limit": 18612}


def touch(floor, price):
    """Others trade one lot there. Returns what follows that trade."""
    key = floor.state.last_order_id
    floor.sell(f"c{key}", price)
    return floor.buy(f"d{key}", price)[2:]


def test_a_stop_waits_unseen_and_trades_at_market_when_its_price_trades(floor):
    floor.sell("b1", 20020, 5)
    assert floor.buy("a1", None, 2, stop=20010) == ["accepted a1"]
    assert floor.market.bids.best is None
    assert touch(floor, 20009) == []
    assert touch(floor, 20010) == ["triggered a1", "trade a1 b1 20020 2"]


def test_a_stop_limit_rests_once_triggered_even_by_a_gap(floor):
    floor.sell("a1", 19985, stop=19990)
    assert touch(floor, 19970) == ["triggered a1"]
    assert floor.market.asks.best.price == scaled(19985)


def test_a_stop_can_be_amended_and_cancelled_before_it_triggers(floor):
    floor.buy("a1", None, stop=20010)
    floor.amend("a1", quantity=3, stop=20020)
    assert touch(floor, 20015) == []
    assert floor.cancel("a1") == ["cancelled a1 3 requested"]
    assert touch(floor, 20020) == []


def test_a_stop_that_would_trigger_at_once_is_refused(floor):
    touch(floor, 20000)
    assert floor.buy("a1", None, stop=20000) == floor.sell("a2", None, stop=20001) == ["rejected invalid_stop"]
    assert floor.buy("a3", None, 1, "FAK", stop=20010) == ["rejected condition_not_allowed"]


def test_one_stop_sets_off_the_next(floor):
    floor.buy("b1", 19990)
    floor.buy("b2", 19980)
    floor.sell("a2", None, stop=19990)
    floor.sell("a1", None, stop=19995)
    assert touch(floor, 19995) == ["triggered a1", "trade b1 a1 19990 1", "triggered a2", "trade b2 a2 19980 1"]


def test_a_stop_holds_margin_and_expires_like_any_order(floor):
    floor.account("A", cash=1_100_000)
    floor.buy("a1", None, stop=20010)
    assert floor.buy("a2", 19990) == ["rejected insufficient_margin"]
    assert floor.at("15:45") == ["expired a1 1 session_end"]


def test_a_stop_reached_in_the_closing_auction_fires_after_the_next_open_and_survives_a_snapshot(floor):
    floor.buy("a1", 20030, 1, "GTC", stop=20010)
    floor.at("15:41")
    touch(floor, 20010)
    assert len(floor.at("16:00")) == 1
    floor.state = snapshot.load(snapshot.dump(floor.state))
    assert floor.at("17:00") == ["triggered a1"]


def test_on_dojima_a_stop_goes_in_at_the_price_limit():
    floor = Floor(symbol="DGOLD")
    floor.buy("b1", 18000)
    floor.sell("a1", None, 2, stop=19000)
    assert touch(floor, 19000) == ["triggered a1", "trade b1 a1 18000 1", "expired a1 1 condition"]


def test_a_fill_shrinks_and_then_cancels_the_other_order(floor):
    floor.sell("a1", 20010, 3)
    floor.sell("a2", None, 3, stop=19990, cancels="a1")
    assert floor.buy("b1", 20010)[1:] == ["trade b1 a1 20010 1", "amended a2"]
    assert floor.buy("b2", 20010, 2)[1:] == ["trade b2 a1 20010 2", "cancelled a2 2 one_cancels_other"]


def test_a_trigger_cancels_the_other_order(floor):
    floor.sell("a1", 20010)
    floor.sell("a2", 19990, stop=19990, cancels="a1")
    assert touch(floor, 19990) == ["cancelled a1 1 one_cancels_other", "triggered a2"]


def test_a_pair_needs_a_working_order_and_a_stop(floor):
    floor.sell("a1", 20010)
    assert floor.sell("a2", 20020, cancels="a1") == ["rejected invalid_stop"]
    assert floor.sell("a3", None, stop=19990, cancels="nothing") == ["rejected unknown_order"]


class TestLossCut:
    @pytest.fixture
    def floor(self):
        floor = Floor(symbol="DGOLD")
        floor.account("A", cash=10**6, capacity=Capacity.CUSTOMER, broker_account="S")
        return floor

    def enter(self, floor, lots=3):
        floor.sell("b1", 20000, lots)
        floor.buy("a1", 20000, 3, **CUT)

    def test_the_fak_closes_what_it_can_and_the_broker_takes_the_rest_at_the_latest_price(self, floor):
        self.enter(floor)
        floor.buy("b2", 19700)
        assert touch(floor, 19800) == [
            "accepted a1!cut",
            "trade b2 a1!cut 19700 1",
            "expired a1!cut 2 condition",
            "trade  a1!cut 19700 2 stop_loss",
        ]
        assert (floor.position("A"), floor.position("S")) == (0, 2)

    def test_a_sale_is_cut_on_a_rise_with_its_limit_moved_to_the_price_limit(self, floor):
        floor.buy("b1", 21000)
        floor.sell("a1", 21000, loss_cut=21500, loss_cut_limit=22790)
        floor.sell("b2", 22000)
        assert touch(floor, 21500)[1:] == ["trade a1!cut b2 22000 1"]

    def test_only_the_filled_part_is_cut_and_a_fill_beyond_the_level_cuts_at_once(self, floor):
        floor.sell("b1", 19750)
        assert floor.buy("a1", 20000, 3, **CUT)[1:4] == [
            "trade a1 b1 19750 1",
            "cancelled a1 2 loss_cut",
            "accepted a1!cut",
        ]
        assert floor.position("A") == 0

    def test_a_gap_past_the_limit_level_costs_more_than_the_deposit(self, floor):
        self.enter(floor)
        touch(floor, 18100)
        [closed] = [event for event in floor.events if isinstance(event, LossCutClosed)]
        assert (closed.loss, closed.deposit) == (scaled(57_000), scaled(41_640))

    def test_one_cut_sets_off_the_next(self, floor):
        self.enter(floor)
        floor.sell("b2", 20000)
        floor.buy("a2", 20000, loss_cut=19500, loss_cut_limit=18330)
        floor.buy("b3", 19400, 9)
        trades = [line for line in touch(floor, 19800) if line.startswith("trade")]
        assert trades == ["trade b3 a1!cut 19400 3", "trade b3 a2!cut 19400 1"]

    @pytest.mark.parametrize(("closed", "left"), [(1, 2), (3, 0)])
    def test_lots_closed_by_hand_are_not_cut_again(self, floor, closed, left):
        self.enter(floor)
        floor.buy("b2", 19900, closed)
        floor.sell("a2", 19900, closed)
        assert touch(floor, 19800)[2:] == [f"trade  a1!cut 19800 {left} stop_loss"][:left]
        assert (floor.position("A"), floor.market.falling) == (0, [])

    def test_the_deposit_stands_in_for_margin_before_and_after_the_fill(self, floor):
        def free():
            return risk.standing(floor.state, floor.state.accounts["A"]).free

        self.enter(floor, lots=1)
        assert free() == scaled(10**6 - 41_640)
        floor.cancel("a1")
        touch(floor, 19900)
        assert free() == scaled(10**6 - 13_880)
        assert floor.buy("a2", 20000, 72, **CUT) == ["rejected insufficient_margin"]

    def test_a_contract_outlives_the_day_a_halt_and_a_snapshot(self, floor):
        self.enter(floor)
        floor.staff(SetHalt, "DGOLD", True)
        floor.at("08-10T10:00")
        floor.state = snapshot.load(snapshot.dump(floor.state))
        floor.staff(SetHalt, "DGOLD", False)
        assert touch(floor, 19800)[-1].endswith("3 stop_loss")

    @pytest.mark.parametrize(
        ("key", "terms", "words"),
        [
            ("a1", {**CUT, "loss_cut_limit": 18612.1}, "at least 6% below the loss-cut level 19800: 18612 or below"),
            ("a1", {**CUT, "loss_cut": 20000}, "must be below the price"),
            ("a1", {"loss_cut": 19800}, "both its level and its limit"),
            ("a1", {**CUT, "symbol": "GLDD"}, "no loss-cut rate"),
            ("b1", CUT, "approved broker"),
        ],
    )
    def test_terms_outside_the_rules_are_refused(self, floor, key, terms, words):
        assert floor.buy(key, 20000, **terms) == ["rejected invalid_loss_cut"]
        assert words in floor.message

    def test_an_amend_is_held_to_the_same_rules(self, floor):
        floor.buy("a1", 20000, 70, **CUT)
        assert floor.amend("a1", 19800) == ["rejected invalid_loss_cut"]
        assert floor.amend("a1", 20100) == ["rejected insufficient_margin"]

    def test_the_deposit_goes_by_the_orders_price_though_it_fills_better(self, floor):
        floor.sell("b1", 19900)
        floor.buy("a1", 20000, **CUT)
        touch(floor, 18000)
        assert (floor.events[-1].loss, floor.events[-1].deposit) == (scaled(19_000), scaled(13_880))
