"""Moving the demo's clock, which only ever goes forward."""

from datetime import timedelta
from typing import Literal

from exchange.connection import journals
from exchange.engine.commands import NoteClockMove
from exchange.engine.rules import Session
from exchange.engine.units import to_datetime
from exchange.journal.streams import Journal
from exchange.models import Product, Schedule
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.days import Calendar
from exchange.rulebook.timetable import sessions

Target = Literal["phase", "close", "day", "open"]
LOOK_AHEAD = timedelta(20)


def coming_sessions(now_ms: int, schedule: Schedule | None = None) -> list[Session]:
    """The session under way, if any, and those after it. By default, those of the first product."""
    today = to_datetime(now_ms).date()
    schedule = schedule or Product.objects.all()[0].schedule
    found = sessions(Calendar(Rulebook.stored()), schedule, today, today + LOOK_AHEAD)
    if not (coming := [session for session in found if session.close_ms > now_ms]):
        raise RuleError(f"{schedule.code} has no session in the next {LOOK_AHEAD.days} days")
    return coming


def time_of(target: Target, now_ms: int, coming: list[Session]) -> int:
    """The next phase; the end of this trading day; the opening of the next day session; or the next time to trade."""
    current = coming[0]
    if target == "phase":
        return current.phase_at(now_ms)[1]
    if target == "close":
        return max(session.close_ms for session in coming if session.trading_day == current.trading_day)
    if target == "open":
        return max(now_ms, next((each for each in coming if each.pre_close_ms > now_ms), current).open_ms)
    firsts = (each for each in coming if each.lists_contracts and each.open_ms > now_ms and not each.continues(current))
    return (current if current.lists_contracts and current.open_ms > now_ms else next(firsts, coming[-1])).open_ms


def move(journal: Journal, time_ms: int, by: str, why: str, mode: Literal["pause", "run", "keep"] = "keep") -> None:
    """The other partitions follow that journal's clock."""
    time_ms = journal.set_clock(time_ms, mode)
    for each in journals():
        each.set_clock(time_ms, mode)
        each.append(NoteClockMove(by, why))
