"""`zaraba verify`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from clearing.audit import LedgerCheck
from exchange.connection import journals
from exchange.journal.codec import JournalError
from exchange.recording.audit import Check, RecordsCheck, audit
from exchange.recording.reader import check_not_behind
from terminal.troubles import Kind, Trouble, troubles
from zaraba.backup.rehearsal import migrated_copy
from zaraba.folder import VenueError
from zaraba.runtime.database import is_behind
from zaraba.runtime.valkey import reachable_journal

PROBLEMS_SHOWN = 50


def all_checks() -> list[Check]:
    return [RecordsCheck(), LedgerCheck()]


def _troubles() -> list[Trouble]:
    """A stopped venue's readers may be behind, and a JournalError that still holds is found again here."""
    found = sorted(troubles(), key=lambda each: each.kind is not Kind.LOST_COMMITS)
    if not any(each.redis.exists(each.keys.lease) for each in journals()):
        found = [each for each in found if each.kind is not Kind.STALLED and JournalError.__name__ not in each.text]
    return found


@contextmanager
def _todays_tables() -> Iterator[list[Trouble]]:
    """Gives the troubles. An earlier release may be running: its readers outrun the copy, and may keep no pulse."""
    if not is_behind():
        yield _troubles()
        return
    for journal in journals():
        check_not_behind(journal)
    with migrated_copy():
        yield [each for each in _troubles() if each.kind not in (Kind.LOST_COMMITS, Kind.STALLED)]


def run(args: Namespace) -> None:
    checks = all_checks()
    with reachable_journal(), _todays_tables() as found:
        # They are printed first, since what troubles a reader may stop the replay too.
        for trouble in found:
            print(trouble.text, flush=True)
        commands, problems = audit(journals(), checks)
    for problem in problems[:PROBLEMS_SHOWN]:
        print(problem)
    if found:
        also = f", and its records disagree in {len(problems):,} places" if problems else ""
        raise VenueError(f"The venue is in trouble{also}. {found[0].text}")
    if problems:
        raise VenueError(f"The venue's records disagree in {len(problems):,} places. The first: {problems[0]}")
    print(f"All agree: {commands:,} commands, {', '.join(check.summary() for check in checks)}")
