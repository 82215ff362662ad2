from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction

from clearing import expiries, overrides, variation
from clearing.bounds import MAX_TOTAL
from clearing.funding import MAX_AMOUNT
from clearing.models import (
    Balance,
    DailyPosition,
    Entry,
    Expiry,
    Position,
    PriceOverride,
    Security,
    Setback,
    SettlementPrice,
    Statement,
)
from exchange import statistics
from exchange.models import Participant, SessionStatistics
from exchange.models.fields import MAX_BIGINT
from terminal.troubles import troubles
from tests.support.floor import GOLD
from tests.support.forms import add
from tests.support.house import FUNDS, House

FRIDAY = date(2026, 8, 7)


def try_again(house):
    house.readers[1].try_setbacks()
    house.run()


def trade_for_three_days(house):
    house.cross("A", "B", 20000, 3)
    house.cross("C", "B", 20010, 2, symbol="GLDD")
    house.cross("A", "C", 20000, 1, symbol="GLDM-202706")
    house.cross("A", "B", 20010, 5, symbol="DGOLD")
    house.at("15:45")
    house.at("08-10T10:00")
    house.cross("B", "A", 20020, 3)
    house.cross("C", "A", 20030, 1, symbol="GLDD")
    house.at("15:45")
    house.at("08-12T10:00")
    house.cross("C", "A", 20030, 2)
    house.cross("B", "C", 20020, 1, symbol="GLDD")


def books(house):
    tables = [
        Balance.objects.values_list("account", "amount"),
        Position.objects.values_list("account", "contract", "net", "cost", "live", "settled_net", "settled_price"),
        DailyPosition.objects.values_list("trading_day", "account", "contract", "net", "realised", "unrealised"),
        SettlementPrice.objects.values_list("trading_day", "contract", "price", "open_interest"),
        Entry.objects.values_list("kind", "debit", "credit", "amount"),
    ]
    return [sorted(rows) for rows in tables], house.limits(), house.problems()


def test_days_that_are_made_good_leave_the_books_as_if_nothing_had_failed(db, journal, settings, monkeypatch):
    settings.UNDERLYINGS = ["GLD", "DGOLD"]
    with transaction.atomic():
        trade_for_three_days(house := House())
        undisturbed = books(house)
        transaction.set_rollback(True)
    journal.redis.flushall()
    house, charge = House(), variation._charge_fees
    with monkeypatch.context() as patch:
        patch.setattr(variation, "_charge_fees", lambda *args: 1 / 0 if args[1] == GOLD else charge(*args))
        trade_for_three_days(house)
        head = journal.head()
        try_again(house)
        assert journal.head() == head
    assert {trouble.subject: trouble.text.partition(": ")[2] for trouble in troubles()} == {
        "GLD": "ZeroDivisionError: division by zero",
        "GLDM": "Its prices come from GLD, which is not settled",
        "GLDD": "Its prices come from GLD, which is not settled",
    }
    assert set(Entry.objects.exclude(contract=None).values_list("contract", flat=True)) == {"DGOLD"}
    assert (Statement.objects.count(), house.problems()) == (6, [])
    for _ in range(2):
        try_again(house)
        assert (books(house), troubles()) == (undisturbed, [])
    late = Entry.objects.filter(contract=GOLD).last()
    assert (late.trading_day, late.working[:16]) == (date(2026, 8, 12), "For 2026-08-07: ")


def override(house, price):
    """As the release took it, with no bound."""
    PriceOverride.objects.create(contract_id=GOLD, trading_day=FRIDAY, price=price, why="A slip", by=house.user)
    overrides.have_applied(house.user, "A slip")
    house.run()


@pytest.mark.parametrize("job", ["settlement", "correction"])
def test_a_price_too_large_to_pay_is_refused_or_else_waits_for_another(house, admin_client, job):
    for account in "AB":
        house.fund(account, 10**10)
    for _ in range(2):
        house.cross("A", "B", 20000, 500)
    fields = {"contract": GOLD, "trading_day": FRIDAY, "why": "A slip"}
    assert "over 1,000 open lots" in add(admin_client, PriceOverride, price=10**9, **fields)["price"]
    if job == "correction":
        house.at("15:45")
    override(house, 10**9)
    house.at("15:46")
    assert "would move JPY 999,980,000,000,000" in Setback.objects.get(job=job, subject="GLD").error
    assert add(admin_client, PriceOverride, price=20010, **fields) == {}
    house.run()
    paid = Entry.objects.filter(credit="A", kind__in=Entry.VARIATION)
    assert ([entry.amount for entry in paid], troubles(), house.problems()) == ([10_000_000], [], [])


def test_an_expiry_that_fails_is_put_off_and_the_day_still_closes(house, monkeypatch):
    house.cross("A", "B", 20000, symbol="GLDM-202608")
    house.at("08-26T15:45")
    Expiry.objects.filter(pk="GLDM-202608").update(price=20100, sq_day=date(2026, 8, 26))
    with monkeypatch.context() as patch:
        patch.setattr(expiries, "payment_day", lambda calendar, expiry: 1 / 0)
        house.at("08-27T15:45")
    assert [trouble.subject for trouble in troubles()] == ["GLDM-202608"]
    assert Statement.objects.filter(trading_day=date(2026, 8, 27)).exists()
    try_again(house)
    assert (house.position("A", "GLDM-202608"), troubles(), house.problems()) == (0, [], [])


def test_deposits_stop_at_the_venues_total_counting_those_on_their_way(house):
    for number in range(49):
        house.fund("A", MAX_AMOUNT, run=number == 20)
    house.fund("B", MAX_AMOUNT - 3 * FUNDS, run=False)
    with pytest.raises(ValidationError, match="at most JPY 500,000,000,000,000 in all"):
        house.fund("C", 1)
    house.fund("A", -5)
    house.fund("C", 5)
    assert Balance.objects.get(account="@bank").amount == -MAX_TOTAL
    Security.objects.create(code="DEAR", name="A dear share", price=10**9, assessment_percent=70, source="A test")
    house.fund("A", 500_000, "DEAR")
    with pytest.raises(ValidationError, match="of one security"):
        house.fund("A", 1, "DEAR")


def test_sums_and_products_stay_exact_beyond_64_bits(house):
    for participant in Participant.objects.all():
        participant.max_order_quantity, participant.max_order_value = 10**9, 9 * 10**14
        participant.save()
    dear = Security.objects.create(code="DEAR", name="A share", price=1, assessment_percent=100, source="A test")
    for account in "AB":
        house.fund(account, 10**9, "DEAR")
    dear.price = 10**9
    dear.save()
    house.reference("DGOLD", 10**8)
    for _ in range(20):
        house.cross("A", "B", 10**8, 500_000, symbol="DGOLD")
    house.at("15:45")
    assert Position.objects.get(account="A").cost == SessionStatistics.objects.get().points == 10**15
    assert Statement.objects.get(account="A").collateral == 10**18 > Decimal(MAX_BIGINT) / 10_000
    assert dict(statistics.by_investor(FRIDAY, FRIDAY))["DGOLD", "proprietary"].bought_value == 10**16
    assert (troubles(), house.problems()) == ([], [])
