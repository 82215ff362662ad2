"""A venue whose clearing could not get past an overflow, and its backup."""

import tempfile
from pathlib import Path

from exchange.engine.commands import Tick
from tests.support.floor import moment_ms
from tests.support.services import eventually
from tests.support.venue import Venue, zaraba

SETTINGS = {"ZARABA_UNDERLYINGS": "GLD,PLT", "ZARABA_PARTITIONS": ""}
GOLD, PLATINUM = "GLD-202706", "PLT-202706"
FUNDS = """
from clearing import funding
from exchange.connection import venue_now
staff = User.objects.get(username="staff")
for user, amount in [("trader2", 10**10)] + [("trader1", 10**13)] * 93 + [("trader1", 1)]:
    account = Trader.objects.get(user__username=user).accounts.get(capacity="proprietary")
    funding.approve(AssetRequest.objects.create(account=account, amount=amount, by=staff, asked=venue_now()), staff)
"""
SLIPS = """
staff = User.objects.get(username="staff")
PriceOverride.objects.create(contract_id="GLD-202706", trading_day="2026-08-07", price=10**9, why="A slip", by=staff)
Product.objects.filter(code="PLT").update(position=2**40)
"""


def get_stuck(scratch):
    venue = Venue(scratch / "venue", "--no-bots", "--paused", env=SETTINGS).start()
    try:
        venue.quiet()
        venue.run(FUNDS)
        venue.quiet()
        for symbol, price, lots in [(GOLD, 21795, 475), (GOLD, 21795, 475), (PLATINUM, 8750, 1)]:
            venue.api("trader1").order(symbol, "buy", price, lots).raise_for_status()
            venue.api("trader2").order(symbol, "sell", price, lots).raise_for_status()
        pages = venue.signed_in("trader1")
        headers = {"X-CSRFToken": pages.cookies["csrftoken"]}
        pages.post("/accounts/layout/", json={"pinned": ["GLD\0"]}, headers=headers).raise_for_status()
        venue.run(SLIPS)
        venue.quiet()
        venue.journal.set_clock(moment_ms("16:00"))
        venue.journal.append(Tick())
        eventually(lambda: "OverflowError" in venue.log.read_text())
        zaraba("backup", scratch / "backup.zip", "--data", venue.folder.path, **SETTINGS).check_returncode()
        venue.stop()
    finally:
        venue.kill()


def archives():
    with tempfile.TemporaryDirectory() as folder:
        get_stuck(scratch := Path(folder))
        kept = [
            path for path in scratch.rglob("*") if path.is_file() and not path.name.endswith(("lock", ".log", "-shm"))
        ]
        return {"format-1-overflowed": {str(path.relative_to(scratch)): path.read_bytes() for path in kept}}
