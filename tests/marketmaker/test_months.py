from datetime import date

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext

from clearing import moves
from clearing.models import Entry
from exchange.models import Account, Notice, Trade, Trader
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from marketmaker import routine
from marketmaker.meter import reader
from marketmaker.meter.reader import MeterReader
from marketmaker.models import Allowance, MeasuredDay, MonthlyStatement, Relief
from marketmaker.periods import Month
from tests.support.forms import add, url_of

AUGUST = date(2026, 8, 1)


def quote(house):
    for month in ("202704", "202706"):
        house.buy(f"ab{month}", 19997, 25, symbol=f"GLD-{month}")
        house.sell(f"as{month}", 20003, 25, symbol=f"GLD-{month}")


def measured(held, day, rate, lots=0, holiday=False, session="day"):
    key = f"{held.programme.product_id}|{session}|0|all eligible|0"
    figures = {"met_ms": str(rate * 1000), "due_ms": 100_000, "lots": {key: lots}}
    return MeasuredDay.objects.create(designation=held, date=f"2026-08-{day}", holiday=holiday, **figures)


def test_a_restart_or_a_failed_commit_changes_nothing_and_a_cancelled_trade_earns_nothing(
    house, designate, monkeypatch
):
    held = designate("A", "GLD-PMM1")
    quote(house)
    house.at("09:10")
    house.buy("b1", 20003, 2)
    house.worker.save_snapshot()
    house.readers[-1] = MeterReader(house.journal)
    house.at("09:20")
    house.buy("b2", 20003, 4)

    def fail(*arguments, **options):
        raise OperationalError("The database went away")

    with monkeypatch.context() as broken:
        broken.setattr(reader.LiveStatus.objects, "bulk_create", fail)
        with pytest.raises(OperationalError):
            house.at("09:30")
    moves.cancel_trade(house.user, house.now, Trade.objects.first().pk, "In error")
    house.run()
    day = held.days.get()
    assert (day.met_ms, day.due_ms, list(day.lots.values())) == ("1200000", 1_800_000, [2])
    assert day.reasons == {"GLD-202706: offer too small": 600_000_000}


def test_ranks_go_by_volume_then_rate_among_those_who_meet_the_criterion(designate):
    held = [designate(account, f"JBLOP-PMM{kind}") for account, kind in zip("ABC", "121", strict=True)]
    for each, rate, lots in zip(held, (45, 50, 20), (10, 10, 99), strict=True):
        measured(each, 3, rate, lots)
    month = Month(Rulebook.stored(), AUGUST)
    assert [[line.rank for _, line in month.lines(each) if line.rank] for each in held] == [[2], [1], []]


def test_a_month_is_drafted_with_holidays_apart_approved_and_posted_once(house, designate, admin_client):
    held, _ = designate("A", "RSS3-PMM4"), MeasuredDay.objects.all().delete()
    measured(held, 3, 30, 600)
    measured(held, 4, 49, 400)
    measured(held, 11, 10, 100, holiday=True)
    bad_day = measured(held, 5, 0)
    for day in (date(2026, 8, 16), date(2026, 9, 1)):
        routine.begin_day(Calendar(Rulebook.stored()), day)
    assert Notice.objects.filter(account="A", text__contains="to 2026-08-15 is 26%").count() == 1
    statement = MonthlyStatement.objects.get()
    assert statement.total == 30_000 + 100_000 + 3_000 + 2_500

    lines = {"lines-TOTAL_FORMS": 1, "lines-INITIAL_FORMS": 0}
    lines |= {"lines-0-name": "Revenue share", "lines-0-working": "Agreed", "lines-0-amount": "1,234"}
    assert admin_client.post(url_of(MonthlyStatement, "change", statement.pk), lines).status_code == 302
    admin_client.post(url_of(MeasuredDay, "changelist"), {"action": "excuse", "_selected_action": [bad_day.pk]})
    total = 30_000 + 200_000 + 3_000 + 2_500 + 1_234
    for _ in range(2):
        admin_client.post(
            url_of(MonthlyStatement, "changelist"), {"action": "approve", "_selected_action": [statement.pk]}
        )
        house.run()
    assert sum(Entry.objects.filter(kind="incentive", credit="A").values_list("amount", flat=True)) == total
    assert (MonthlyStatement.objects.get().status, house.problems()) == ("Paid on 2026-08-07", [])
    assert admin_client.post(url_of(MonthlyStatement, "change", statement.pk), lines).status_code == 403


def test_a_maker_sees_only_its_own_figures_in_queries_that_do_not_grow(house, designate, client, admin_client):
    mine, theirs = designate("A", "GLD-PMM1"), designate("B", "GLD-LP")
    Trader.objects.create(user=house.user, participant_id="PA").accounts.add("A")
    client.force_login(house.user)
    quote(house)
    house.buy("b0", 20003)
    house.at("09:30")

    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert client.get(f"/making/{mine.pk}/").status_code == 200
        return len(captured)

    before = queries()
    for number in range(1, 7):
        house.buy(f"b{number}", 20003)
    assert queries() == before
    page = client.get("/making/", follow=True).text
    assert all(words in page for words in ("offer is 2 lots short", "7 lots × 20", "57%"))
    assert "to the next tier" not in page
    assert "2026-08-07,no,1800,1800,0,100,7" in client.get(f"/making/{mine.pk}/?format=csv").text
    other = MonthlyStatement.objects.create(designation=theirs, month=AUGUST)
    for path in (f"{theirs.pk}/", f"{theirs.pk}/now/", f"applications/{theirs.pk}/", f"statements/{other.pk}/"):
        assert client.get(f"/making/{path}").status_code == 404
    assert "Not counting" in admin_client.get("/admin/marketmaker/measuredday/overview/").text

    contact = {"contact_name": "Night desk", "contact_email": "n@example.com"}
    assert "notice" in client.post(f"/making/applications/{mine.pk}/", {**contact, "cancel_from": "2026-08-08"}).text
    client.post(f"/making/applications/{mine.pk}/", {**contact, "cancel_from": "2026-10-01"})
    mine.refresh_from_db()
    assert (mine.contact_name, mine.ends) == ("Night desk", date(2026, 10, 1))


def test_staff_exempt_a_product_from_now_on_and_lower_a_months_criterion(house, designate, admin_client):
    held = designate("A", "GLD-PMM1")
    quote(house)
    house.at("09:10")
    house.cancel("ab202706")
    span = {"starts_0": "2026-08-07", "starts_1": "09:00", "ends_0": "2026-08-07", "ends_1": "09:20"}
    assert add(admin_client, Relief, product="GLD", why="An outage", **span) == {}
    house.run()
    house.at("09:30")
    day = held.days.get()
    assert (day.met_ms, day.due_ms, day.exempt_ms) == ("600000", 1_200_000, 600_000)
    assert Month(Rulebook.stored(), AUGUST).lines(held)[0][1].working.startswith("Missed")
    assert add(admin_client, Allowance, programme="GLD-PMM1", month="2026-08-01", criterion=50, why="Thin") == {}
    assert Month(Rulebook.stored(), AUGUST).lines(held)[0][1].working.startswith("Met")


def test_a_pmm_gets_requests_for_quote_from_its_first_day(designate):
    for account, code in (("A", "GLD-PMM1"), ("B", "GLD-LP")):
        designate(account, code)
    routine.begin_day(Calendar(Rulebook.stored()), date(2026, 8, 7))
    assert [each.code for each in Account.objects.filter(makes_markets_in="GLD")] == ["A"]
