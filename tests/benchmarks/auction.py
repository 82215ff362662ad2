"""An opening auction over a large, deeply crossed book."""

from random import Random

from exchange.engine.commands import NewOrder, SetBreakerReference, Tick
from exchange.engine.itayose import uncrossing
from exchange.engine.machine import apply
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Side
from tests.benchmarks.timing import in_turns, ratio
from tests.support.floor import GOLD, Floor, moment_ms


def prepare(count):
    random, floor = Random(1), Floor("08:30")
    for number in range(count):
        terms = random.choice(list(Side)), random.randint(19100, 20900) * SCALE, random.randint(1, 9)
        apply(floor.state, NewOrder("ABCD"[number % 4], str(number), GOLD, *terms), floor.time_ms)
    floor.staff(SetBreakerReference, GOLD, uncrossing(floor.market).price)

    def work():
        if len(apply(floor.state, Tick(), moment_ms("08:45"))) < count // 3:
            raise SystemExit("The auction did not trade")

    return work


def run():
    small_s, large_s = in_turns(3, lambda: prepare(10_000), lambda: prepare(100_000))
    yield "auction_100k_s", min(large_s), "100,000 resting orders, about half of which trade; reach under 1"
    yield "auction_growth", ratio(large_s, small_s), "ten times the orders; n log n is 12.5"
