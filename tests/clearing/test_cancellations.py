from datetime import date

import pytest
from django.core.exceptions import ValidationError

from clearing import options, variation
from clearing.models import (
    DailyPosition,
    Delivery,
    Entry,
    Expiry,
    LossCutContract,
    MarginCall,
    Position,
    PositionMove,
    SettlementPrice,
    Statement,
)
from exchange.engine import commands
from exchange.engine.units import to_decimal
from exchange.models import Participant, SessionStatistics, Trade
from tests.support.corrections import cancel, gained, gross, last_trade
from tests.support.floor import GOLD, scaled

UNDERLYINGS = "GLD,DGOLD,JBL"
FRIDAY, BOND, CALL = date(2026, 8, 7), "JBL-202609", "JBLOP-202609-C130"


def prices(house):
    market = house.market
    figures = market.open, market.high, market.low, market.last, market.mark, market.breaker_reference
    return [each and to_decimal(each) for each in figures], market.volume


def settled(symbol):
    return list(SettlementPrice.objects.filter(contract=symbol).order_by("trading_day").values_list("price", flat=True))


def test_lots_that_a_trade_closed_are_open_again_at_their_cost(house):
    house.customer("D", "PA")
    house.cross("B", "D", 20000, 5)
    house.cross("D", "A", 20010, 5, effect="open")
    house.cross("A", "D", 20020, 5)
    assert gross(house, "D") == (0, 5)
    cancel(house, last_trade())
    seller = Position.objects.get(account="A")
    assert (gross(house, "D"), seller.cost, seller.realised, house.problems()) == ((5, 5), 5 * 20010, 0, [])


def test_the_days_prices_go_back_to_the_trades_that_stand_and_the_breaker_to_staffs_word(house):
    house.cross("A", "B", 20010)
    house.staff(commands.SetBreakerReference, GOLD, scaled(20005))
    house.cross("A", "B", 20030, 2)
    cancel(house, 2)
    assert prices(house) == ([20010] * 5 + [20005], 1)
    cancel(house, 1)
    assert (prices(house), house.problems()) == (([None, 0, 0, None, 20000, 20005], 0), [])


def test_trades_that_overtake_a_cancellation_count_and_corrections_that_cross_are_sent_again(house):
    for price in (20030, 20020, 20000):
        house.cross("A", "B", price)
    house.send, send = house.journal.append, house.send
    first, second = cancel(house, 1, run=False), cancel(house, 2, run=False)
    house.sell("b9", 20010)
    house.buy("a9", 20010)
    house.send = send
    house.run()
    now = [PositionMove.objects.get(pk=move.pk) for move in (first, second)]
    assert [now[0].outbox_id == first.outbox_id, now[1].outbox_id == second.outbox_id] == [True, False]
    assert not now[1].outbox.refusal
    assert prices(house) == ([20000, 20010, 20000, 20010, 20010, 20010], 2)
    assert (to_decimal(house.state.accounts["A"].holdings[GOLD].cost), house.problems()) == (40010, [])


def test_settlement_prices_go_back_on_each_day_with_the_mini_and_rolling_spot(house):
    house.cross("A", "B", 20000, symbol="GLDM-202706")
    house.cross("A", "B", 20000, symbol="GLDD")
    house.cross("C", "B", 20030)
    house.at("08-12T10:00")
    assert settled("GLDM-202706") == [20030, 20030]
    assert settled("GLDD") != [20000, 20000]
    issued = list(Statement.objects.values_list("cash", flat=True))
    cancel(house, last_trade())
    assert settled(GOLD) == settled("GLDM-202706") == settled("GLDD") == [20000, 20000]
    assert (gained("C"), to_decimal(house.market.reference), house.problems()) == (0, 20000, [])
    assert gained("A") == -sum(each.amount for each in Entry.objects.filter(debit="A", credit="@fees"))
    assert list(Statement.objects.values_list("cash", flat=True)) == issued


def test_a_cancellation_on_the_trades_day_lifts_the_call_that_the_trade_caused(house):
    house.customer("D", "PA", 1_110_000)
    house.cross("D", "B", 20000)
    house.cross("C", "B", 19970)
    house.at("16:00")
    assert house.state.accounts["D"].under_call
    cancel(house, last_trade())
    assert Statement.objects.get(account="D").cash == 1_110_000 - 80
    assert (MarginCall.objects.get().amount, house.state.accounts["D"].under_call) == (0, False)
    assert (SettlementPrice.objects.get(contract=GOLD).open_interest, house.problems()) == (1, [])


def test_a_day_that_is_put_off_settles_without_the_trade(house, monkeypatch):
    house.cross("A", "B", 20000)
    house.cross("C", "B", 20030)
    with monkeypatch.context() as patch:
        patch.setattr(variation, "_charge_fees", lambda *args: 1 / 0)
        house.at("18:00")
        cancel(house, 2)
    house.readers[1].try_setbacks()
    house.run()
    assert DailyPosition.objects.get(account="B").net == -1
    assert (settled(GOLD), gained("A"), gained("C"), house.problems()) == ([20000], -80, 0, [])


def test_the_delivery_price_is_confirmed_again_until_the_final_settlement(house):
    house.symbol = "GLD-202608"
    house.at("08-26T10:00")
    house.cross("A", "B", 20000)
    house.cross("C", "B", 20040)
    house.at("08-27T10:00")
    cancel(house, 2)
    house.at("15:46")
    with pytest.raises(ValidationError, match="has had its final settlement"):
        cancel(house, 1)
    assert (Delivery.objects.get().price, gained("C"), house.problems()) == (20000, 0, [])


def test_a_mini_that_closed_at_a_cancelled_opening_price_is_paid_the_difference(house):
    house.symbol = "JBLM-202609"
    house.reference("JBLM", 130)
    last_day = house.market.spec.last_day
    house.at(f"{last_day}T10:00")
    house.cross("A", "B", 130)
    house.at("16:00")
    house.at(f"{Expiry.objects.get(pk=house.symbol).initial_day}T10:00")
    for price in ("130.05", "130.01"):
        house.cross("C", "B", price, symbol=BOND)
    house.at("16:00")
    cancel(house, 2)
    paid = Entry.objects.get(kind=Entry.Kind.TRUE_UP, debit="A")
    assert (paid.amount, str(Expiry.objects.get(pk=house.symbol).price), house.problems()) == (4000, "130.01", [])
    with pytest.raises(ValidationError, match="it set the price at which JBLM-202609"):
        cancel(house, 3)


@pytest.mark.parametrize("named", [1, 3])
def test_a_spread_is_cancelled_whole_by_its_own_number_or_a_legs(house, named):
    house.symbol = "GLD-202704/202706"
    house.cross("A", "B", 5, 2)
    cancel(house, named)
    assert [gross(house, "A", leg) for leg in ("GLD-202704", GOLD)] == [(0, 0), (0, 0)]
    assert not Trade.objects.filter(cancelled=False).exists()
    assert not SessionStatistics.objects.exists()
    assert (house.market.last, house.market.volume, house.problems()) == (None, 0, [])
    with pytest.raises(ValidationError, match="has been cancelled"):
        cancel(house, 2)


def test_an_option_trade_stands_once_an_exercise_depends_on_it(house):
    house.symbol = CALL
    house.reference(CALL, "0.5")
    house.cross("A", "B", "0.5", 10)
    house.cross("A", "B", "0.5", 2)
    options.give_notice(house.user, house.now, Position.objects.get(account="A"), True, 4)
    house.run()
    with pytest.raises(ValidationError, match="exercised or assigned"):
        cancel(house, 1)
    assert not PositionMove.objects.exists()
    cancel(house, 2)
    assert (gross(house, "A"), house.problems()) == ((6, 0), [])


def test_an_exercise_that_overtakes_a_cancellation_has_it_refused(house):
    house.symbol = CALL
    house.reference(CALL, "0.5")
    house.cross("A", "B", "0.5", 10)
    options.give_notice(house.user, house.now, Position.objects.get(account="A"), True, 4)
    cancel(house, 1)
    assert "exercised or assigned" in PositionMove.objects.get().status
    assert (gross(house, "A"), Trade.objects.get().cancelled, house.problems()) == ((6, 0), False, [])


@pytest.fixture
def protected(house):
    Participant(code="PA", name="A broker", loss_cut_account_id="A").save()
    house.customer("D", "PA")
    house.symbol = "DGOLD"
    house.cross("D", "B", 20000, 10, loss_cut=19800, loss_cut_limit=18612)
    return house


def cuts(house):
    held = [(cut.lots, to_decimal(cut.cost)) for cut in house.state.accounts["D"].holdings["DGOLD"].loss_cuts]
    assert held == list(LossCutContract.objects.filter(lots__gt=0).values_list("lots", "cost"))
    return held


def test_a_loss_cut_contract_loses_a_cancelled_opening_and_regains_a_cancelled_close(protected):
    protected.cross("B", "D", 20000, 4)
    cancel(protected, last_trade())
    assert cuts(protected) == [(10, 200_000)]
    protected.cross("D", "B", 20000, 10)
    cancel(protected, 1)
    assert (cuts(protected), gross(protected, "D"), protected.problems()) == ([], (10, 0), [])


def test_a_broker_is_repaid_for_the_share_of_lots_whose_opening_is_cancelled(protected):
    house = protected
    house.sell("b1", 20000, 3)
    house.sell("c1", 20000, 1)
    house.buy("d1", 20000, 4, loss_cut=19800, loss_cut_limit=18612)
    opening = last_trade()
    house.cross("B", "C", 18000)
    assert gained("D") == 14 * 6120
    cancel(house, opening)
    assert (gained("D"), gained("A"), house.problems()) == (13 * 6120, -13 * 6120, [])


def test_a_cancelled_stop_loss_trade_repays_the_broker_and_the_contract_protects_again(protected):
    house = protected
    house.cross("B", "C", 18000)
    stop_loss, paid = last_trade(), gained("D")
    house.cross("B", "C", 20000)
    cancel(house, stop_loss)
    assert (paid, gained("D"), gained("A"), cuts(house)) == (61_200, 0, 0, [(10, 200_000)])
    house.cross("B", "C", 19800)
    assert (gross(house, "D"), house.problems()) == ((0, 0), [])
