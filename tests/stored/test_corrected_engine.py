"""A stored venue under later engines, whose checks are stricter and whose refusals are worded anew."""

import os
import re
import shutil
from pathlib import Path

import exchange
from tests.stored.first_release.showing import accounts_of
from tests.stored.opening import OPTIONS, answers_of, check_accounts, check_past_books, unpack, verify

GOLD = "GLD-202706"
SOURCE = Path(exchange.__file__).parent
STRICTER = """
from exchange.engine.refusals import Why as _Why

_enter = enter


def enter(state, request):
    if state.deciding and request.quantity > {most}:
        raise _Why.OVER_QUANTITY_CAP(quantity=request.quantity, most={most})
    _enter(state, request)
"""
REWORDED = """
from exchange.engine.sentences import TEMPLATES as _TEMPLATES

_TEMPLATES["off_tick"] = {words!r}
"""


def corrected_engine(folder, most_lots, off_tick, editions_on):
    """The settings that run a corrected copy of the engine."""
    engine = shutil.copytree(SOURCE, folder / "exchange") / "engine"
    for name, more in (("orders", STRICTER.format(most=most_lots)), ("refusals", REWORDED.format(words=off_tick))):
        with (engine / f"{name}.py").open("a") as module:
            module.write(more)
    state = engine / "state.py"
    text, found = re.subn(r"^EDITION = \d+", rf"\g<0> + {editions_on}", state.read_text(), flags=re.M)
    assert found == 1
    state.write_text(text)
    return {"PYTHONPATH": os.pathsep.join(map(str, [folder, SOURCE.parent])), "PYTHONSAFEPATH": "1"}


def test_stricter_checks_and_new_words_hold_for_new_orders_and_leave_the_past(new_venue, new_database, tmp_path):
    stored = answers_of("format-1-killed")
    env = unpack("format-1-killed", tmp_path / "venue0", new_database)
    env |= corrected_engine(tmp_path / "next", 4, "Prices go by {tick}, so {price} is none", editions_on=0)
    venue = new_venue(*OPTIONS, env=env, at=None)
    venue.quiet()
    one = venue.api("trader1")
    check_accounts(accounts_of(venue, stored["accounts"]), stored["accounts"])
    assert one.get("/orders/kept").json()["quantity"] == 6
    assert one.order(GOLD, "buy", 21700, 6).json()["reason"] == "order_too_large"
    assert one.order(GOLD, "buy", 21700, 4, client_order_id="four").json()["status"] == "open"
    off_tick = one.order(GOLD, "buy", "21700.5", client_order_id="half")
    assert off_tick.json()["message"] == "Prices go by 1, so 21700.5 is none"
    check_past_books(venue, stored["books"])
    verify(venue)
    venue.kill()

    venue.env |= corrected_engine(tmp_path / "after", 1, "{price} falls between ticks of {tick}", editions_on=1)
    venue.start().quiet()
    assert one.order(GOLD, "buy", 21700, 4).json()["reason"] == "order_too_large"
    assert one.order(GOLD, "buy", 21700, 1).json()["status"] == "open"
    assert [21700, 6 + 4 + 1] in [[int(price), lots] for price, lots in one.get(f"/book/{GOLD}").json()["bids"]]
    off_tick = one.order(GOLD, "buy", "21700.5", client_order_id="half")
    assert off_tick.json()["message"] == "21700.5 falls between ticks of 1"
    check_past_books(venue, stored["books"])
    verify(venue)
