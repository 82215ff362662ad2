import gc
import os
import shutil
import uuid
from pathlib import Path

import environ
import pytest
from django.db import connections

from exchange import connection
from exchange.admin import controls
from exchange.rulebook.shipped import load_shipped
from terminal.hub import the_hub
from tests.support.floor import Floor
from tests.support.house import House
from tests.support.services import run_postgres, run_valkey
from tests.support.venue import Venue, zaraba
from zaraba.cli import COLLECTOR_THRESHOLDS

gc.set_threshold(*COLLECTOR_THRESHOLDS)
SLOW_FOLDERS = {"browser", "stored", "zaraba"}


def pytest_collection_modifyitems(items):
    """Slow files go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in SLOW_FOLDERS)


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        load_shipped()


@pytest.fixture(autouse=True)
def _own_hub():
    """A page that is asked for in this process starts a hub, on that request's event loop and that test's journal."""
    yield
    the_hub.cache_clear()


@pytest.fixture
def floor():
    return Floor()


@pytest.fixture(scope="session")
def valkey_url(tmp_path_factory):
    with run_valkey(tmp_path_factory.mktemp("valkey")) as url:
        yield url


@pytest.fixture
def journal(valkey_url, settings):
    settings.REDIS_URL = valkey_url
    journal = connection.journal()
    journal.redis.flushall()
    return journal


@pytest.fixture
def underlyings(request):
    """Each end of day settles every product on offer, so a module names those that it needs. "" is all."""
    return getattr(request.module, "UNDERLYINGS", "GLD,DGOLD")


@pytest.fixture
def house(db, journal, monkeypatch, settings, underlyings):
    settings.UNDERLYINGS = underlyings.split(",") if underlyings else []
    monkeypatch.setattr(controls, "ANSWER_WITHIN_S", 0)
    return House()


@pytest.fixture
def postgres():
    with run_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def new_database():
    """With ZARABA_TEST_POSTGRES set, every test's database is PostgreSQL. Gives the settings of a new, empty one."""
    if not os.environ.get("ZARABA_TEST_POSTGRES"):
        yield dict
        return
    with run_postgres() as server:

        def create():
            server.run("createdb", "-h", server.home, "-U", "zaraba", name := f"venue{uuid.uuid4().hex}")
            return {"DATABASE_URL": server.url.removesuffix("postgres") + name}

        yield create


@pytest.fixture(scope="session")
def django_db_modify_db_settings(new_database):
    if url := new_database().get("DATABASE_URL"):
        connections.settings["default"].update(environ.Env.db_url_config(url), OPTIONS={})
        del connections["default"]


@pytest.fixture(scope="session")
def loaded_database(tmp_path_factory):
    """SQLite with the tables and the shipped rulebook, which take a new venue a third of its start."""
    path = tmp_path_factory.mktemp("loaded") / "venue.sqlite3"
    code = "from zaraba.commands.venue import *; migrate(); load_shipped(); connection.close()"
    assert zaraba("manage", "shell", "-c", code, DATABASE_URL=f"sqlite:///{path}").returncode == 0
    return path


@pytest.fixture
def new_venue(tmp_path, underlyings, new_database, loaded_database):
    """Starts demos of the test's own, and kills them afterwards. One `from_nothing` makes its own tables."""
    started = []

    def start(*options, env=(), from_nothing=False, **more):
        env = {"ZARABA_UNDERLYINGS": underlyings, **new_database(), **dict(env)}
        started.append(Venue(tmp_path / f"venue{len(started)}", *options, env=env, **more))
        if not (from_nothing or env.get("DATABASE_URL") or started[-1].folder.path.exists()):
            started[-1].folder.path.mkdir()
            shutil.copy(loaded_database, started[-1].folder.database)
            if "--no-bots" in options:
                # A venue answers before its readers have started, and on a busy machine they take seconds.
                started[-1].start().quiet()
                return started[-1]
        return started[-1].start()

    yield start
    for venue in started:
        venue.kill()


@pytest.fixture(scope="module")
def venue(tmp_path_factory, new_database, loaded_database):
    """One quiet demo for a file's tests that change no rule. Each takes a contract of its own."""
    running = Venue(tmp_path_factory.mktemp("shared") / "venue", "--no-bots", "--fix-port", "0", env=new_database())
    if not running.env:
        running.folder.path.mkdir()
        shutil.copy(loaded_database, running.folder.database)
    try:
        running.start().quiet()
        yield running
    finally:
        running.kill()


@pytest.fixture(scope="session")
def market_data():
    """Real exchange data, which cannot be shipped."""
    if not os.environ.get("ZARABA_MARKET_DATA"):
        pytest.skip("ZARABA_MARKET_DATA is not set")
    return Path(os.environ["ZARABA_MARKET_DATA"])
