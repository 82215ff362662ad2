"""No failure is silent. Triggers in the venue's own SQLite make its writes fail."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from tests.support.services import eventually
from tests.support.venue import Venue, zaraba

GOLD, PLATINUM = "GLD-202706", "PLT-202706"
SETTINGS = {"ZARABA_UNDERLYINGS": "GLD,PLT", "ZARABA_STALL_SECONDS": "3"}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    running = Venue(tmp_path_factory.mktemp("troubles") / "venue", "--no-bots", "--paused", env=SETTINGS)
    try:
        running.staff = running.start().signed_in("staff")
        yield running
    finally:
        running.kill()


def readiness(venue):
    answer = venue.api().get(f"{venue.url}/readyz")
    assert answer.status_code == (503 if answer.json()["problems"] else 200)
    return "\n".join(answer.json()["problems"])


def shown(venue, *texts):
    eventually(lambda: all(text in readiness(venue) for text in texts))
    verified, metrics = venue.verify(), venue.api("staff").get(f"{venue.url}/metrics").text
    assert (verified.returncode, "All agree" in verified.stdout, "zaraba_troubles 0" in metrics) == (1, False, False)
    for place in (verified.stdout, metrics, venue.staff.get("/admin/console/").text):
        assert all(text in place for text in texts), place


def all_is_well(venue):
    eventually(lambda: not readiness(venue))
    venue.quiet()


@contextmanager
def refusing(venue, *writes):
    for number, write in enumerate(writes):
        venue.query(f"CREATE TRIGGER fault{number} BEFORE {write} BEGIN SELECT RAISE(ABORT, 'Bad block'); END")
    yield
    for number in range(len(writes)):
        venue.query(f"DROP TRIGGER fault{number}")


def cross(venue, symbol, price):
    for user, side in (("trader1", "buy"), ("trader2", "sell")):
        venue.api(user).order(symbol, side, price).raise_for_status()


def failing(role):
    return f"{role} is failing: IntegrityError: Bad block"


def test_a_failing_role_shows_with_its_error_stops_no_other_and_recovers(venue):
    writes = [f"UPDATE ON exchange_cursor WHEN new.reader = '{name}'" for name in ("clearing", "meter")]
    with refusing(venue, *writes, "UPDATE OF sent ON exchange_outbox"):
        venue.staff.submit("/admin/exchange/intervention/add/", action="resume", target="GLD", why="A test")
        cross(venue, GOLD, 21795)
        shown(venue, failing("Clearing"), failing("The meter"), failing("The relay"))
        eventually(lambda: venue.query("SELECT 1 FROM exchange_trade"))
    with refusing(venue, "INSERT ON exchange_order"):
        cross(venue, PLATINUM, 8750)
        eventually(lambda: failing("The recorder") in readiness(venue))
    all_is_well(venue)


def test_a_reader_that_stands_still_with_work_waiting_shows(venue):
    (clearing := venue.role("clearing")).suspend()
    try:
        venue.api().order(GOLD, "buy", 21700).raise_for_status()
        shown(venue, "Clearing has not advanced for 3 s")
    finally:
        clearing.resume()
    all_is_well(venue)


def test_a_slow_start_with_work_waiting_is_no_stall(venue):
    venue.role("meter").suspend()
    venue.api().order(GOLD, "buy", 21700).raise_for_status()
    eventually(lambda: "The meter has not advanced" in readiness(venue))
    venue.kill()
    with closing(sqlite3.connect(venue.folder.database)) as database, ThreadPoolExecutor() as pool:
        database.execute("BEGIN IMMEDIATE")
        starting = pool.submit(venue.start)
        try:
            eventually(lambda: venue.process.poll() is None and venue.role("web"))
            assert readiness(venue) == "Partition main has no matching worker"
        finally:
            database.rollback()
        starting.result()
    all_is_well(venue)


def test_a_product_that_cannot_settle_shows_stops_no_other_and_is_made_good_once(venue):
    cross(venue, GOLD, 21800)
    cross(venue, PLATINUM, 8750)
    fees = "SELECT contract_id, COUNT(*) FROM clearing_entry WHERE kind = 'trading_fee' GROUP BY 1 ORDER BY 1"
    writes = f"INSERT ON clearing_entry WHEN new.contract_id = '{GOLD}'", "INSERT ON exchange_journalsegment"
    with refusing(venue, *writes):
        venue.move_to("16:00")
        shown(venue, "settlement of GLD for 2026-08-07 is put off: IntegrityError: Bad block", failing("The archivist"))
        assert venue.query(fees) == [(PLATINUM, 2)]
        venue.role("clearing").kill()
    all_is_well(venue)
    venue.move_to("08-10T09:00")
    assert venue.query(fees) == [(GOLD, 2), (PLATINUM, 2)]


def test_a_layout_with_nul_is_refused(venue):
    headers = {"X-CSRFToken": venue.staff.cookies["csrftoken"]}
    for layout in ({"pinned": ["GLD\0"]}, {"notices_seen": {"\0": 1}}):
        answer = venue.staff.post("/accounts/layout/", json=layout, headers=headers)
        assert (answer.status_code, "NUL" in answer.text) == (400, True)


def test_a_database_that_lost_commits_stops_the_venue_until_they_are_back(venue, tmp_path):
    def copy(source, target):
        with closing(sqlite3.connect(source, timeout=30)) as old, closing(sqlite3.connect(target, timeout=30)) as new:
            old.backup(new)

    cross(venue, GOLD, 21810)
    venue.quiet()
    # The archivist is held up, so that no commit follows the whole copy.
    with refusing(venue, "INSERT ON exchange_journalsegment"):
        copy(venue.folder.database, tmp_path / "early")
        venue.move_to("08-10T16:00")
        cash = venue.api().get("/margin").json()["cash"]
        copy(venue.folder.database, tmp_path / "whole")
        copy(tmp_path / "early", venue.folder.database)
        assert venue.process.wait(60) != 0
        assert "has lost commits" in venue.log.read_text()
        for command in (["demo", "--port", 0], ["verify"], ["backup", tmp_path / "backup.zip"]):
            done = zaraba(*command, "--data", venue.folder.path, **SETTINGS)
            assert done.returncode != 0
            assert "has lost commits" in done.stderr
            assert "restore a backup" in done.stderr
        copy(tmp_path / "whole", venue.folder.database)
    assert "lost commits" not in venue.verify().stdout
    venue.arguments = venue.arguments[:-2]
    all_is_well(venue.start())
    assert venue.api().get("/margin").json()["cash"] == cash
    assert venue.verify().returncode == 0
