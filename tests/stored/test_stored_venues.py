"""What users stored with any release opens whole, trades on and verifies."""

import json
import tarfile
from pathlib import Path

import pytest

from tests.support.venue import zaraba
from tests.terminal.fix.peer import Peer

GOLD, PLATINUM = "GLD-202706", "PLT-202706"


def as_far_as(found, stored):
    """`found` without the fields that a later release has added. A book's sequence moves on with each start."""
    if isinstance(stored, dict):
        return {name: old if name == "sequence" else as_far_as(found[name], old) for name, old in stored.items()}
    if isinstance(stored, list):
        return [as_far_as(*pair) for pair in zip(found, stored, strict=True)]
    return found


@pytest.mark.parametrize("way", ["folder", "backup"])
@pytest.mark.parametrize("name", ["format-1"])
def test_a_stored_venue_opens_trades_on_and_verifies(name, way, new_venue, new_database, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    stored = json.loads((tmp_path / "answers.json").read_text())
    if way == "folder":
        env = stored["settings"] | {"DATABASE_URL": ""}
        (tmp_path / "venue").rename(tmp_path / "venue0")
    else:
        env = stored["settings"] | new_database()
        done = zaraba("restore", tmp_path / "backup.zip", "--data", tmp_path / "venue0", **env)
        assert done.returncode == 0, done.stderr
    venue = new_venue("--no-bots", "--paused", "--fix-port", "0", env=env, at=None)
    venue.quiet()
    one, two = venue.api("trader1"), venue.api("trader2")
    for route, answer in stored["answers"].items():
        assert as_far_as(one.get(route).json(), answer) == answer

    if way == "folder":
        peer = Peer(venue, "maker", name="STORED")
        peer.log_on(number=4)
        peer.expect("35=8|150=F|11=by-fix|31=21800")
        peer.socket.close()
    assert one.order(GOLD, "buy", 21700, client_order_id="stop").json()["reason"] == "duplicate_order"
    for symbol, price in ((GOLD, 21785), (PLATINUM, 8740)):
        assert two.order(symbol, "sell", price).json()["status"] == "filled"
    assert one.get(f"/book/{GOLD}").json()["asks"] == [["21790", 1]]  # The stop has been triggered.
    venue.move_to("08-10T15:45")
    venue.move_to("08-12T09:00")
    assert (one.position(GOLD), one.position(PLATINUM)) == (-1, -1)
    assert one.get("/statements/2026-08-10").json()["cash"] == one.get("/margin").json()["cash"]
    verified = venue.verify()
    assert verified.returncode == 0, verified.stdout
