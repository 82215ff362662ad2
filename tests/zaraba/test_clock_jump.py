"""A running venue whose system clock jumps."""

import re

import pytest
from django.contrib.auth.models import Group, User

from exchange.journal.clock import Witness
from tests.exchange.journal.test_clock import DAY_MS, HOUR_MS, jump
from tests.support.floor import GOLD
from tests.support.services import eventually
from tests.support.venue import Venue, zaraba

PAGE = "/admin/system-clock/"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    venue = Venue(tmp_path_factory.mktemp("jump") / "venue", "--no-bots", env={"ZARABA_UNDERLYINGS": "GLD"})
    try:
        yield venue.start()
    finally:
        venue.kill()


def problems(venue):
    return " ".join(venue.api().get(f"{venue.url}/readyz").json()["problems"])


def clock(venue, *options):
    return zaraba("clock", "--data", venue.folder.path, *options, **venue.env)


def notes(venue):
    batches = venue.journal.history(0, venue.journal.head())
    commands = [record.command for batch in batches for record in batch.records()]
    return [(each.by, each.why) for each in commands if type(each).__name__ == "NoteClockMove"]


def test_ten_days_ahead_for_a_moment_settles_nothing_and_clears_by_itself(venue):
    start_ms, api = venue.journal.now_ms(), venue.api()
    jump(venue.journal, 10 * DAY_MS)
    eventually(lambda: "has jumped 10 days ahead" in problems(venue))
    placed = api.order(GOLD, "buy", api.get(f"/contracts/{GOLD}").json()["reference_price"], account="ALPHA-1")
    assert placed.is_success, placed.text
    assert 'kind="clock_jump"' in venue.api("staff").get(f"{venue.url}/metrics").text
    shown = clock(venue)
    assert (shown.returncode, "10 days ahead, at 2026-08-17" in shown.stdout) == (1, True)
    jump(venue.journal, -10 * DAY_MS)
    eventually(lambda: not problems(venue))
    venue.quiet()
    assert venue.journal.last_time_ms() - start_ms < HOUR_MS
    assert [order["status"] for order in api.get("/orders").json()["items"]] == ["open"]


def test_staff_confirm_a_jump_in_the_admin(venue):
    staff, start_ms = venue.signed_in("staff"), venue.journal.now_ms()
    jump(venue.journal, HOUR_MS)
    eventually(lambda: "Review the jump" in staff.get("/admin/console/").text)
    seen = re.search(r'name="ahead_ms_main" value="(\d+)"', staff.get(PAGE).text)[1]
    assert "required" in staff.submit(PAGE, ahead_ms_main=seen).text
    assert "has changed" in staff.submit(PAGE, ahead_ms_main=DAY_MS, why="Another jump").text
    assert venue.journal.now_ms() - start_ms < HOUR_MS
    assert "has gone 60 minutes ahead" in staff.submit(PAGE, ahead_ms_main=seen, why="It was slow").text
    assert venue.journal.now_ms() - start_ms >= HOUR_MS
    assert "has changed" in staff.submit(PAGE, ahead_ms_main=seen, why="Again").text
    eventually(lambda: notes(venue) == [("staff", "It was slow")])


def test_an_operator_confirms_a_jump_from_the_command_line(venue):
    start_ms = venue.journal.now_ms()
    jump(venue.journal, HOUR_MS)
    eventually(lambda: problems(venue))
    assert clock(venue, "--confirm").returncode == 0
    assert (venue.journal.last_time_ms() - start_ms >= HOUR_MS, problems(venue)) == (True, "")
    assert "nothing to confirm" in clock(venue, "--confirm").stderr


def test_staff_outside_market_operations_see_a_jump_and_cannot_confirm_it(journal, db, client):
    witness, user = Witness("main"), User.objects.create(username="clerk", is_staff=True)
    user.groups.add(Group.objects.get(name="Clearing"))
    client.force_login(user)
    journal.keep_time(witness)
    jump(journal, HOUR_MS)
    journal.keep_time(witness)
    assert "60 minutes" in client.get(PAGE).text
    assert client.post(PAGE, {"ahead_ms_main": HOUR_MS, "why": "Why not"}).status_code == 403
    assert journal.read_clock().ahead_ms


def test_a_step_back_is_logged(venue):
    jump(venue.journal, -HOUR_MS)
    eventually(lambda: "stepped back by 60 minutes" in venue.log.read_text())
    jump(venue.journal, HOUR_MS)
    assert not problems(venue)
