"""`zaraba verify`."""

from argparse import Namespace

from clearing.audit import LedgerCheck
from exchange.connection import journals
from exchange.recording.audit import Check, RecordsCheck, audit
from zaraba.folder import VenueError
from zaraba.runtime.valkey import reachable_journal

PROBLEMS_SHOWN = 50


def all_checks() -> list[Check]:
    return [RecordsCheck(), LedgerCheck()]


def run(args: Namespace) -> None:
    checks = all_checks()
    with reachable_journal():
        commands, problems = audit(journals(), checks)
    if problems:
        print(*problems[:PROBLEMS_SHOWN], sep="\n")
        raise VenueError(f"The venue's records disagree in {len(problems):,} places. The first: {problems[0]}")
    print(f"All agree: {commands:,} commands, {', '.join(check.summary() for check in checks)}")
