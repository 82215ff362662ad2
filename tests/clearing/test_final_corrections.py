import inspect
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from clearing import deliveries, options, proposals
from clearing.corrections import final_prices
from clearing.models import (
    Balance,
    CorrectingEntry,
    Delivery,
    Entry,
    Expiry,
    MarginCall,
    Position,
    SettlementPrice,
    Statement,
)
from exchange.engine.risk import standing
from exchange.engine.units import to_decimal
from exchange.models import Account, Notice
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from terminal.pages import statements
from tests.clearing.test_price_checks import tick
from tests.support.forms import add, url_of

UNDERLYINGS = "GLD"
only = pytest.mark.parametrize


def close(house, *days):
    for day in days:
        house.at(f"{day}T15:45")


def confirm(house, symbol, price):
    Expiry.objects.filter(pk=symbol).update(staff_price=price, why="The SQ")
    proposals.confirm(
        Calendar(Rulebook.stored()), symbol, str(Expiry.objects.get(pk=symbol).staff_price), "a", house.now
    )
    house.run()


def correct(house, symbol, price):
    final_prices.correct(Calendar(Rulebook.stored()), [symbol], Decimal(price), "staff", "A slip", house.now)
    house.run()


def cash():
    return dict(Balance.objects.filter(account__in="ABC").values_list("account", "amount"))


def gained(before):
    return [amount - before[account] for account, amount in cash().items()]


def free(house):
    return {code: to_decimal(standing(house.state, house.state.accounts[code]).free) for code in "ABC"}


@only("underlyings", ["225"])
@only("closed_first", [False, True])
def test_a_mistyped_sq_is_put_right_in_the_future_the_mini_and_the_options(
    house, admin_client, closed_first, rf, monkeypatch
):
    house.underlying("225", 20000)
    house.reference("225MC", 20010)
    house.cross("A", "B", 20010, 50, symbol="225M-202608")
    house.cross("A", "B", 20010, 2, symbol="225MC-202608")
    house.cross("A", "B", 250, 2, symbol="225OP-202608-C20000")
    house.cross("A", "C", 250, 1, symbol="225OP-202608-C20000")
    house.cross("C", "B", 400, 1, symbol="225OP-202608-P20250")
    close(house, "08-13")
    held = Position.objects.get(account="A", contract="225OP-202608-C20000")
    options.give_notice(house.user, house.now, held, False, 1)
    house.at("08-14T10:00")
    symbols = ["225M-202608", "225MC-202608", "225OP-202608"]
    for symbol in symbols:
        confirm(house, symbol, 201_000)
    last = Position.objects.get(account="A", contract=symbols[0]).settled_price
    before = cash()
    close(house, "08-14", *["08-17"] * closed_first)
    assert MarginCall.objects.filter(account="B", met=None).exists() == closed_first

    url, form = url_of(Expiry, "correct", symbols[0]), {"price": "20,100", "also": symbols[1:], "why": "An extra 0"}
    assert [each.pk for each in admin_client.get(url).context["form"]["also"].initial] == symbols[1:]
    asked = admin_client.post(url, form)
    assert "JPY 904,500,000" in asked.text
    assert admin_client.post(url, form | tick(asked)).status_code == 302
    house.run()

    futures = (20100 - last) * 5020
    right = [futures + 200_000, -futures - 100_000 - 150_000, -100_000 + 150_000]
    assert (gained(before), free(house), house.problems()) == (right, cash(), [])
    assert not MarginCall.objects.filter(met=None).exists()
    assert Notice.objects.filter(text="The final price of 225MC-202608 is corrected from 201,000 to 20,100: An extra 0")
    close(house, "08-17", "08-18")
    assert (gained(before), free(house), house.problems()) == (right, cash(), [])
    assert Statement.objects.filter(account="A").first().cash == cash()["A"]
    assert SettlementPrice.objects.filter(contract=symbols[0]).first().working.endswith("since corrected to 20,100")

    earned = Entry.objects.filter(contract=symbols[0]).exclude(kind__endswith="fee")
    profit = sum(each.amount_for("A") for each in earned if "A" in (each.debit, each.credit))
    assert profit == 50 * 90 * 100
    assert f"{profit:,.0f}" in admin_client.get(url_of(Position, "changelist") + "?q=A").text
    paid_on = earned.filter(kind="final_corrected")[0].trading_day
    number = Statement.objects.get(account="A", trading_day=paid_on).pk
    with monkeypatch.context() as patch:
        patch.setattr(statements, "show", lambda request, title, *reports, **more: reports)
        reports = inspect.unwrap(statements.statement)(rf.get("/"), Account.objects.get(pk="A"), number)
    assert [row[-1] for row in reports[2].rows if row[0] == symbols[0]] == [profit]


def test_unpaid_deliveries_follow_a_corrected_price_and_paid_ones_stand(house, admin_client):
    symbol, calendar = "GLD-202608", Calendar(Rulebook.stored())
    house.cross("A", "B", 20000, 2, symbol=symbol)
    house.cross("C", "B", 20000, 1, symbol=symbol)
    close(house, "08-25")
    before = cash()
    with pytest.raises(ValidationError, match="no confirmed price"):
        correct(house, symbol, 20100)
    close(house, "08-26", "08-27")
    correct(house, symbol, 20300)
    close(house, "08-28")
    first, second = Delivery.objects.order_by("id")
    assert (first.price, gained(before)) == (20300, [600_000, -900_000, 300_000])

    def deliver(delivery):
        deliveries.tender(calendar, delivery, house.now, delivery.first_day, "Tokyo", None)
        deliveries.confirm_receipt(delivery)
        house.run()

    deliver(first)
    correct(house, symbol, 20200)
    assert house.state.accounts["A"].reserved == {first.pk: 40_400_000 * 10_000}
    close(house, "08-31")
    correct(house, symbol, 20100)
    assert list(Delivery.objects.order_by("id").values_list("price", "status")) == [
        (20200, "settled"),
        (20100, "notice"),
    ]
    assert "its payment to JPY 20,100,000" in Notice.objects.filter(account="C").first().text
    deliver(second)
    assert (gained(before), house.problems()) == ([-40_000_000, 60_000_000, -20_000_000], [])

    url = url_of(Expiry, "correct", symbol)
    for price, cause in [(20000, "delivered and paid for"), (20100, "is 20,100 already"), (-1, "more than zero")]:
        assert cause in admin_client.post(url, {"price": price, "why": "Again"}).text
    assert "Correct the final price”" in admin_client.post(url_of(Expiry, "change", symbol), {"why": "No"}).text
    assert "Gold, at least 99.99% fine" in admin_client.get(url_of(Delivery, "change", first.pk)).text


@only("underlyings", ["7203"])
def test_a_share_options_deliveries_are_ended_and_made_by_a_corrected_price(house):
    house.underlying("7203", 2400)
    house.cross("A", "B", 50, 3, symbol="7203OP-202608-P2400")
    house.cross("C", "B", 50, 1, symbol="7203OP-202608-C2400")
    close(house, "08-13")
    house.at("08-14T10:00")
    confirm(house, "7203OP-202608", 245)
    close(house, "08-14")
    correct(house, "7203OP-202608", 2450)
    assert list(Delivery.objects.order_by("id").values_list("seller", "buyer", "lots", "status")) == [
        ("A", "B", 3, "ended"),
        ("B", "C", 1, "notice"),
    ]
    assert [list(house.state.accounts[code].deliveries) for code in "AB"] == [[], ["7203OP-202608-C2400"]]
    delivery = Delivery.objects.first()
    deliveries.tender(Calendar(Rulebook.stored()), delivery, house.now, delivery.first_day, "Book entry", None)
    deliveries.confirm_receipt(delivery)
    close(house, "08-17", "08-18", "08-19")
    with pytest.raises(ValidationError, match="shares has been paid"):
        correct(house, "7203OP-202608", 2350)
    assert house.problems() == []


@only("underlyings", ["JBL"])
def test_a_correction_that_would_undo_an_exercise_into_futures_is_refused(house):
    house.cross("A", "B", Decimal("1.35"), 2, symbol="JBLOP-202609-C129")
    close(house, "08-31", "09-01")
    with pytest.raises(ValidationError, match="JBLOP-202609-C129 would have been exercised differently"):
        correct(house, "JBLOP-202609", 128)
    correct(house, "JBLOP-202609", 131)
    assert (Expiry.objects.get(pk="JBLOP-202609").paid_price, house.problems()) == (131, [])


def test_a_correcting_entry_reaches_the_engine_the_statement_and_the_notices(house, admin_client):
    entry, before = {"debit": "@fees", "credit": "A", "amount": "1,500", "why": "A fee charged twice"}, cash()
    for wrong, field in [
        ({"debit": "@clearing"}, "debit"),
        ({"credit": "NOBODY"}, "credit"),
        ({"debit": "A"}, "credit"),
        ({"amount": 0}, "amount"),
        ({"why": " "}, "why"),
        ({"amount": 1_500_000_000}, "far_price"),
        ({"credit": "@bank", "amount": 1_500_000_000}, "far_price"),
    ]:
        assert list(add(admin_client, CorrectingEntry, **entry | wrong)) == [field]
    assert add(admin_client, CorrectingEntry, **entry) == {}
    assert add(admin_client, CorrectingEntry, **entry | {"debit": "B", "amount": 100}) == {}
    house.run()
    assert (gained(before), free(house)) == ([1600, -100, 0], cash())
    assert Notice.objects.get(account="B").text == "A correcting entry takes JPY 100 from B: A fee charged twice"
    close(house, "08-07")
    line = Entry.objects.get(kind="correcting_entry", debit="@fees")
    assert (str(line.trading_day), line.working.partition(", ")[2]) == ("2026-08-07", "by admin: A fee charged twice")
    assert (Statement.objects.get(account="A").cash, house.problems()) == (before["A"] + 1600, [])
