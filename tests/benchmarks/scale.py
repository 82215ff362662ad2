"""The engine and the worker over a deep book, at the usual size and at ten times that."""

import gc
import time
from itertools import count

import psutil
from django.conf import settings
from msgspec.structs import replace

from exchange.engine.commands import CancelOrder, NewOrder, Payment, SetAccounts, Settle
from exchange.engine.machine import apply
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Condition, Side
from exchange.journal.gateway import REQUESTS_AN_ENTRY
from exchange.journal.replica import Replica
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from tests.benchmarks import engine, flow
from tests.benchmarks.accounts import checked_account
from tests.benchmarks.timing import timed
from tests.support.floor import GOLD
from tests.support.services import run_valkey

USUAL, ORDERS_AN_ACCOUNT = 100_000, 100
LEVELS, ROUNDS, CANCELS = 20, 2, 2_000


def preload(size):
    """Lists of commands that rest so many orders, in long queues beyond the reach of the flow."""
    codes = [f"R{number}" for number in range(size // ORDERS_AN_ACCOUNT)]
    yield [
        SetAccounts(tuple(map(checked_account, codes))),
        Settle(tuple(Payment(code, engine.FUNDS) for code in codes)),
    ]
    for start in range(0, size, REQUESTS_AN_ENTRY):
        yield [resting(number, codes) for number in range(start, start + REQUESTS_AN_ENTRY)]


def resting(number, codes):
    side, away = (Side.BUY, -1) if number % 2 else (Side.SELL, 1)
    price = (flow.REFERENCE + away * (930 + number // 2 % LEVELS)) * SCALE
    return NewOrder(codes[number % len(codes)], f"r{number}", GOLD, side, price, 1, Condition.GTC)


def feed(worker, entries):
    """Returns the seconds that the worker took."""
    seconds = 0
    for number, commands in enumerate(entries, 1):
        worker.journal.append(*commands)
        while not number % 20 or number == len(entries):
            start = time.perf_counter()
            ran = worker.step(0)
            seconds += time.perf_counter() - start
            if not ran:
                break
    return seconds


def measure(journal, rows, size):
    journal.redis.flushall()
    journal.set_clock(engine.START_MS, "pause", back=True)
    worker, ids = Worker(journal, snapshot_every=0), count()
    feed(worker, [engine.opening_commands(rows)])
    for commands in preload(size):
        feed(worker, [commands])
    state = worker.replica.state
    assert sum(len(account.orders) for account in state.accounts.values()) == size

    worker.snapshot_every = 1
    stall_s, _ = timed(lambda: feed(worker, [[CancelOrder("R0", "none")]]))
    while not journal.snapshot_place()[0]:
        time.sleep(0.05)
    worker.snapshot_every = 0
    before = psutil.Process().memory_info().rss
    recovery_s, recovered = timed(lambda: Replica.recover(journal))
    figures = {"stall": stall_s, "recovery": recovery_s, "bytes": (psutil.Process().memory_info().rss - before) / size}

    def again():
        suffix = next(ids)
        return [replace(each, client_order_id=f"{each.client_order_id}.{suffix}") for each in flow.commands(rows)]

    def alone(commands):
        return timed(lambda: [apply(recovered.state, command, engine.START_MS) and None for command in commands])[0]

    def in_entries(commands):
        return [commands[start : start + REQUESTS_AN_ENTRY] for start in range(0, len(commands), REQUESTS_AN_ENTRY)]

    figures["engine"] = min(alone(again()) for _ in range(ROUNDS))
    figures["worker"] = min(feed(worker, in_entries(again())) for _ in range(ROUNDS))
    codes = [code for code in state.accounts if code.startswith("R")]
    middles = (range(size // 2 + turn * CANCELS, size // 2 + (turn + 1) * CANCELS) for turn in range(ROUNDS))
    figures["cancel"] = min(
        alone([CancelOrder(codes[each % len(codes)], f"r{each}") for each in middle]) for middle in middles
    )
    return figures


def run():
    _, rows = flow.load()
    with run_valkey(settings.FOLDER.path) as url:
        usual = measure(Journal(url), rows, USUAL)
        gc.collect()
        large = measure(Journal(url), rows, 10 * USUAL)
    sizes = "1,000,000 resting orders and 10,000 accounts, over a tenth of each"
    yield "engine_cost_at_scale", large["engine"] / usual["engine"], f"{sizes}; reach 1.5 or less"
    yield "worker_cost_at_scale", large["worker"] / usual["worker"], "the same for the worker"
    yield (
        "deep_cancel_cost_at_scale",
        large["cancel"] / usual["cancel"],
        "the middle of a queue of 25,000, over of 2,500",
    )
    yield "bytes_per_resting_order", large["bytes"], "resident, in each process that holds an engine"
    yield "recovery_s", usual["recovery"], "from a snapshot of 100,000 resting orders"
    yield "recovery_at_scale_s", large["recovery"], "of 1,000,000"
    yield "snapshot_stall_at_scale_ms", 1000 * large["stall"], "what trading waits for a snapshot of those"
