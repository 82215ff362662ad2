"""A worker with as many option series listed as JPX has."""

import os
import time

import psutil
from django.conf import settings

from exchange.engine.commands import SetUnderlyings
from exchange.engine.machine import apply
from exchange.engine.rules import Underlying
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_datetime
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from tests.benchmarks import engine, flow
from tests.benchmarks.timing import in_turns, ratio
from tests.support.services import eventually, run_valkey
from tests.support.venue import ZARABA, environment

SERIES = 50_000


def listing_commands(rows):
    """Strikes are added as the indices move, so they are walked upward until there are enough."""
    state, commands = State(), engine.opening_commands(rows)
    for command in commands:
        apply(state, command, engine.START_MS)
    price = 10_000
    while (
        count := sum(2 * len(chain.strikes) for each in state.products.values() for chain in each.chains.values())
    ) < SERIES:
        price += 4_000
        prices = {code: Underlying(price * SCALE // share) for code, share in (("225", 1), ("400", 2), ("TPX", 16))}
        commands.append(SetUnderlyings("", "", to_datetime(engine.START_MS).date(), prices))
        apply(state, commands[-1], engine.START_MS)
    return commands, count


def run():
    _, rows = flow.load()
    commands, count = listing_commands(rows)
    with_s, without_s = in_turns(engine.ROUNDS, lambda: engine.ours(rows, opening=commands), lambda: engine.ours(rows))
    about = f"the futures flow's time with {count:,} series listed over without"
    yield "listed_series_cost", ratio(with_s, without_s), about
    with run_valkey(settings.FOLDER.path) as url:
        journal = Journal(url)
        journal.redis.flushall()
        journal.set_clock(engine.START_MS, "pause", back=True)
        journal.append(*commands)
        worker = Worker(journal)
        worker.step(0)
        worker.stop()
        start = time.perf_counter()
        process = psutil.Popen(
            [*ZARABA, "worker"], env=environment(REDIS_URL=url, DATABASE_URL=f"sqlite:///{os.devnull}")
        )
        try:
            eventually(lambda: journal.redis.exists(journal.keys.lease))
            yield "worker_start_s", time.perf_counter() - start, "from launch to holding the lease; reach under 5"
            yield "worker_memory_mb", process.memory_info().rss / 10**6, "resident; reach under 500"
        finally:
            process.kill()
