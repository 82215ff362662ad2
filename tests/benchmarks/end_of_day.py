"""Booking a day's trades and closing the day, on SQLite on disk, through real Valkey."""

import time
from random import Random

from django.conf import settings

from clearing.house import ClearingHouse
from clearing.models import Statement
from exchange.engine.commands import CASH, MoveAsset, NewOrder, SetReferences, Tick
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Side
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from exchange.models import Account, Participant, Trade
from exchange.recording.recorder import Recorder
from exchange.relay import Relay
from tests.benchmarks.database import fresh_database
from tests.support.floor import moment_ms
from tests.support.services import run_valkey

SYMBOLS = ["GLD-202706", "GLD-202704", "GLDM-202706", "GLDD", "225-202609", "225M-202609"]


def drain(step):
    start = time.perf_counter()
    while step():
        pass
    return time.perf_counter() - start


def measure(journal, accounts, trades):
    journal.redis.flushall()
    fresh_database()
    journal.set_clock(moment_ms("09:00"), "pause", back=True)
    codes, random = [f"A{number}" for number in range(accounts)], Random(1)
    Participant.objects.create(code="P", name="P")
    Account.objects.bulk_create(Account(code=code, participant_id="P") for code in codes)
    drain(Relay(journal).step)
    commands = [SetReferences("", "", dict.fromkeys(SYMBOLS, 20000 * SCALE))]
    commands += [MoveAsset("", "", 0, code, CASH, 10**9 * SCALE) for code in codes]
    for number in range(trades):
        terms = random.choice(SYMBOLS), (20000 + 10 * random.randint(-1, 1)) * SCALE, random.randint(1, 5)
        commands += [NewOrder(random.choice(codes), f"{side}{number}", terms[0], side, *terms[1:]) for side in Side]
    for start in range(0, len(commands), 500):
        journal.append(*commands[start : start + 500])
    worker, recorder, house = Worker(journal), Recorder(journal), ClearingHouse(journal)
    seconds = []
    for time_of_day in ("09:00", "15:45"):
        journal.set_clock(moment_ms(time_of_day))
        journal.append(Tick())
        drain(lambda: worker.step(0))
        drain(recorder.step)
        seconds.append(drain(house.step))
    if (Trade.objects.count(), Statement.objects.count()) != (trades, accounts):
        raise SystemExit("The day did not clear in full")
    return seconds


def run():
    with run_valkey(settings.FOLDER.path) as url:
        small, large = (measure(Journal(url), size, 10 * size) for size in (1_000, 10_000))
    yield "end_of_day_s", large[1], "10,000 accounts and 100,000 trades; reach under 60"
    yield "end_of_day_growth", large[1] / small[1], "ten times the work; reach 12 or less"
    yield "booking_s", large[0], "booking those trades and the accounts' deposits during the day"
