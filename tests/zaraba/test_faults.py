"""ZARABA_FAULT_ROUNDS makes a run longer, and ZARABA_FAULT_SEED another one."""

import os
import time
from collections import Counter
from random import Random

import pytest

from tests.support.services import eventually, hosts_of, run_pair
from tests.zaraba.faults import SYMBOL, Faults, Load

UNDERLYINGS = "GLD"
SEED, ROUNDS = (int(os.environ.get(f"ZARABA_FAULT_{name}", "0")) for name in ("SEED", "ROUNDS"))
ON_POSTGRESQL = ["stop database", "kill clearing", "kill recorder"]
ON_REPLICATED = ["hand over", "lose primary", "lose batches"]


@pytest.fixture
def pair(tmp_path):
    with run_pair(tmp_path) as running:
        yield running


@pytest.mark.parametrize("database", ["sqlite", "postgresql", "replicated"])
def test_every_acknowledged_order_outlives_every_fault_exactly_once(new_venue, request, database):
    postgres = request.getfixturevalue("postgres") if database == "postgresql" else None
    pair = request.getfixturevalue("pair") if database == "replicated" else None
    env = {"DATABASE_URL": postgres.url if postgres else ""}
    if pair:
        env |= {"REDIS_URL": f"redis://{hosts_of(pair.primary, pair.replica)}", "ZARABA_REDIS_REPLICAS": "1"}
    venue = new_venue("--no-bots", "--standby", env=env)
    random, load, faults = Random(SEED), Load(venue, SEED), Faults(venue, postgres, SEED, pair)
    each_once = ON_POSTGRESQL if postgres else ON_REPLICATED if pair else list(faults.by_name)
    plan = random.choices(list(faults.by_name), k=ROUNDS) or random.sample(each_once, len(each_once))
    load.start()
    try:
        for number, name in enumerate(plan):
            load.goes_on()
            if number % 4 == 1:
                faults.end_the_day()
            time.sleep(random.uniform(0, 0.3))
            print(number, name, flush=True)
            faults.by_name[name]()
        load.goes_on()
        load.stop_placing()
        venue.quiet()

        orders = venue.query("SELECT client_order_id, id, status FROM exchange_order")
        assert sorted((key, number) for key, number, _ in orders) == sorted(load.placed.items())
        assert sorted(load.placed.values()) == list(range(1, len(orders) + 1))
        assert {key for key, _, status in orders if status == "cancelled"} == load.cancelled
        for user, account in (("trader1", "ALPHA-1"), ("trader2", "BETA-1")):
            traded = [
                (number, side)
                for side in ("buy", "sell")
                for (number,) in venue.query(f"SELECT id FROM exchange_trade WHERE {side}_account_id = '{account}'")
            ]
            heard = load.fills[user]
            eventually(lambda heard=heard, traded=traded: len(heard) >= len(traded))
            assert [(fill.trade_id, fill.side) for fill in heard] == sorted(traded)
            assert venue.api(user).position(SYMBOL) == sum(
                fill.quantity * (1 if fill.side == "buy" else -1) for fill in heard
            )
    finally:
        load.stopping = load.finished = True
    verified = venue.verify()
    assert verified.returncode == 0, verified.stdout + verified.stderr
    print(dict(Counter(plan)), verified.stdout)
