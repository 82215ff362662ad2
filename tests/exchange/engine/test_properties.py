from random import Random

import pytest

from exchange.engine import commands, snapshot
from exchange.engine.itayose import uncrossing
from exchange.engine.machine import apply
from exchange.engine.vocabulary import Side
from tests.exchange.engine.naive import NaiveBook, Resting, naive_auction
from tests.support.floor import GOLD, Floor, scaled


@pytest.mark.parametrize("seed", range(10))
def test_the_engine_matches_as_the_naive_book_does(floor, seed):
    random, naive, keys, trades = Random(seed), NaiveBook(prevented="ab"), ["a"], 0
    for account in "AB":
        floor.account(account, self_trade_group="X")
    for number in range(3000):
        price, quantity, roll = random.randint(19990, 20010), random.randint(1, 9), random.random()
        key = random.choice(keys[-40:])
        if roll < 0.55:
            key, side = f"{random.choice('abcd')}{number}", random.choice(list(Side))
            condition = random.choice(["GFD", "GFD", "GTC", "GTC", "FAK", "FOK"])
            price = None if condition[0] == "F" and random.random() < 0.3 else price
            keys.append(key)
            got, want = (
                floor.order(side, key, price, quantity, condition),
                naive.new(key, side == "buy", price, quantity, condition),
            )
        elif roll < 0.8:
            changes = random.choice([(price, None), (None, quantity), (price, quantity)])
            got, want = floor.amend(key, *changes), naive.amend(key, *changes)
        else:
            got, want = floor.cancel(key), naive.cancel(key)
        assert got == want or got == [f"repeated {key}"], f"command {number}"
        trades += sum(line.startswith("trade") for line in got)
    queue = sorted(naive.orders, key=lambda order: (not order.buying, -order.price if order.buying else order.price))
    assert [(order.request.client_order_id, order.remaining) for order in floor.market.orders()] == [
        (order.key, order.left) for order in queue
    ]
    assert trades > 500
    assert sum(floor.position(account) for account in "ABCD") == 0


def test_the_auction_price_is_the_naive_one():
    random, floor, traded = Random(1), Floor("08:30"), 0
    for round_ in range(1500):
        centre = random.choice([19003, 19995, 20000, 20004, 20997])
        orders = [
            Resting(
                f"a{round_}.{n}",
                random.random() < 0.5,
                random.choice([None, *[centre + random.randint(-3, 3)] * 6]),
                random.randint(1, 3),
            )
            for n in range(random.randint(1, 7))
        ]
        for order in orders:
            floor.order(Side.BUY if order.buying else Side.SELL, order.key, order.price, order.total)
        want = naive_auction(orders, 20000, 19000, 21000)
        assert uncrossing(floor.market) == (want and (scaled(want[0]), want[1])), orders
        traded += bool(want)
        for order in orders:
            floor.cancel(order.key)
    assert traded > 500


@pytest.mark.parametrize("seed", range(4))
def test_wild_days_keep_the_book_sound_and_a_restored_snapshot_goes_on_alike(seed):
    random, floor, seen = Random(seed), Floor("08-25T08:00"), set()
    twin = snapshot.load(snapshot.dump(floor.state))
    send = floor.send

    def both(command):
        lines = send(command)
        assert apply(twin, command, floor.time_ms) == floor.events
        seen.update(line.split()[-1] for line in lines)
        return lines

    floor.send = both
    for number in range(2500):
        floor.time_ms += random.choice([0, 10, 1000, 20_000, 100_000, 400_000])
        symbol, key = random.choice([GOLD, GOLD, "GLD-202608", "DGOLD"]), f"{'abc'[number % 3]}{number}"
        price = random.choice([*[20000 + random.randint(-70, 70)] * 20, None, None, 19000, 21000])
        earlier = max(number - random.randint(1, 20), 0)
        if (roll := random.random()) < 0.7:
            condition = random.choice([None, None, "GTC", "FAK", "FOK"])
            floor.order(random.choice(list(Side)), key, price, random.randint(1, 5), condition, symbol=symbol)
        elif roll < 0.85:
            floor.amend(f"{'abc'[earlier % 3]}{earlier}", price, random.randint(1, 5))
        elif roll < 0.97:
            floor.cancel(f"{'abc'[earlier % 3]}{earlier}")
        else:
            floor.staff(commands.SetHalt, "GLD", random.random() < 0.2)
        market = floor.state.markets[symbol]
        assert all(level.quantity == sum(o.remaining for o in level.orders()) > 0 for level in market.bids)
        if market.matching:
            assert uncrossing(market) is None
            assert not market.bids.at_market + market.asks.at_market
        if number % 250 == 0:
            assert snapshot.dump(twin) == snapshot.dump(floor.state)
            twin = snapshot.load(snapshot.dump(floor.state))
    assert {"auction", "dynamic_circuit_breaker", "static_circuit_breaker", "session_end"} <= seen
