"""`zaraba clock`: the venue's time, and staff's word on a jump of the system clock."""

import getpass
import os
from argparse import Namespace

from exchange import jumps
from exchange.connection import journal
from exchange.engine.units import to_datetime
from zaraba.folder import VenueError
from zaraba.runtime.valkey import reachable_journal

WHEN = "%Y-%m-%d %H:%M:%S JST"


def run(args: Namespace) -> None:
    with reachable_journal():
        held = jumps.held()
        if args.confirm:
            _confirm(held)
        elif held:
            for jump in held:
                print(
                    f"Partition {jump.partition} is at {jump.venue_time:{WHEN}}, and the system clock is "
                    f"{jump.length} ahead, at {jump.system_time:{WHEN}}"
                )
            raise VenueError("A jump is held. Put the system clock right or, if it is right, run this with --confirm")
        else:
            print(f"The venue's time is {to_datetime(journal().now_ms()):{WHEN}}, and no jump is held")


def _confirm(held: list[jumps.Jump]) -> None:
    if not held:
        raise VenueError("No jump of the clock is held, so there is nothing to confirm")
    by = _operator()
    for jump in held:
        if not jumps.confirm(jump, by, "Confirmed with zaraba clock"):
            raise VenueError(f"The clock of partition {jump.partition} has changed again. Look at it once more")
        print(f"Partition {jump.partition} goes {jump.length} ahead, to {jump.system_time:{WHEN}}")


def _operator() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"
