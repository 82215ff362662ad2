"""Give-ups, flag corrections and position statements, which belong to the trade's day."""

import pytest
from django.core.exceptions import ValidationError

from clearing import moves
from clearing.models import (
    DailyPosition,
    Delivery,
    Entry,
    LargePosition,
    MarginCall,
    Position,
    PositionLimit,
    PositionMove,
    SettlementPrice,
    Statement,
)
from exchange.models import Account, Contract
from tests.support.corrections import cancel, correct_flag, gained, give_up, gross, last_trade, side_of
from tests.support.floor import GOLD
from tests.support.house import FUNDS

UNDERLYINGS = "GLD"


def state(house, long, short):
    moves.state_position(house.user, house.now, DailyPosition.objects.filter(account="D")[0], long, short)
    house.run()


def test_the_taker_holds_a_trade_in_its_turn_and_the_giver_as_if_it_had_never(house):
    house.customer("D", "PA")
    house.cross("A", "C", 20000, 2)
    house.cross("B", "A", 20010, 2)
    house.cross("D", "C", 20020, 2)
    correct_flag(house, side_of("A", 2), "D")
    giver, taker = (Position.objects.get(account=code) for code in "AD")
    assert (giver.cost, giver.realised, taker.net, taker.realised) == (40_000, 0, 0, -20_000)
    give_up(house, side_of("D", 2), "C")
    cancel(house, 2)
    assert ([gross(house, code) for code in "ABCD"], house.problems()) == ([(2, 0), (0, 0), (0, 4), (2, 0)], [])


def test_a_correction_after_the_close_is_in_that_days_reports(house):
    PositionLimit.objects.update_or_create(product_id="GLD", capacity="customer", defaults={"report_from": 6})
    house.customer("D", "PA")
    house.cross("D", "B", 20000)
    house.cross("A", "B", 20000, 5)
    house.cross("C", "B", 20010)
    house.at("16:00")
    correct_flag(house, side_of("A", 2), "D")
    assert dict(DailyPosition.objects.values_list("account", "net")) == {"A": 0, "B": -7, "C": 1, "D": 6}
    assert LargePosition.objects.get(account="D").long == 6
    statements = {each.account_id: (each.cash - FUNDS, each.required) for each in Statement.objects.all()}
    assert (statements["A"], statements["D"]) == ((0, 0), (6 * (10_000 - 80), 6_600_000))
    assert set(Entry.objects.values_list("trading_day", flat=True)) == {house.now.date()}
    house.at("08-10T15:46")
    assert (gained("A"), gained("D"), house.problems()) == (0, 6 * (10_000 - 80), [])


def test_a_give_up_after_the_close_ends_the_givers_margin_call(house):
    house.customer("D", "PA", 1_110_000)
    house.cross("D", "B", 20000)
    house.cross("A", "B", 19970)
    house.at("17:10")
    give_up(house, side_of("D", 1), "C")
    assert (MarginCall.objects.get().amount, house.state.accounts["D"].under_call) == (0, False)
    assert (Statement.objects.get(account="D").excess, gained("C"), house.problems()) == (1_110_000, -30_080, [])


def test_on_a_last_trading_day_the_taker_goes_to_delivery(house):
    house.symbol = "GLD-202608"
    house.at("08-26T10:00")
    house.cross("A", "B", 20000)
    house.at("17:10")
    give_up(house, side_of("A", last_trade()), "C")
    assert DailyPosition.objects.get(account="C").net == 1
    house.at("08-27T15:46")
    assert (Delivery.objects.get().buyer_id, gained("A"), house.problems()) == ("C", 0, [])


def test_a_statement_is_bounded_by_what_was_held_and_traded_that_day(house):
    house.customer("D", "PA")
    house.cross("D", "B", 20000, 4)
    house.at("08-10T10:00")
    house.cross("D", "B", 20000, 1)
    house.cross("B", "D", 20000, 2)
    parties = Account.objects.get(pk="D"), Account.objects.get(pk="C")
    moves.offer_transfer(house.user, house.now, *parties, Contract.objects.get(pk=GOLD), 1)
    moves.take_up(PositionMove.objects.get(), house.user, house.now)
    house.run()
    house.at("16:00")
    with pytest.raises(ValidationError, match="at most 4 lots long and 2 short"):
        state(house, 5, 3)
    state(house, 4, 2)
    assert (gross(house, "D"), SettlementPrice.objects.filter(contract=GOLD)[0].open_interest) == ((4, 2), 5)
    cancel(house, 3)
    assert (gross(house, "D"), house.problems()) == ((4, 0), [])
