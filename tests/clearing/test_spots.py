"""Nothing settles on an earlier day's underlying price, and the engine goes on from what clearing used."""

from datetime import date
from decimal import Decimal

import pytest

from clearing import margin, options, overrides
from clearing.models import PriceOverride, SettlementPrice, Statement
from clearing.prices import opening_reference
from clearing.spots import Spots
from exchange.engine import commands, risk
from exchange.engine.units import to_decimal
from exchange.journal.layout import parse_layout
from exchange.models import Contract
from exchange.rulebook.book import Rulebook
from tests.support.floor import scaled
from tests.support.house import House

UNDERLYINGS = "225,JBL,7203"
PUT, SHARE_PUT, FUTURE = "225OP-202609-P20000", "7203OP-202609-P2400", "225-202609"


def settled(symbol):
    return SettlementPrice.objects.filter(contract=symbol).first()


def trade_at(house, symbol, price):
    house.staff(commands.SetBreakerReference, symbol, scaled(price))
    house.cross("B", "C", price, symbol=symbol)


def in_engine(state, code):
    standing = risk.standing(state, state.accounts[code])
    return to_decimal(standing.required), standing.profit


def assert_engine_agrees(house):
    for code in "ABC":
        assert in_engine(house.state, code) == (Statement.objects.filter(account=code).first().required, 0)


def test_an_index_with_no_price_for_the_day_moves_with_its_lead_future_and_with_a_correction_of_it(house):
    house.underlying("225", 20010)
    house.cross("B", "A", 540, 10, symbol=PUT)
    house.at("15:46")
    house.at("08-10T14:00")
    trade_at(house, FUTURE, 18600)
    house.at("15:46")
    assert settled(PUT).price > 1400
    assert "underlying 18,600 (20,010 on 2026-08-07, moved by -1,410 with 225-202609)" in settled(PUT).working
    assert options.underlying_close(Rulebook.stored(), Contract.objects.get(pk=PUT), date(2026, 8, 10)) is None
    assert_engine_agrees(house)

    PriceOverride.objects.create(contract_id=FUTURE, trading_day="2026-08-10", price=19000, why="Wrong", by=house.user)
    overrides.have_applied(house.user, "Wrong")
    house.run()
    assert "underlying 19,000" in settled(PUT).working
    assessed = margin.assess(Rulebook.stored(), date(2026, 8, 12), settled=True)
    assert [in_engine(house.state, code) for code in "ABC"] == [(assessed[code].required, 0) for code in "ABC"]


def test_with_no_word_of_the_underlying_a_series_takes_its_last_trade_and_then_its_previous_price(house):
    house.underlying("225", 20010)
    house.underlying("7203", 2300)
    house.cross("B", "A", 540, symbol=PUT)
    house.cross("B", "A", 130, symbol=SHARE_PUT)
    house.at("15:46")
    house.at("08-10T14:00")
    trade_at(house, PUT, 900)
    trade_at(house, SHARE_PUT, 190)
    for day, how in (("08-10", "The last trade, at 14:00:00"), ("08-12", "The previous price")):
        house.at(f"{day}T15:46")
        index, share = settled(PUT), settled(SHARE_PUT)
        assert (index.price, share.price) == (900, 190)
        assert index.working.startswith(f"{how}; the index has no price for the day, and its future no trade")
        assert share.working == f"{how}; the underlying has no price for the day"
        assert_engine_agrees(house)


def test_a_roll_of_the_lead_month_does_not_move_the_index_and_an_expired_series_keeps_step(db, journal, settings):
    settings.UNDERLYINGS = ["225"]
    house = House("09-09T10:00")
    house.underlying("225", 20010)
    house.cross("B", "A", 100, symbol=PUT)
    house.at("15:46")
    house.reference("225-202612", 20500)
    for day, symbol, price in (("09-10", FUTURE, 19910), ("09-11", "225-202612", 20300)):
        house.at(f"{day}T14:00")
        trade_at(house, symbol, price)
        house.at("15:46")
        assert_engine_agrees(house)
    spot = Spots(Rulebook.stored(), date(2026, 9, 11)).of(Contract.objects.get(pk=PUT))
    assert (to_decimal(spot.underlying.price), spot.is_of_the_day) == (20010 - 100 - 200, True)


def test_a_jgb_option_has_no_theoretical_price_until_its_future_has_settled_that_day(house):
    house.cross("B", "A", Decimal("1.35"), symbol="JBLOP-202609-C129")
    trade_at(house, "JBL-202609", Decimal("130.5"))
    house.at("15:46")
    assert_engine_agrees(house)
    series, rulebook = Contract.objects.get(pk="JBLOP-202609-C129"), Rulebook.stored()
    assert "underlying 130.5," in options.theoretical(rulebook, series, date(2026, 8, 7)).working
    assert options.theoretical(rulebook, series, date(2026, 8, 10)) is None


def test_a_new_mini_month_opens_at_its_large_contracts_price(house):
    house.at("15:46")
    house.reference("225-202612", 20500)
    SettlementPrice.objects.filter(contract="225M-202612").delete()
    assert [opening_reference("225M", f"225M-{month}") for month in ("202612", "202611")] == [20500, 20010]


class TestPartitions:
    @pytest.fixture(autouse=True)
    def _two(self, settings):
        settings.PARTITIONS = parse_layout("index=225")

    def test_the_settled_index_reaches_its_own_partition(self, house):
        house.underlying("225", 20010)
        house.at("15:46")
        house.reference(FUTURE, 19000)
        house.at("08-10T15:46")
        states = house.state, house.other_workers[0].replica.state
        assert [to_decimal(state.underlyings["225"].price) for state in states] == [20010, 19000]
