"""A venue of the first release goes on under today's code, however it was left.

Each holds what today's checks would refuse: see first_release/story.py.
"""

import pytest

from tests.stored.first_release.showing import accounts_of, user_of
from tests.stored.opening import OPTIONS, answers_of, check_accounts, check_past_books, succeed, unpack, verify

GOLD, BOND = "GLD-202706", "JBL-202609"


def check_nothing_acknowledged_is_lost(venue, stored):
    for code in {code for code, _ in stored.get("acknowledged", ())}:
        orders = venue.api(user_of(code)).get("/orders", params={"status": "all", "limit": 1000}).json()["items"]
        known = {order["client_order_id"] for order in orders}
        assert known >= {key for account, key in stored["acknowledged"] if account == code}


def trade_on(venue):
    """Against orders that the first release took, in both partitions."""
    one, two = venue.api("trader1"), venue.api("trader2")
    before = one.position(GOLD), one.position(BOND)
    assert one.order(GOLD, "buy", 21600, client_order_id="kept").json()["reason"] == "duplicate_order"
    one.patch("/orders/kept", json={"price": "21761"}).raise_for_status()
    assert two.order(GOLD, "sell", 21761, 2).json()["status"] == "filled"
    assert one.order(BOND, "sell", "126.95", 3).json()["status"] == "filled"
    assert (one.position(GOLD), one.position(BOND)) == (before[0] + 2, before[1] - 3)
    assert one.order(GOLD, "buy", 21700, account="ALPHA-CALLED").json()["reason"] == "margin_call"
    assert one.delete("/orders/far-spread", params={"account": "ALPHA-SPREAD"}).json()["status"] == "cancelled"


@pytest.mark.parametrize("name", ["format-1-stopped", "format-1-killed", "format-1-backup"])
def test_a_venue_catches_up_shows_its_past_and_trades_on(name, new_venue, new_database, tmp_path):
    stored = answers_of(name)
    env = unpack(name, tmp_path / "venue0", new_database)
    venue = new_venue(*OPTIONS, env=env, at=None)
    venue.quiet()
    found = accounts_of(venue, stored["accounts"])
    check_accounts(found, stored["accounts"])
    for code, before_any_lag in answers_of("format-1-stopped")["accounts"].items():
        assert found[code]["notices"].items() >= before_any_lag["notices"].items()
    check_nothing_acknowledged_is_lost(venue, stored)
    check_past_books(venue, stored["books"])

    trade_on(venue)
    # The last of these days brings the delivery of August's gold, and the expiry of the options.
    for time in ("08-27T15:45", "08-28T15:45", "08-31T15:45", "09-01T09:00"):
        venue.move_to(time)
    one = venue.api("trader1")
    assert one.get("/statements/2026-08-31").json()["cash"] == one.get("/margin").json()["cash"]
    later = accounts_of(venue, stored["accounts"])
    assert not [symbol for account in later.values() for symbol in account["positions"] if "JBLOP" in symbol]
    if name == "format-1-killed":
        check_it_restarts_and_restores(venue, new_venue, stored, later, stored["settings"] | new_database(), tmp_path)
    else:
        verify(venue)


def check_it_restarts_and_restores(venue, new_venue, stored, accounts, new_env, tmp_path):
    succeed("backup", tmp_path / "again.zip", "--data", venue.folder.path, **venue.env)
    venue.kill()
    venue.start().quiet()
    assert accounts_of(venue, accounts) == accounts
    verify(venue)
    venue.kill()

    succeed("restore", tmp_path / "again.zip", "--data", tmp_path / "venue1", **new_env)
    restored = new_venue(*OPTIONS, env=new_env, at=None)
    restored.quiet()
    assert accounts_of(restored, accounts) == accounts
    check_past_books(restored, stored["books"][::3])
    verify(restored)


def test_the_killed_venue_was_left_with_every_reader_behind_and_commands_waiting():
    for place in answers_of("format-1-killed")["places"].values():
        assert place["waiting"] > 0
        assert place["readers"]["clearing"] < place["readers"]["recorder"] < place["head"]
        assert place["readers"]["meter"] < place["head"]
