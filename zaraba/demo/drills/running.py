"""Runs one drill at a time, in a thread of the web process. Its report is in Redis, where any process can read it."""

import logging
import threading
import time
from collections.abc import Callable

import msgspec
from django.db import connections

from exchange.connection import journal, journals
from exchange.engine.commands import Tick
from exchange.journal.streams import Journal
from exchange.models import Outbox
from exchange.recording.reader import READERS
from exchange.rulebook.book import RuleError
from zaraba.demo.drills import DRILLS
from zaraba.demo.drills.stage import Briefing, DrillError, Stage

log = logging.getLogger(__name__)

LOCK, REPORT = "zaraba:drill:lock", "zaraba:drill:report"
PATIENCE_S = 60
LOCK_S = 20
POLL_S = 0.02


class Report(msgspec.Struct):
    title: str
    progress: str = "Starting"
    briefing: Briefing | None = None
    problem: str = ""

    @property
    def running(self) -> bool:
        return not (self.briefing or self.problem)


def latest() -> Report | None:
    held, stored = journal().redis.exists(LOCK), journal().redis.get(REPORT)
    report = stored and msgspec.json.decode(stored, type=Report)
    if report and report.running and not held and not journal().redis.exists(LOCK):
        report.problem = "It was interrupted. The clock stays where it had come to"
    return report or None


def start(name: str, by: str) -> None:
    if not journal().redis.set(LOCK, by, nx=True, ex=LOCK_S):
        raise DrillError("Another drill is under way")
    _publish(report := Report(DRILLS[name].title))
    threading.Thread(target=_run, args=(name, by, report), daemon=True).start()


def play(name: str, by: str, caught_up: Callable[[str], object]) -> Briefing:
    """`caught_up` is told of each step, and returns once the venue has done all that follows from it."""
    script = DRILLS[name].script(Stage(by, f"Drill: {DRILLS[name].title}"))
    try:
        while True:
            caught_up(next(script))
    except StopIteration as end:
        return end.value


def _publish(report: Report) -> None:
    journal().redis.set(REPORT, msgspec.json.encode(report))


def _run(name: str, by: str, report: Report) -> None:
    def caught_up(progress: str) -> None:
        report.progress = progress
        _publish(report)
        # The first round has clearing work out a close. The second carries its prices to the engines.
        _go_round()
        _go_round()

    try:
        _go_round()
        report.briefing = play(name, by, caught_up)
    except (DrillError, RuleError) as error:
        report.problem = str(error)
    except Exception:
        log.exception("The drill %s failed", name)
        report.problem = "It failed, and the venue's log says why"
    finally:
        connections.close_all()
        _publish(report)
        journal().redis.delete(LOCK)


def _go_round() -> None:
    """Send a tick behind all that is in the outbox, and wait until every reader has passed it."""
    ticks = [(each, Outbox.queue_for(each.partition, Tick())) for each in journals()]
    deadline = time.monotonic() + PATIENCE_S
    while not all(_passed(each, tick) for each, tick in ticks):
        if time.monotonic() > deadline:
            raise DrillError(f"The venue did not catch up within {PATIENCE_S} s. The console shows what lags")
        journal().redis.expire(LOCK, LOCK_S)
        time.sleep(POLL_S)


def _passed(journal: Journal, tick: Outbox) -> bool:
    tick.refresh_from_db()
    places = journal.redis.hmget(journal.keys.readers, *READERS)
    return tick.sequence is not None and all(int(place or 0) >= tick.sequence for place in places)
