"""The meter beside the worker, on one journal in which 20 makers send four commands of every five."""

import random
import tempfile
from functools import partial
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User

from exchange.engine import commands
from exchange.engine.units import to_datetime
from exchange.engine.vocabulary import Condition, Side
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from exchange.models import Account, Participant
from exchange.recording.recorder import Recorder
from marketmaker.meter.reader import MeterReader
from marketmaker.models import Designation, MeasuredDay
from tests.benchmarks.database import fresh_database
from tests.benchmarks.timing import ratio, timed
from tests.support.floor import moment_ms, scaled, shipped_rules
from tests.support.services import run_valkey

MAKERS = [f"M{number}" for number in range(20)]
MONTHS = "GLD-202704", "GLD-202706"
COMMANDS, ROUNDS, AT_ONE_TIME = 200_000, 10, 100


def flow():
    dice, resting = random.Random(1), {}
    for number in range(COMMANDS):
        place = maker, symbol, side = dice.choice(MAKERS), dice.choice(MONTHS), dice.choice(list(Side))
        price = scaled(20_000 + dice.choice((1, 2, 3, 3, 3, 4)) * (-1 if side is Side.BUY else 1))
        if number % 5 == 0:
            yield commands.NewOrder("T", str(number), symbol, side, price if number % 50 else None, 1, Condition.FAK)
        elif place in resting and dice.random() < 0.9:
            yield commands.AmendOrder(maker, resting[place], price, 100)
        elif place in resting:
            yield commands.CancelOrder(maker, resting.pop(place))
        else:
            resting[place] = str(number)
            yield commands.NewOrder(maker, str(number), symbol, side, price, 100)


def designate(now):
    participant, user = Participant.objects.create(code="MAKERS"), User.objects.create(username="makers")
    for code in MAKERS:
        account = Account.objects.create(code=code, participant=participant)
        terms = {"programme_id": "GLD-PMM1", "applied": now, "by": user, "starts": now.date()}
        Designation.objects.create(account=account, **terms).measured.add(account)


def drain(step):
    while step():
        pass


def run():
    fresh_database()
    start_ms = moment_ms("09:00")
    designate(to_datetime(start_ms))
    with tempfile.TemporaryDirectory() as folder, run_valkey(Path(folder)) as url:
        settings.REDIS_URL, journal = url, Journal(url)
        journal.set_clock(start_ms, "pause", back=True)
        accounts = commands.SetAccounts(tuple(commands.AccountTerms(code, code) for code in (*MAKERS, "T")))
        references = commands.SetReferences("", "", {"GLD": scaled(20_000)})
        journal.append(shipped_rules(to_datetime(start_ms).date()), accounts, references)
        steps = partial(Worker(journal).step, 0), Recorder(journal).step, MeterReader(journal).step
        for step in steps:
            drain(step)
        sent, seconds = list(flow()), []
        for index in range(0, COMMANDS, AT_ONE_TIME):
            journal.set_clock(start_ms + 1 + index // AT_ONE_TIME)
            journal.append(*sent[index : index + AT_ONE_TIME])
            if not (index + AT_ONE_TIME) % (COMMANDS // ROUNDS):
                seconds.append([timed(partial(drain, step))[0] for step in steps])
    working, recording, metering = zip(*seconds, strict=True)
    assert sum(0 < day.rate < 100 for day in MeasuredDay.objects.all()) == len(MAKERS)
    yield "meter_commands_a_second", COMMANDS / sum(metering), "20 makers, 100 commands in each millisecond"
    yield "meter_vs_worker", ratio(working, metering), "the meter's rate over the worker's; 1.0 or more keeps up"
    yield "meter_vs_recorder", ratio(recording, metering), "the same beside the recorder, which the meter follows"
