"""`zaraba verify`."""

from argparse import Namespace

from clearing.audit import LedgerCheck
from exchange.connection import journals
from exchange.journal.codec import JournalError
from exchange.recording.audit import Check, RecordsCheck, audit
from terminal.troubles import Kind, troubles
from zaraba.folder import VenueError
from zaraba.runtime.database import as_if_migrated
from zaraba.runtime.valkey import reachable_journal

PROBLEMS_SHOWN = 50


def all_checks() -> list[Check]:
    return [RecordsCheck(), LedgerCheck()]


def _troubles() -> list[str]:
    """A stopped venue's readers may be behind, and a JournalError that still holds is found again here."""
    found = sorted(troubles(), key=lambda each: each.kind is not Kind.LOST_COMMITS)
    if not any(each.redis.exists(each.keys.lease) for each in journals()):
        found = [each for each in found if each.kind is not Kind.STALLED and JournalError.__name__ not in each.text]
    return [trouble.text for trouble in found]


def run(args: Namespace) -> None:
    checks = all_checks()
    with reachable_journal(), as_if_migrated():
        # They are printed first, since what troubles a reader may stop the replay too.
        for text in (found := _troubles()):
            print(text, flush=True)
        commands, problems = audit(journals(), checks)
    for problem in problems[:PROBLEMS_SHOWN]:
        print(problem)
    if found:
        also = f", and its records disagree in {len(problems):,} places" if problems else ""
        raise VenueError(f"The venue is in trouble{also}. {found[0]}")
    if problems:
        raise VenueError(f"The venue's records disagree in {len(problems):,} places. The first: {problems[0]}")
    print(f"All agree: {commands:,} commands, {', '.join(check.summary() for check in checks)}")
