from datetime import timedelta

import pytest
from django.contrib.auth.models import User

from clearing.models import (
    AssetRequest,
    Balance,
    Booking,
    DailyPosition,
    Deadline,
    DeadlineExtension,
    MarginCall,
    MarginRate,
    Position,
    PositionLimit,
    PositionMove,
    Security,
    SettlementPrice,
    Statement,
    StopLossBooking,
)
from exchange.models import Participant, SessionStatistics, Trader
from tests.support.floor import GOLD
from tests.support.forms import add, change, url_of
from tests.support.house import FUNDS


@pytest.fixture
def desk(house, client):
    """Posts a page as the user of a participant's accounts, lets the venue work, and returns the page."""
    house.customer("D", "PA")

    def use(account, path, **fields):
        user, new = User.objects.get_or_create(username=f"for-{account}")
        if new:
            participant = Participant.objects.get(accounts=account)
            Trader.objects.create(user=user, participant=participant).accounts.set(participant.accounts.all())
        client.force_login(user)
        url = f"/account/{path}{'&' if '?' in path else '?'}account={account}"
        response = client.post(url, fields, follow=True) if fields else client.get(url)
        house.run()
        return response

    return use


def cash(account):
    return Balance.objects.get(account=account).amount - FUNDS


def trade_page(account):
    return f"trades/{Booking.objects.filter(account=account, stands=True).first().pk}/"


def decide(desk, account, word="accept"):
    return desk(account, f"moves/{PositionMove.objects.first().pk}/", **{word: "1"})


def test_a_give_up_moves_the_trade_and_its_fees_once_it_is_taken_up(house, desk):
    house.cross("A", "B", 20000, 2)
    page = trade_page("A")
    desk("A", page, kind="give_up", taker="C")
    assert "is on offer" in desk("A", page, kind="give_up", taker="B").text
    assert (decide(desk, "A").status_code, decide(desk, "B").status_code, house.position("A")) == (404, 404, 2)
    decide(desk, "C")
    house.at("15:45")
    assert (house.position("A"), house.position("C"), cash("A"), cash("C"), house.problems()) == (0, 2, 0, -160, [])


def test_a_refused_give_up_stays_and_late_ones_name_their_deadline(house, desk):
    house.cross("A", "B", 20000)
    desk("A", trade_page("A"), kind="give_up", taker="C")
    decide(desk, "C", "decline")
    house.at("17:30")
    desk("A", trade_page("A"), kind="give_up", taker="C")
    house.at("17:46")
    assert "due by 17:45 on 2026-08-07" in decide(desk, "C").text
    assert "due by 17:30 on 2026-08-07" in desk("B", trade_page("B"), kind="give_up", taker="C").text
    assert house.position("A") == 1


def test_a_taker_without_margin_cannot_take_up(house, desk):
    house.customer("E", "PB", 1000)
    house.cross("A", "B", 20000)
    desk("A", trade_page("A"), kind="give_up", taker="E")
    decide(desk, "E")
    assert "needs JPY 1,100,000, and JPY 1,000 is free" in desk("E", "moves/").text


def test_the_flag_is_corrected_by_16_40_or_the_deadline_that_staff_give(house, desk, admin_client):
    house.cross("A", "B", 20000)
    house.cross("C", "B", 20010)
    assert "not one of your accounts" in desk("A", trade_page("A"), kind="correction", taker="C").text
    house.at("16:41")
    assert "due by 16:40 on 2026-08-07" in desk("A", trade_page("A"), kind="correction", taker="D").text
    until = {"until_0": "2026-08-07", "until_1": "18:00"}
    assert (
        add(admin_client, DeadlineExtension, kind="correction", trading_day="2026-08-07", why="An outage", **until)
        == {}
    )
    desk("A", trade_page("A"), kind="correction", taker="D")
    house.at("08-10T15:45")
    assert (cash("A"), cash("D"), house.position("D"), house.problems()) == (0, 10_000 - 80, 1, [])


def test_a_transfer_is_at_the_previous_settlement_price_and_refused_after_the_last_day(house, desk):
    house.symbol = "GLD-202608"
    house.cross("A", "B", 20010, 3)
    house.at("08-10T10:00")
    house.cross("C", "B", 20030)
    transfer = {"contract": house.symbol, "side": 1, "taker": "C"}
    assert "has 3 lots long" in desk("A", "moves/", lots=4, **transfer).text
    desk("A", "moves/", lots=2, **transfer)
    decide(desk, "C")
    assert (PositionMove.objects.get().price, house.position("C")) == (20010, 3)
    house.at("08-26T16:00")
    assert "after its last trading day, 2026-08-26" in desk("A", "moves/", lots=1, **transfer).text
    assert house.problems() == []


def test_the_open_position_statement_restates_gross_lots_and_open_interest(house, desk):
    house.cross("B", "D", 20000, 2)
    house.cross("D", "B", 20000, 5, effect="open")
    house.at("16:00")
    held = DailyPosition.objects.get(account="D").pk
    assert "net position, +3" in desk("D", "open-positions/", held=held, long=4, short=0).text
    desk("D", "open-positions/", held=held, long=4, short=1)
    position = Position.objects.get(account="D")
    assert (position.long, position.short, SettlementPrice.objects.get(contract=GOLD).open_interest) == (4, 1, 4)
    house.at("16:41")
    assert "due by 16:40" in desk("D", "open-positions/", held=held, long=3, short=0).text
    assert house.problems() == []


@pytest.mark.parametrize("when", ["10:00", "08-10T10:00"])
def test_a_cancelled_trade_is_reversed_with_its_fees_and_leaves_the_statistics(house, admin_client, when):
    house.cross("A", "B", 20030, 2)
    house.cross("C", "B", 20000)
    house.at(when)
    for _ in range(2):
        response = admin_client.post(url_of(PositionMove, "cancel"), {"trade": 1, "why": "An error trade"})
        house.run()
    assert "has been cancelled" in response.text
    house.at("08-10T15:45")
    assert (house.position("A"), cash("A"), cash("B"), house.problems()) == (0, 0, -80, [])
    assert list(SessionStatistics.objects.values_list("high", "volume")) == [(20000, 1)]


def test_a_deposit_waits_for_staff_and_a_withdrawal_cannot_take_margin(house, desk, admin_client):
    house.cross("A", "B", 20000, 100)
    desk("A", "funds/", direction="deposit", amount="1,000")
    desk("A", "funds/", direction="withdrawal", amount=FUNDS)
    assert cash("A") == 0
    chosen = list(AssetRequest.objects.filter(decided_by=None).values_list("pk", flat=True))
    for _ in range(2):
        admin_client.post(url_of(AssetRequest, "changelist"), {"action": "approve", "_selected_action": chosen})
        house.run()
    assert cash("A") == 1000
    assert "needs JPY 1,000,000,000, and JPY 890,001,000 is free" in desk("A", "funds/").text


def test_a_statement_shows_its_arithmetic_and_links_and_is_the_owners_alone(house, desk, client):
    house.cross("A", "B", 20000, 2)
    house.cross("C", "B", 20010)
    house.at("15:45")
    path = f"statements/{Statement.objects.get(account='A').pk}/"
    assert desk("B", path).status_code == client.get(f"/account/{path}?account=A").status_code == 404
    rows = desk("A", f"{path}?format=csv").text.splitlines()
    [fee] = [row.split(",") for row in rows if row.startswith("Trading fee")]
    assert fee[1:4] == [GOLD, "2 lots × 60", "-120"]
    assert ("20,000" in client.get(fee[4]).text, "Both fees" in client.get(fee[5]).text) == (True, True)
    assert rows[-1] == f"Excess,,,{FUNDS + 19_840 - 2_200_000},,"
    assert client.get("/rules/auth.user/1/").status_code == 404


def test_margin_collateral_deadlines_and_limits_are_tightened_from_the_admin(house, admin_client):
    house.customer("D", "PA", 200_000)
    house.fund("D", 100, "JGB10")
    house.cross("D", "B", 20000)

    def called():
        admin_client.post(url_of(MarginCall, "run"), {"why": "An abnormal market"})
        house.run()
        return sum(call.amount for call in MarginCall.objects.all())

    assert "Limit positions" in admin_client.get("/admin/clearing/margincall/restrictions/").text
    assert called() == 0
    change(admin_client, Deadline.objects.get(kind="margin_call"), time="14:00", business_days_after=0)
    change(admin_client, MarginRate.objects.get(product="GLD"), per_lot=1_200_000)
    assert called() == 50_000
    change(admin_client, Security.objects.get(code="JGB10"), assessment_percent=90)
    assert called() == 100_000
    change(admin_client, Security.objects.get(code="JGB10"), accepted=False)
    assert called() == 1_000_000
    assert "not accepted" in add(admin_client, AssetRequest, account="D", security="JGB10", amount=1)["security"]
    assert MarginCall.objects.get().deadline == house.now + timedelta(hours=5)
    admin_client.post(
        url_of(MarginCall, "change", MarginCall.objects.get().pk), {"deadline_0": "2026-08-07", "deadline_1": "08:59"}
    )
    assert "OVERDUE" in admin_client.get(url_of(MarginCall, "changelist")).text
    add(admin_client, PositionLimit, product="GLD", capacity="proprietary", total=5, source="A notice")
    house.run()
    assert house.buy("a1", 19990, 6) == ["rejected position_limit"]


def test_staff_approve_a_broker_and_export_its_stop_loss_trades(house, admin_client):
    house.customer("D", "PA")
    house.symbol, terms = "DGOLD", {"loss_cut": 19800, "loss_cut_limit": 18612}
    assert house.buy("d1", 20000, **terms) == ["rejected invalid_loss_cut"]
    broker = Participant.objects.get(code="PA")
    assert list(change(admin_client, broker, loss_cut_account="B")) == ["loss_cut_account"]
    change(admin_client, broker, loss_cut_account="A")
    house.run()
    house.cross("D", "B", 20000, **terms)
    house.cross("C", "B", 19800)
    rows = admin_client.get(url_of(StopLossBooking, "changelist"), {"export": "csv"}).text.splitlines()[1:]
    assert sorted(row.split(",")[1] for row in rows if ",stop_loss," in row) == ["A", "D"]
