import re

import pytest
from django.contrib.auth.models import User

from exchange.models import Intervention, Token, Trader
from exchange.models.participants import accounts_of
from terminal import access
from tests.support.floor import GOLD, moment_ms
from tests.support.forms import add, url_of


def control(client, action, target, **figures):
    return add(client, Intervention, action=action, target=target, why="A drill", **figures)


def test_a_control_is_journalled_with_who_and_why(house, admin_client):
    assert control(admin_client, "halt", "gld-202706") == {}
    assert house.run() == [f"halted {GOLD} staff"]
    [record] = house.journal.batches(house.journal.head() - 1)[0].records()
    assert (record.command.by, record.command.why) == ("admin", "A drill")
    assert Intervention.objects.get().outbox.outcome == "Done"


def test_each_control_has_its_effect(house, admin_client):
    steps = [
        (("set_reference", "GLD"), {"price": "21,000"}, lambda: house.limits() == "19950 22050"),
        (("set_limits", "OSE"), {"percent": 1}, lambda: house.limits() == "20790 21210"),
        (("set_limits", GOLD), {"lower_limit": 20000}, lambda: house.limits() == "20000 21210"),
        (("restore_limits", "*"), {}, lambda: house.limits() == "19950 22050"),
        (("set_breaker_reference", GOLD), {"price": 21500}, lambda: house.market.breaker_reference == 215_000_000),
        (("prohibit", "GLD"), {}, lambda: house.market.proprietary_ban),
        (("permit", "GLD"), {}, lambda: not house.market.proprietary_ban),
        (("suspend", "PA"), {}, lambda: house.state.suspended == ["PA"]),
        (("reinstate", "PA"), {}, lambda: not house.state.suspended),
        (("halt", "*"), {}, lambda: not house.market.matching),
        (("resume", "*"), {}, lambda: house.market.matching),
    ]
    for words, figures, holds in steps:
        assert control(admin_client, *words, **figures) == {}
        house.run()
        assert holds(), words


def test_the_engines_refusal_is_shown_to_staff(house, admin_client):
    control(admin_client, "resume", GOLD)
    house.run()
    assert "Refused: Staff have not halted" in admin_client.get(url_of(Intervention, "changelist")).text


@pytest.mark.parametrize(
    ("action", "target", "figures", "field"),
    [
        ("halt", "NOPE", {}, "target"),
        ("suspend", "GLD", {}, "target"),
        ("set_reference", "GLD", {}, "price"),
        ("halt", "GLD", {"price": 1}, "price"),
        ("set_limits", "GLD", {"upper_limit": 1}, "target"),
    ],
)
def test_a_control_that_makes_no_sense_is_refused(house, admin_client, action, target, figures, field):
    assert list(control(admin_client, action, target, **figures)) == [field]


def test_staff_move_the_demos_clock_by_phase_close_and_day(house, admin_client, settings):
    assert admin_client.get("/admin/clock/").status_code == 404
    settings.DEMO = True
    for action, time in [("phase", "15:40"), ("close", "15:45"), ("day", "08-10T08:45"), ("day", "08-12T08:45")]:
        admin_client.post("/admin/clock/", {"action": action})
        house.run()
        assert house.state.now_ms == moment_ms(time)


def test_a_trader_gets_only_accounts_of_their_participant(house, admin_client):
    user = User.objects.create(username="someone")
    assert "belongs to PB" in add(admin_client, Trader, user=user.pk, participant="PA", accounts=["A", "B"])["accounts"]
    assert add(admin_client, Trader, user=user.pk, participant="PA", accounts=["A"]) == {}
    assert [account.code for account in accounts_of(user.pk)] == ["A"]


def test_a_token_is_shown_once_and_stored_hashed(house, admin_client, admin_user):
    add(admin_client, Token, user=admin_user.pk, name="A bot")
    secret = re.search(r"zrb_[\w-]+", admin_client.get("/admin/").text)[0]
    assert access.by_token(secret).username == "admin"
    assert secret not in str(Token.objects.values().get()) + admin_client.get("/admin/").text
