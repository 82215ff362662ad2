"""The running sums, the slack and the followers against the plain count, under a seeded mixture of every order."""

from random import Random

import pytest

from exchange.engine import commands, risk, snapshot
from exchange.engine.machine import follow
from exchange.engine.margin import gate
from exchange.engine.margin.sums import sums_of
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Capacity, Side
from tests.support.floor import GOLD, Floor, scaled

CALL, PUT = "225OP-202609-C20000", "225OP-202609-P19750"
CONTRACTS = {
    GOLD: (20000, 1, 30), "GLD-202610": (20000, 1, 30), "GLDM-202706": (20000, 1, 30), "GLDD": (20000, 1, 30),
    "GLD-202610/202706": (0, 1, 300), "DGOLD": (20000, 10, 60), "225-202609": (20010, 10, 12),
    "225M-202609": (20010, 5, 20), CALL: (550, 5, 15), PUT: (420, 5, 15),
}  # fmt: skip
CASH = {"A": 10**13, "B": 3 * 10**7, "C": 8 * 10**6, "D": 10**9, "S": 10**9}


def opened():
    floor = Floor()
    floor.underlying("225", 20010)
    for code, cash in CASH.items():
        customer = {"capacity": Capacity.CUSTOMER, "broker_account": "S"} if code in "CD" else {}
        floor.account(code, cash=cash, **customer)
    return floor


def act(random, floor, number):
    code, symbol = random.choice("abbccd"), random.choice(list(CONTRACTS))
    middle, tick, ticks = CONTRACTS[symbol]
    side, price, lots = random.choice(list(Side)), middle + tick * random.randint(-ticks, ticks), random.randint(1, 4)
    working = [order for order in floor.state.accounts[code.upper()].open_orders() if not order.request.user]
    key, roll, sign = f"{code}{number}", random.random(), 1 if side is Side.BUY else -1
    if roll < 0.22 and working:
        return floor.cancel(random.choice(working).request.client_order_id)
    if roll < 0.3 and working:
        order = random.choice(working)
        step = CONTRACTS[order.request.symbol][1] * random.randint(-5, 5)
        stop = order.stop and order.stop // SCALE + step
        return floor.amend(order.request.client_order_id, order.price and order.price // SCALE + step, lots, stop)
    if roll < 0.34:
        quote = commands.Quote(symbol, scaled(price - tick), lots, scaled(price + tick), random.randint(0, 3))
        return floor.send(commands.MassQuote(code.upper(), key, (quote,), "maker"))
    if roll < 0.345:
        return floor.underlying("225", 20010 + random.randint(-200, 200))
    more = random.choice([{}, {}, {}, {"effect": "open"}])
    if sign * (held := floor.position(code.upper(), symbol)) < 0 and random.random() < 0.5:
        more, lots, price = {"effect": "close"}, abs(held), middle - sign * tick * ticks
    if roll < 0.45:
        alike = [order.request.client_order_id for order in working if order.request.symbol == symbol]
        more |= {"stop": price} | ({"cancels": random.choice(alike)} if alike else {})
        price = random.choice([None, price + sign * tick * 5])
    elif roll < 0.5:
        symbol, price = "DGOLD", 20000 + 10 * random.randint(-30, 30)
        more = {"loss_cut": price - sign * 200, "loss_cut_limit": price - sign * 1600}
    elif roll < 0.53:
        symbol, price, lots, more = (
            GOLD,
            20000 + random.choice([0, 1200]),
            1,
            {"counterparty": random.choice(["PB", "PC"])},
        )
    condition = None if "stop" in more or "counterparty" in more else random.choice([None, None, None, "FAK", "FOK"])
    return floor.order(side, key, price, lots, condition, symbol=symbol, **more)


@pytest.mark.parametrize("seed", range(3))
def test_the_running_sums_equal_a_fresh_count_after_every_command(seed):
    random, floor, kept = Random(seed), opened(), 0
    for number in range(1200):
        floor.time_ms += random.choice([0, 1000, 20_000])
        act(random, floor, number)
        for account in floor.state.accounts.values():
            if account.sums and account.sums.version == floor.state.version:
                sums, plain = sums_of(floor.state, account), risk.standing(floor.state, account)
                assert (sums.free(), sums.profit, sums.required) == (plain.free, plain.profit, plain.required), number
                kept += 1
            for holding in account.holdings.values():
                for order in holding.conditional.values():
                    assert not order.closes or order.remaining <= (holding.short if order.side.buys else holding.long)
    assert kept > 2000


@pytest.mark.parametrize("seed", range(3, 5))
def test_slack_changes_no_decision_and_a_follower_needs_none(seed, monkeypatch):
    floors, causes = (opened(), opened()), set()
    follower = snapshot.load(snapshot.dump(floors[0].state))
    send = floors[0].send

    def followed(command):
        lines = send(command)
        assert follow(follower, command, floors[0].time_ms, floors[0].events) == floors[0].events
        return lines

    floors[0].send = followed
    for number in range(1500):
        outcomes = []
        for floor, recount in zip(floors, (0, 10**9), strict=True):
            monkeypatch.setattr(gate, "ORDERS_A_RECOUNT", recount)
            floor.time_ms += 5000
            outcomes.append(act(Random(seed * 10**6 + number), floor, number))
        assert outcomes[0] == outcomes[1], number
        causes.update(line.split()[-1] for line in outcomes[0])
    assert snapshot.dump(follower) == snapshot.dump(floors[0].state) == snapshot.dump(floors[1].state)
    assert {"insufficient_margin", "position_closed", "one_cancels_other"} <= causes
