from datetime import date, datetime

import pytest
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile

from clearing.models import Expiry, Position
from exchange.engine import commands, events
from exchange.engine.units import to_ms
from exchange.models import Notice
from tests.support.floor import scaled
from zaraba.demo.drills import running
from zaraba.demo.drills.stage import BUYER, SELLER, DrillError

UNDERLYINGS = "GLD,225"


@pytest.fixture
def play(house):
    house.customer(BUYER, "PA", 10**12)
    house.customer(SELLER, "PB", 10**12)

    def played(name):
        played.events = []

        def caught_up(progress):
            house.run()
            played.events += house.events

        return running.play(name, "staff", caught_up)

    return played


def test_gold_goes_limit_up_through_all_offers_until_its_limit_can_widen_no_more(house, play):
    for number in range(2):
        house.sell(f"c{number}", 20100, 400)
    assert "traded at its upper limit, 21,000" in play("limit_up").situation
    halts = {event.cause for event in play.events if isinstance(event, events.Halted)}
    assert (halts, house.state.markets["GLD-202706"].upper) == ({"static_circuit_breaker"}, scaled(22000))
    with pytest.raises(DrillError, match="GLD-202706 is halted"):
        play("limit_up")
    house.at("09:11")
    assert "the limit is now 23,000" in play("limit_up").situation
    house.at("09:22")
    with pytest.raises(DrillError, match="at its widest"):
        play("limit_up")
    house.staff(commands.SetHalt, "GLD", True)
    with pytest.raises(DrillError, match="Staff have halted GLD"):
        play("limit_up")


def test_a_drill_too_near_the_close_waits_for_settlement_prices_and_the_next_session(house, play):
    house.at("15:30")
    house.cross("A", "B", 20030)
    house.sell("c1", 20030)
    house.at("15:31")
    assert "its upper limit, 21,031" in play("limit_up").situation
    limits = (event for event in play.events if isinstance(event, events.LimitsChanged))
    new = next(event for event in limits if event.symbol == "GLD-202706" and event.reference == scaled(20030))
    assert new.time_ms < to_ms(house.now) == to_ms(datetime(2026, 8, 7, 17))


def test_the_expiry_drill_leaves_staff_a_postponed_sq_to_work_out(house, play, admin_client):
    house.at("08-13T09:00")
    briefing, page = play("expiry"), "/admin/clearing/expiry/225M-202608/change/"
    assert (house.now.date(), briefing.tasks[0].url) == (date(2026, 8, 14), page)
    assert "S007, a constituent of the index, is halted" in Notice.objects.first().text
    first, second = (SimpleUploadedFile(name, text.encode()) for name, text in briefing.files.items())
    admin_client.post(page, {"upload": first, "halted_from": "2026-08-14", "why": "S007 is halted"})
    assert "S007 was halted on 2026-08-14, and has no row for 2026-08-17" in admin_client.get(page).text
    house.at("08-14T15:45")
    house.at("08-17T08:45")
    admin_client.post(page, {"upload": second, "halted_from": "2026-08-14", "why": "S007 is halted"})
    admin_client.post(page, {"_confirm": admin_client.get(page).context["seen"]})
    house.run()
    for close in ("08-17T15:45", "08-18T15:45"):
        house.at(close)
    expiry = Expiry.objects.get(pk="225M-202608")
    assert (expiry.sq_day, expiry.closed_on) == (date(2026, 8, 17), date(2026, 8, 18))
    assert 19950 < expiry.price < 20010
    assert not Position.objects.filter(contract=expiry.pk).exclude(net=0).exists()


def test_a_month_end_needs_a_maker_and_moves_no_clock_without_one(house, play):
    before = house.now
    with pytest.raises(DrillError, match="No market maker is designated in August"):
        play("month_end")
    assert house.now == before


def test_drills_are_for_a_demos_market_operators_and_run_one_at_a_time(house, client, settings):
    user = User.objects.create(username="operator", is_staff=True)
    client.force_login(user)
    assert client.get("/admin/drills/").status_code == 404
    settings.DEMO = True
    assert client.post("/admin/drills/", {"drill": "expiry"}).status_code == 403
    user.groups.add(Group.objects.get(name="Market operations"))
    assert client.post("/admin/drills/", {"drill": "fire"}).status_code == 404
    assert client.get("/admin/drills/openings.csv").status_code == 404
    house.journal.redis.set(running.LOCK, "someone")
    assert "Another drill is under way" in client.post("/admin/drills/", {"drill": "expiry"}, follow=True).text
    house.journal.redis.set(running.REPORT, '{"title": "Month end"}')
    house.journal.redis.delete(running.LOCK)
    assert "It was interrupted" in client.get("/admin/drills/").text
