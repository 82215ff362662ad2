"""The worker between synced streams, beside the engine alone, on the same flow."""

from django.conf import settings

from exchange.journal.gateway import REQUESTS_AN_ENTRY
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from tests.benchmarks import engine, flow
from tests.benchmarks.timing import in_turns, ratio
from tests.support.services import run_valkey

ROUNDS = 7


def through_streams(journal, opening, commands):
    """The commands wait in their stream, as a gateway writes them. Timed: read, decode, run, encode, append, sync."""
    journal.redis.flushall()
    journal.set_clock(engine.START_MS, "run", back=True)
    worker = Worker(journal, snapshot_every=0)
    for command in opening:
        journal.append(command)
        worker.step(0)
    for start in range(0, len(commands), REQUESTS_AN_ENTRY):
        journal.append(*commands[start : start + REQUESTS_AN_ENTRY], origin="0123abcd.123456")

    def work():
        while worker.step(0):
            pass

    return work


def run():
    _, rows = flow.load()
    opening, commands = engine.opening_commands(rows), flow.commands(rows)
    with run_valkey(settings.FOLDER.path) as url:
        journal = Journal(url)
        worker_s, engine_s = in_turns(
            ROUNDS, lambda: through_streams(journal, opening, commands), lambda: engine.ours(rows)
        )
    yield "worker_commands_per_s", len(rows) / min(worker_s), "with appendfsync always; the aim is 100,000"
    yield "worker_vs_engine", ratio(engine_s, worker_s), "reach 0.35"
