"""A delivery keeps its margin until it is done, and is paid only from cash that the buyer has."""

from datetime import date

import pytest

from clearing import deliveries, funding
from clearing.models import AssetRequest, Balance, Delivery, Entry, MarginCall, Statement
from exchange.engine import commands, risk, snapshot
from exchange.engine.units import to_decimal
from exchange.journal.layout import parse_layout
from exchange.models import Account, Notice
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from tests.clearing.test_expiries import close
from tests.clearing.test_options import settle
from tests.clearing.test_partitions import allot
from tests.support.floor import moment_ms
from tests.support.forms import url_of
from tests.support.house import House

GOLD, MARGIN, PAYMENT, FEES = "GLD-202608", 1_100_000, 20_000_000, 80


@pytest.fixture
def open_house(db, journal, settings):
    def start(at, underlying, funds):
        settings.UNDERLYINGS = [underlying, "SILV"]
        house = House(at)
        Account.objects.create(code="D", participant_id="PA")
        house.fund("D", funds)
        return house

    return start


def take_delivery(house):
    house.cross("D", "B", 20000, symbol=GOLD)
    close(house, "08-26", "08-27", "08-28")
    return Delivery.objects.get()


def receive(house, delivery):
    deliveries.tender(Calendar(Rulebook.stored()), delivery, house.now, delivery.first_day, "Tokyo", None)
    deliveries.confirm_receipt(delivery)
    house.run()


def cash(code):
    return Balance.objects.get(account=code).amount


def required(house, code):
    return to_decimal(risk.standing(house.state, house.state.accounts[code]).required)


def stated(code):
    return Statement.objects.filter(account=code).first().required


def told(code):
    return list(Notice.objects.filter(account=code).order_by("id").values_list("code", flat=True))


def test_margin_is_kept_from_the_step_that_closes_the_positions(open_house):
    house = open_house("08-26T10:00", "GLD", 1_200_000)
    house.cross("D", "B", 20000, symbol=GOLD)
    close(house, "08-26")
    house.journal.set_clock(moment_ms("08-27T15:46"))
    house.journal.append(commands.Tick())
    for _ in range(10):
        for step in (*(reader.step for reader in house.readers), house.relay.step, lambda: house.worker.step(0)):
            step()
            assert required(house, "D") == required(house, "B") == MARGIN
    assert (house.position("D", GOLD), Delivery.objects.count()) == (0, 1)
    assert "Refused" in house.fund("D", -200_000).status


def test_an_unfunded_buyer_is_in_default_until_it_brings_the_cash(open_house, admin_client):
    house = open_house("08-26T10:00", "GLD", 1_200_000)
    receive(house, take_delivery(house))
    close(house, "08-31")
    assert (Delivery.objects.get().status, cash("D")) == ("default", 1_200_000 - FEES)
    assert stated("D") == stated("B") == required(house, "D") == MARGIN
    assert told("D")[-1] == told("B")[-1] == "delivery_in_default"
    assert "Delivery 1" in admin_client.get(url_of(Delivery, "changelist"), {"status__exact": "default"}).text

    house.fund("D", 10_000_000)
    assert "is due for deliveries" in house.fund("D", -1).status
    house.fund("D", 10_000_000)
    assert (Delivery.objects.get().status, cash("D")) == ("settled", 1_200_000 - FEES)
    assert Entry.objects.get(kind="delivery_payment").trading_day == date(2026, 9, 1)
    assert (required(house, "D"), required(house, "B"), told("B")[-1]) == (0, 0, "delivery_made_good")
    assert (house.fund("D", -cash("D")).status, house.problems()) == ("Done", [])


def test_cash_that_the_day_has_lost_does_not_end_a_default(open_house):
    house = open_house("08-26T10:00", "GLD", 3_000_000)
    receive(house, take_delivery(house))
    close(house, "08-31")
    house.at("17:01")
    house.cross("D", "B", 20000, 10, symbol="GLDM-202706")
    house.cross("B", "C", 19970, symbol="GLD-202706")
    house.fund("D", PAYMENT - cash("D") + 29_999)
    assert Delivery.objects.get().status == "default"
    house.fund("D", 1)
    assert (Delivery.objects.get().status, cash("D")) == ("settled", 30_000)


@pytest.mark.parametrize("layout", ["", "gold=GLD"])
def test_a_withdrawal_that_clearing_has_not_seen_cannot_take_the_payment(open_house, settings, layout):
    settings.PARTITIONS = parse_layout(layout)
    house = open_house("08-26T10:00", "GLD", 25_000_000)
    for code in "BD" if layout else "":
        allot(house, code, 2_000_000, target="gold")
    receive(house, take_delivery(house))
    assert snapshot.load(snapshot.dump(house.state)).accounts["D"].reserved == house.state.accounts["D"].reserved != {}
    for journal in house.journals:
        journal.set_clock(moment_ms("08-31T15:46"))
        journal.append(commands.Tick())
    for worker in (house.worker, *house.other_workers):
        worker.step(0)
    request = AssetRequest.objects.create(
        account_id="D", by=house.user, asked=house.now, direction="withdrawal", amount=20_000_000
    )
    funding.approve(request, house.user)
    house.run()
    assert (Delivery.objects.get().status, cash("D")) == ("settled", 25_000_000 - PAYMENT - FEES)
    assert Statement.objects.filter(account="D").first().cash == cash("D")
    assert (stated("D"), house.state.accounts["D"].reserved, house.problems()) == (0, {}, [])


def test_staff_end_a_delivery_with_a_reason_which_releases_its_margin_and_the_call_for_it(open_house, admin_client):
    house = open_house("08-26T10:00", "GLD", MARGIN)
    delivery = take_delivery(house)
    close(house, "08-31")
    house.at("09-01T09:00")
    assert (MarginCall.objects.get().amount, list(deliveries.held_up(house.now.date()))) == (FEES, [delivery])
    page = url_of(Delivery, "end", delivery.pk)
    assert page in admin_client.get(url_of(Delivery, "change", delivery.pk)).text
    assert "required" in admin_client.post(page, {"why": " "}).text
    admin_client.post(page, {"why": "The seller has no gold"})
    house.run()
    assert "The seller has no gold" in Notice.objects.filter(account="B").first().text
    assert (required(house, "D"), MarginCall.objects.get().amount, told("D")[-1]) == (0, 0, "margin_call_ended")
    assert "settled or ended already" in admin_client.post(page, {"why": "Again"}).text
    assert (house.fund("D", -cash("D")).status, house.problems()) == ("Done", [])


def test_the_writer_of_a_share_option_also_keeps_what_it_is_in_the_money_by(open_house):
    house = open_house("08-13T10:00", "7203", 500_000)
    house.underlying("7203", 2350)
    house.cross("A", "D", 55, 3, symbol="7203OP-202608-P2400")
    close(house, "08-13")
    house.at("08-14T10:00")
    settle(house, "7203OP-202608")
    close(house, "08-14")
    kept = [3 * 34_000, 3 * (34_000 + 50 * 100)]
    assert [required(house, code) for code in "AD"] == kept
    close(house, "08-17")
    assert [stated(code) for code in "AD"] == [required(house, code) for code in "AD"] == kept
