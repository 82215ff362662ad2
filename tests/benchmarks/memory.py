"""A million orders through a whole venue, over ten trading days."""

import tempfile
from pathlib import Path

from exchange.engine.commands import CancelOrder, NewOrder
from exchange.engine.vocabulary import Condition, Side
from tests.support.floor import GOLD, scaled
from tests.support.venue import Venue

DAYS = ["08-17", "08-18", "08-19", "08-20", "08-21", "08-24", "08-25", "08-26", "08-27", "08-28"]
ORDERS_A_DAY, ORDERS_AN_ENTRY, SETTLED_AFTER_DAYS = 100_000, 250, 4
ROLES = ["worker", "web", "recorder", "clearing", "meter", "valkey"]


def commands(first):
    """One order in 25 trades, and the rest are cancelled."""
    for number in range(first, first + ORDERS_AN_ENTRY):
        side, key = Side.BUY if number % 2 else Side.SELL, str(number)
        if number % 50 < 2:
            yield NewOrder("BOTS-FOREIGN", key, GOLD, side, scaled(21795), 1, Condition.GFD)
        else:
            yield NewOrder("BOTS-MAKER", key, GOLD, side, scaled(21795 + (-5 if side is Side.BUY else 5)), 1)
            yield CancelOrder("BOTS-MAKER", key)


def run():
    with tempfile.TemporaryDirectory() as folder:
        venue, sizes = Venue(Path(folder, "venue"), "--no-bots", "--paused", at=f"2026-{DAYS[0]}T09:00"), []
        try:
            processes = [venue.start().role(ROLES[0]), *map(venue.role, ROLES[1:])]
            for number, day in enumerate(DAYS):
                venue.move_to(f"{day}T09:00")
                for first in range(number * ORDERS_A_DAY, (number + 1) * ORDERS_A_DAY, ORDERS_AN_ENTRY):
                    venue.journal.append(*commands(first))
                    if not first % 10_000:
                        venue.quiet()
                venue.move_to(f"{day}T15:45")
                sizes.append([process.memory_info().rss / 10**6 for process in processes])
            assert venue.query("SELECT count(*) FROM exchange_order") == [(len(DAYS) * ORDERS_A_DAY,)]
        finally:
            venue.kill()
    for role, days in zip(ROLES, zip(*sizes, strict=True), strict=True):
        about = f"the last day over day {SETTLED_AFTER_DAYS}; MB by day: {' '.join(f'{size:.0f}' for size in days)}"
        yield f"{role}_memory_growth", days[-1] / days[SETTLED_AFTER_DAYS - 1], about
