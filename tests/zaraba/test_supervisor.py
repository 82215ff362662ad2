import os
import sqlite3
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx

from tests.support.services import eventually
from tests.support.venue import is_running, zaraba

ROOT = Path(__file__).parents[2]


def test_the_demo_trades_by_itself_today_and_ctrl_c_stops_all_of_it(new_venue):
    venue = new_venue(at=None, from_nothing=True, env={"ZARABA_UNDERLYINGS": ""})
    assert venue.folder.logins.stat().st_mode & 0o777 == 0o600
    assert venue.login("staff")["password"] in venue.log.read_text()
    assert venue.journal.redis.config_get("append*").items() >= {"appendonly": "yes", "appendfsync": "always"}.items()

    def traded():
        return {item["product"] for item in venue.api().get("/contracts").json()["items"] if item["volume"]}

    eventually(lambda: len(traded()) >= 4, 90)
    eventually(lambda: venue.query("SELECT 1 FROM exchange_trade WHERE id = 1"))
    eventually(lambda: venue.query("SELECT 1 FROM marketmaker_livestatus"))
    children = venue.children()
    assert venue.stop() == 0
    assert not any(map(is_running, children))
    assert "Traceback" not in venue.log.read_text()
    assert venue.verify().stdout.startswith("All agree")
    venue.query("UPDATE exchange_trade SET quantity = 999 WHERE id = 1")
    done = venue.verify()
    assert (done.returncode, "Trade 1" in done.stderr) == (1, True)


def test_a_demo_killed_on_a_weekend_leaves_no_child_and_comes_back_open(new_venue):
    venue = new_venue(at="2026-08-09T12:00")
    assert venue.api().get("/contracts/GLDD").json()["phase"] == "closed"
    children = venue.children()
    venue.process.kill()
    eventually(lambda: not any(map(is_running, children)))
    venue.start()
    assert venue.api().get("/contracts/GLDD").json()["phase"] == "continuous"


def test_serve_has_no_logins_and_runs_on_postgresql_and_an_outside_redis(new_venue, postgres, journal):
    outside = {"DATABASE_URL": postgres.url, "REDIS_URL": journal.url}
    venue = new_venue(command="serve", env=outside)
    assert "createsuperuser" in venue.log.read_text()
    assert httpx.get(f"{venue.url}/healthz", trust_env=False).status_code == 200
    assert not [path for path in (venue.folder.logins, venue.folder.database, venue.folder.journal) if path.exists()]
    assert "holds a real venue" in zaraba("demo", "--data", venue.folder.path).stderr
    assert venue.verify().returncode == 0


def test_a_new_database_is_the_one_that_the_migrations_give(tmp_path):
    def shape(path):
        with sqlite3.connect(path) as database:
            names = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
            columns = {
                name: sorted(row[1:4] for row in database.execute(f"PRAGMA table_info({name})")) for name in names
            }
            others = "SELECT tbl_name, type, count(*) FROM sqlite_master WHERE type != 'table' GROUP BY 1, 2"
            return (
                columns,
                set(database.execute(others)),
                set(database.execute("SELECT app, name FROM django_migrations")),
            )

    zaraba("manage", "migrate", DATABASE_URL=f"sqlite:///{tmp_path}/migrated.sqlite3")
    assert zaraba("prepare", "--data", tmp_path / "new", ZARABA_UNDERLYINGS="GLD").returncode == 0
    assert shape(tmp_path / "new/venue.sqlite3") == shape(tmp_path / "migrated.sqlite3")


def test_the_wheel_carries_all_that_a_venue_needs(new_venue, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    venue = new_venue("--no-bots", from_nothing=True, env={"PYTHONPATH": str(tmp_path / "site"), "PYTHONSAFEPATH": "1"})
    os.rename(tmp_path / "site/zaraba/templates/terminal/tokens.html", tmp_path / "taken.html")
    pages = httpx.Client(base_url=venue.url, trust_env=False)
    assert [pages.get(path).status_code for path in ("/accounts/login/", "/static/terminal/main.js")] == [200, 200]
    assert venue.signed_in("trader1").get("/accounts/tokens/").status_code == 500, "the checkout's files were used"
