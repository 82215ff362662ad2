"""The first release's venue that 93 of the largest deposits and a huge override had stuck."""

import json
import tarfile
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.services import eventually
from tests.support.venue import Venue, zaraba

UNDERLYINGS = "GLD,PLT"
GOLD, PLATINUM = "GLD-202706", "PLT-202706"


@pytest.mark.parametrize("way", ["folder", "backup"])
def test_a_venue_that_had_overflowed_shows_its_trouble_and_goes_on(way, new_venue, request, tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1-overflowed.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    if way == "folder":
        env = {"DATABASE_URL": ""}
        (tmp_path / "venue").rename(tmp_path / "venue0")
    else:
        env = {"DATABASE_URL": request.getfixturevalue("postgres").url}
        done = zaraba("restore", tmp_path / "backup.zip", "--data", tmp_path / "venue0", **env)
        assert "U+FFFD in terminal_preferences.layout" in done.stdout, done.stderr
    venue = new_venue("--no-bots", "--paused", env=env, at=None)
    venue.quiet()
    [(layout,)] = venue.query("SELECT CAST(layout AS text) FROM terminal_preferences")
    assert json.loads(layout)["pinned"] == ["GLD\0" if way == "folder" else "GLD\ufffd"]
    assert venue.query("SELECT position FROM exchange_product WHERE code = 'PLT'") == [(2**40,)]

    api, staff = venue.api(), venue.signed_in("staff")
    trouble = f"The settlement of GLD for 2026-08-07 is put off: ValueError: A price of 1,000,000,000 for {GOLD}"
    assert trouble in api.get(f"{venue.url}/readyz").text
    assert venue.query("SELECT DISTINCT contract_id FROM clearing_dailyposition") == [(PLATINUM,)]
    staff.submit("/admin/clearing/priceoverride/add/", contract=GOLD, trading_day="2026-08-07", price=21800, why="Due")
    eventually(lambda: api.get(f"{venue.url}/readyz").is_success)
    venue.move_to("08-10T16:00")
    cash = 93 * 10**13 + 1 + 1_250_000_000 + 950 * (5_000 - 80) - 80
    assert Decimal(api.get("/statements/2026-08-10").json()["cash"]) == cash
    assert Decimal(api.get("/margin").json()["cash"]) == cash
    verified = venue.verify()
    assert verified.returncode == 0, verified.stdout
    if way == "folder":
        assert zaraba("backup", tmp_path / "new.zip", "--data", venue.folder.path, **venue.env).returncode == 0
        assert zaraba("restore", tmp_path / "new.zip", "--data", tmp_path / "again", **env).returncode == 0
        balances = "SELECT * FROM clearing_balance ORDER BY account"
        assert Venue(tmp_path / "again").query(balances) == venue.query(balances)
