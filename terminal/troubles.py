"""All that is wrong with the venue and needs somebody. `/readyz`, `verify`, the console and the metrics show it."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import NamedTuple

from django.conf import settings
from django.db import Error as DatabaseError

from clearing.models import Setback
from exchange import jumps
from exchange.connection import journals
from exchange.journal.layout import MAIN
from exchange.journal.pulses import Pulses
from exchange.journal.server import UNREACHABLE
from exchange.models import Outbox, Partition
from exchange.recording.reader import READERS, lost_commits
from exchange.relay import Relay


class Kind(StrEnum):
    FAILING = "failing"
    STALLED = "stalled"
    UNREACHABLE = "unreachable"
    LOST_COMMITS = "lost_commits"
    PUT_OFF = "put_off"
    RULES_REFUSED = "rules_refused"
    CLOCK_JUMP = "clock_jump"


class Trouble(NamedTuple):
    kind: Kind
    subject: str
    """A role, a server or a product."""
    text: str
    """It stays the same while the trouble does, since it is also a metric's label."""
    partition: str = MAIN


def troubles() -> list[Trouble]:
    """Empty when all is well. It blocks, and lists a server that is away instead of raising."""
    found: list[Trouble] = []
    away: set[str] = set()
    for source in SOURCES:
        try:
            found.extend(source())
        except DatabaseError:
            away.add("database")
        except UNREACHABLE:
            away.add("redis")
        if "redis" in away:
            break  # Each further call could wait out a timeout.
    return found + [Trouble(Kind.UNREACHABLE, server, _AWAY[server]) for server in sorted(away)]


def _named(role: str, partition: str) -> str:
    name = "Clearing" if role == "clearing" else f"The {role}"
    return name if partition == MAIN else f"{name} of partition {partition}"


def _stalled(role: str, partition: str, work: str) -> Trouble:
    text = f"{_named(role, partition)} has not advanced for {settings.STALL_S} s, with {work}"
    return Trouble(Kind.STALLED, role, text, partition)


def _of_roles() -> Iterator[Trouble]:
    for journal in journals():
        pulses, partition = Pulses(journal), journal.partition
        failures = pulses.failures()
        for role, error in failures.items():
            yield Trouble(Kind.FAILING, role, f"{_named(role, partition)} is failing: {error}", partition)
        head, places = journal.head(), journal.redis.hmget(journal.keys.readers, *READERS)
        for role, place in zip(READERS, places, strict=True):
            at = int(place or 0)
            if role not in failures and at < head and pulses.silence_s(role) >= settings.STALL_S:
                yield _stalled(role, partition, f"command {at + 1:,} waiting")


def _of_the_database() -> Iterator[Trouble]:
    for journal in journals():
        if text := lost_commits(journal):
            yield Trouble(Kind.LOST_COMMITS, "database", text, journal.partition)
    rules = Outbox.objects.filter(kind=Outbox.Kind.RULES, sent=True).order_by("id").last()
    if rules and rules.refusal:
        yield Trouble(Kind.RULES_REFUSED, Relay.name, f"The engine keeps its old rules: {rules.refusal}")
    if Outbox.objects.filter(sent=False).exists():
        pulses = Pulses(journals()[0])
        if Relay.name not in pulses.failures() and pulses.silence_s(Relay.name) >= settings.STALL_S:
            yield _stalled(Relay.name, MAIN, "changes waiting for the engine")


def _of_clearing() -> Iterator[Trouble]:
    """A product's later days wait for its first, which alone is listed."""
    first: dict[tuple[str, str], Setback] = {}
    for setback in Setback.objects.defer("inputs"):
        first.setdefault((setback.job, setback.subject), setback)
    for setback in first.values():
        partition = next(iter(Partition.homes()(setback.subject)), MAIN)
        yield Trouble(Kind.PUT_OFF, setback.subject, str(setback), partition)


def _of_the_clock() -> Iterator[Trouble]:
    for jump in jumps.held():
        text = (
            f"{_named('system clock', jump.partition)} has jumped {jump.length} ahead, and the venue keeps its own "
            "time. Put the clock right, or confirm the jump in the admin or with `zaraba clock --confirm`"
        )
        yield Trouble(Kind.CLOCK_JUMP, "clock", text, jump.partition)


_AWAY = {"database": "The database does not answer", "redis": "Redis does not answer"}
SOURCES: list[Callable[[], Iterator[Trouble]]] = [_of_roles, _of_the_clock, _of_the_database, _of_clearing]
