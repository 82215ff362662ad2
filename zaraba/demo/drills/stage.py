"""What a drill works with: the engines' state, the ordinary command streams, and the clock."""

import secrets
from collections.abc import Generator, Iterator
from itertools import count, pairwise
from typing import NamedTuple

from msgspec import Struct

from exchange.connection import journal
from exchange.engine.commands import Command, NewOrder
from exchange.engine.markets import Market, Product
from exchange.engine.units import to_datetime
from exchange.engine.vocabulary import Condition, Side
from exchange.journal.replica import Replica
from exchange.journal.streams import Journal
from exchange.models import Partition, Schedule
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import DAY, Calendar
from exchange.rulebook.timetable import sessions
from zaraba.demo import clock
from zaraba.demo.setup import TAKER_BOTS

BUYER, SELLER = list(TAKER_BOTS)[:2]
TIME_TO_ACT_MS = 120_000
LONGEST_CLOSURE = 20 * DAY


class DrillError(Exception):
    """Why a drill cannot start, or cannot go on."""


class Task(NamedTuple):
    words: str
    url: str = ""


class Briefing(Struct):
    """What has happened, what staff do next, and the files that they need for it, by name."""

    situation: str
    tasks: list[Task]
    files: dict[str, str] = {}


Script = Generator[str, None, Briefing]
"""It yields what it is doing, and goes on once the whole venue has caught up with that."""


class Stage:
    def __init__(self, by: str, why: str) -> None:
        self.by, self.why = by, why
        self.calendar = Calendar(Rulebook.stored())
        self._replicas: dict[str, Replica] = {}
        self._ids = map(f"drill-{secrets.token_hex(3)}-{{}}".format, count())

    def _home(self, code: str) -> Journal:
        if not (homes := Partition.homes()(code)):
            raise DrillError(f"The venue does not list {code}")
        return journal(homes[0])

    def product(self, code: str) -> Product:
        """As the engine has it now."""
        home = self._home(code)
        if home.partition not in self._replicas:
            self._replicas[home.partition] = Replica.recover(home)
        replica = self._replicas[home.partition]
        for batch in home.history(replica.sequence, home.head()):
            replica.replay(batch)
        product = replica.state.products.get(code)
        if product is None or not product.outrights:
            raise DrillError(f"No month of {code} is listed")
        return product

    def order(self, account: str, market: Market, side: Side, price: int, lots: int, condition: Condition) -> NewOrder:
        return NewOrder(account, next(self._ids), market.symbol, side, price, lots, condition, user=self.by)

    def send(self, code: str, *commands: Command) -> None:
        """As one entry, so that no bot's order comes between them."""
        self._home(code).append(*commands)

    def reach_trading(self, code: str, before_close_ms: int = 0) -> Iterator[str]:
        """Go on to the product's next continuous trading with that long to run, unless this is it."""
        product, now_ms = self.product(code), journal().now_ms()
        if all(market.staff_halt for market in product.outrights):
            raise DrillError(f"Staff have halted {code}. Resume it first")
        for session in clock.coming_sessions(now_ms, Schedule.objects.get(pk=product.rules.schedule)):
            if max(now_ms, session.open_ms) + TIME_TO_ACT_MS < session.pre_close_ms - before_close_ms:
                yield from self.travel(max(now_ms, session.open_ms))
                return
        raise DrillError(f"{code} has no session that is long enough")

    def travel(self, time_ms: int) -> Iterator[str]:
        for stop_ms in [*self._stops(journal().now_ms(), time_ms), time_ms]:
            if stop_ms > journal().now_ms():
                clock.move(journal(), stop_ms, self.by, self.why)
            yield f"The clock is at {to_datetime(stop_ms):%a %Y-%m-%d %H:%M}"

    def _stops(self, now_ms: int, time_ms: int) -> list[int]:
        """The fewest stops that let each market's settlement prices arrive between its close and its next opening."""
        first, last = to_datetime(now_ms).date() - LONGEST_CLOSURE, to_datetime(time_ms).date() + LONGEST_CLOSURE
        breaks = set()
        for schedule in Schedule.objects.filter(product__isnull=False).distinct():
            found = sorted(sessions(self.calendar, schedule, first, last), key=lambda session: session.open_ms)
            breaks |= {
                (before.close_ms, after.open_ms)
                for before, after in pairwise(found)
                if before.trading_day != after.trading_day and now_ms < after.open_ms and before.close_ms < time_ms
            }
        stops: list[int] = []
        for close_ms, open_ms in sorted(breaks, reverse=True):
            if not stops or stops[-1] >= open_ms:
                stops.append(close_ms)
        return [max(stop_ms, now_ms) for stop_ms in reversed(stops)]
