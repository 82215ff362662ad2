"""One venue, kept three times: stopped cleanly, backed up while orders flow, and killed with work waiting."""

import json
import os
import shutil
import threading
import time
from itertools import count

import httpx
from django.conf import settings
from django.db import connection
from showing import SETTLED_DAY, accounts_of
from story import ACCOUNTS, BOND, GOLD, GROSS, ONE, SPREAD, SPREADER, TWO, Story

from exchange.engine.commands import NewOrder
from exchange.engine.vocabulary import Condition, Side
from tests.support.floor import moment_ms, scaled
from tests.support.services import eventually
from tests.support.venue import Venue, zaraba

OPTIONS = "--no-bots", "--paused"
FLOWING = "GLD-202612"


def start(path, env, at=None):
    return Venue(path, *OPTIONS, env=env, at=at).start()


def freeze(venue, *roles):
    """With the database held meanwhile, so that none is frozen inside a transaction."""
    database = venue.database()
    database.execute("BEGIN IMMEDIATE")
    for child in venue.children():
        if set(roles) & set(child.cmdline()):
            child.suspend()
            eventually(lambda child=child: child.status() == "stopped")
    database.close()


def applied(venue):
    eventually(lambda: not venue.query("SELECT 1 FROM exchange_outbox WHERE kind = 'command' AND applied IS NULL"))


class Flow(threading.Thread):
    """Orders that trade with each other, until the venue stops answering."""

    def __init__(self, venue):
        super().__init__(daemon=True)
        self.apis, self.acknowledged = [venue.api("trader1"), venue.api("trader2")], []

    def run(self):
        for number in count():
            time.sleep(0.04)
            side, key = ("buy", "sell")[number // 2 % 2 ^ number % 2], f"flow-{number}"
            try:
                self.apis[number % 2].order(FLOWING, side, 21795, client_order_id=key).raise_for_status()
            except httpx.HTTPError:
                return
            self.acknowledged.append([(ONE, TWO)[number % 2], key])

    def goes_on(self):
        before = len(self.acknowledged)
        eventually(lambda: len(self.acknowledged) > before + 10)


def contents(folder):
    skipped = ("lock", "valkey.log", "venue.sqlite3-shm")
    found = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name not in skipped)
    return {f"venue/{path.relative_to(folder)}": path.read_bytes() for path in found}


def answers(venue):
    venue.quiet()
    return accounts_of(venue, ACCOUNTS)


def reopened(path, env):
    """What the release itself shows when it opens that folder."""
    venue = start(path, env)
    try:
        shown = answers(venue)
        venue.verify().check_returncode()
        return shown
    finally:
        venue.kill()


def places(venue):
    """How far each partition's journal and readers had got, and how many entries were waiting for its worker."""
    found = {}
    for journal in venue.journals:
        cursor = journal.redis.xrevrange(journal.keys.events, count=1)[0][1][b"cursor"]
        readers = venue.query(f"SELECT reader, sequence FROM exchange_cursor WHERE partition = '{journal.partition}'")
        waiting = len(journal.waiting(cursor, 100, 0))
        found[journal.partition] = {"head": journal.head(), "waiting": waiting, "readers": dict(readers)}
    return found


def archives():
    path, env = settings.FOLDER.path, {name: os.environ[name] for name in ("ZARABA_UNDERLYINGS", "ZARABA_PARTITIONS")}
    venue, made = start(path, env, f"{SETTLED_DAY}T09:00:00"), {}

    def keep(name, files, accounts, **more):
        stored = {"settings": env, "books": books[name], "accounts": accounts, **more}
        made[f"format-1-{name}"] = files | {"answers.json": json.dumps(stored, indent=1).encode()}

    try:
        venue.quiet()
        story, books = Story(venue), {}
        story.open_accounts()
        story.first_day()
        story.second_morning()
        shown, books["stopped"] = answers(venue), story.books[:]
        connection.close()
        assert venue.stop() == 0
        keep("stopped", contents(path), shown)

        venue.start()
        story.trades_to_correct()
        freeze(venue, "clearing", "meter")
        story.corrections()
        applied(venue)
        story.second_afternoon()
        story.set_clock(moment_ms("08-27T15:45"))
        story.set_clock(moment_ms("08-27T17:30"))
        story.note_books()
        flow = Flow(venue)
        flow.start()
        flow.goes_on()
        before_backup, books["backup"] = flow.acknowledged[:], story.books[:]
        zaraba("backup", path.with_name("backup.zip"), "--data", path, **env).check_returncode()

        freeze(venue, "recorder")
        story.fund(GROSS, 5_000_000)
        story.rest(TWO, BOND, "sell", "127.2", 2, key="unrecorded")
        flow.goes_on()
        books["killed"] = story.books[:]
        freeze(venue, "worker")
        waiting = [
            NewOrder(ONE, "waiting-bid", GOLD, Side.BUY, scaled(21690), 2, Condition.GTC),
            NewOrder(TWO, "waiting-bond", BOND, Side.BUY, scaled("126.9"), 1, Condition.GTC),
            NewOrder(SPREADER, "waiting-refused", SPREAD, Side.BUY, scaled(2000), 500),
        ]
        for order in waiting:
            venue.journals[order.symbol == BOND].append(order)
        eventually(lambda: places(venue)["main"]["waiting"] > 2)
        behind = places(venue)
        connection.close()
    finally:
        venue.kill()

    killed = contents(path)
    shutil.copytree(path, path.with_name("again"), ignore=shutil.ignore_patterns("*.sock"))
    keep("killed", killed, reopened(path.with_name("again"), env), acknowledged=flow.acknowledged, places=behind)
    zaraba("restore", path.with_name("backup.zip"), "--data", path.with_name("restored"), **env).check_returncode()
    backup = {"backup.zip": path.with_name("backup.zip").read_bytes()}
    keep("backup", backup, reopened(path.with_name("restored"), env), acknowledged=before_backup)
    return made
