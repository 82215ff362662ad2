"""`zaraba verify`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings

from clearing.audit import LedgerCheck
from exchange.connection import journal
from exchange.recording.audit import Check, RecordsCheck, audit
from zaraba.folder import VenueError
from zaraba.runtime import valkey
from zaraba.runtime.supervisor import Supervisor

PROBLEMS_SHOWN = 50


@contextmanager
def reachable_journal() -> Iterator[None]:
    """On a stopped venue, run its Valkey for the while."""
    folder = settings.FOLDER
    lock = folder.lock(2.0) if settings.EMBEDDED_REDIS and not valkey.answers(journal()) else None
    if lock is None:
        yield
        return
    finished = False
    with lock, Supervisor() as supervisor:
        valkey.start(supervisor, folder, lock)
        valkey.wait(supervisor, folder, journal())
        yield
        finished = True
    if not finished:
        raise KeyboardInterrupt


def all_checks() -> list[Check]:
    return [RecordsCheck(), LedgerCheck()]


def run(args: Namespace) -> None:
    checks = all_checks()
    with reachable_journal():
        commands, problems = audit(journal(), checks)
    if problems:
        print(*problems[:PROBLEMS_SHOWN], sep="\n")
        raise VenueError(f"The venue's records disagree in {len(problems):,} places. The first: {problems[0]}")
    print(f"All agree: {commands:,} commands, {', '.join(check.summary() for check in checks)}")
