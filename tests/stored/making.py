"""A small venue in today's format, with what it answered."""

import json
import tarfile
from pathlib import Path

from tests.support.services import eventually
from tests.support.venue import Venue, zaraba
from tests.terminal.fix.peer import Peer, order

SETTINGS = {"ZARABA_UNDERLYINGS": "GLD,PLT", "ZARABA_PARTITIONS": "white=PLT"}
GOLD, PLATINUM = "GLD-202706", "PLT-202706"
ROUTES = ("/orders", "/fills", "/positions", "/margin", "/statements/2026-08-07", f"/book/{GOLD}", f"/book/{PLATINUM}")


def trade(venue):
    """A settled day, and then a day with open orders, a stop, and a FIX session that has a fill yet to hear of."""
    one, two = venue.api("trader1"), venue.api("trader2")
    for symbol, price in ((GOLD, 21795), (PLATINUM, 8750)):
        one.order(symbol, "sell", price, 3).raise_for_status()
        two.order(symbol, "buy", price, 2).raise_for_status()
        one.order(symbol, "buy", price - 10, 2, client_order_id=f"kept-{symbol}", condition="GTC").raise_for_status()
    venue.move_to("15:45")
    venue.move_to("08-10T09:00")
    one.order(GOLD, "sell", 21790, client_order_id="stop", stop_price=21785).raise_for_status()
    peer = Peer(venue, "maker", name="STORED")
    peer.log_on()
    peer.send("D", order("by-fix", GOLD, 2, 21800))
    peer.expect("35=8|150=0")
    peer.send("5")
    peer.expect("35=5")
    two.order(GOLD, "buy", 21800).raise_for_status()
    venue.quiet()
    eventually(lambda: venue.query("SELECT 1 FROM exchange_journalsegment"))


def without_owner(entry):
    if Path(entry.name).name in ("lock", "valkey.log") or entry.name.endswith("-shm"):
        return None
    return entry.replace(uid=0, gid=0, uname="", gname="", deep=False)


def store(target, scratch):
    venue = Venue(scratch / "venue", "--no-bots", "--paused", "--fix-port", "0", env=SETTINGS).start()
    try:
        venue.quiet()
        trade(venue)
        answers = {route: venue.api().get(route).raise_for_status().json() for route in ROUTES}
        zaraba("backup", scratch / "backup.zip", "--data", venue.folder.path, **SETTINGS).check_returncode()
    finally:
        venue.kill()
    (scratch / "answers.json").write_text(json.dumps({"settings": SETTINGS, "answers": answers}, indent=1))
    with tarfile.open(target, "x:xz") as archive:
        for name in ("venue", "backup.zip", "answers.json"):
            archive.add(scratch / name, name, filter=without_owner)
