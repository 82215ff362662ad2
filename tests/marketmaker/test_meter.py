import random
from collections import Counter
from datetime import date
from fractions import Fraction

import pytest

from exchange.engine import commands, snapshot
from exchange.engine.units import SCALE, to_datetime
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from marketmaker.meter.meter import Meter
from marketmaker.meter.watch import Watch
from marketmaker.models import Programme, Relief
from tests.support.floor import REFERENCES, Floor, brief, moment_ms, scaled

CALENDAR = Calendar(Rulebook.shipped())
MONTHS = "GLD-202704", "GLD-202706"


class Metered(Floor):
    """Account A is the maker."""

    meter = None

    def __init__(self, code="GLD-PMM1", at="09:00", references=(), **terms):
        super().__init__(at, references={**REFERENCES, **dict(references)})
        self.code, self.terms = code, terms
        self.watch_from(self.state)

    def watch_from(self, state):
        self.state, self.watch = state, Watch(0, CALENDAR.rulebook.get(Programme, self.code), ["A"], **self.terms)
        self.meter = Meter(state, CALENDAR, [self.watch])

    def send(self, command):
        if self.meter is None:
            return super().send(command)
        self.events = self.meter.apply(command, self.time_ms)
        return [line for line in map(brief, self.events) if line]

    def quote(self, symbols, bid, ask, lots):
        quotes = tuple(commands.Quote(symbol, scaled(bid), lots, scaled(ask), lots) for symbol in symbols)
        self.send(commands.MassQuote("A", f"{self.time_ms} {quotes}", quotes))

    @property
    def issues(self):
        self.meter.settle()
        return self.watch.verdict.issues

    def seconds(self):
        self.meter.settle()
        days = self.watch.tallies.items()
        return {f"{day:%m-%d}": (Fraction(each.met_ms) / 1000, each.due_ms / 1000) for day, each in days}


def test_each_fault_is_named_and_lots_add_up_from_the_best_price():
    floor = Metered()
    floor.quote(MONTHS[:1], 19997, 20003, 20)
    faults = [floor.issues[MONTHS[1]]]
    for side, key, price, lots in [
        (floor.buy, "a1", 19997, 20),
        (floor.sell, "a2", 20001, 19),
        (floor.sell, "a3", 20004, 5),
        (floor.sell, "a4", 20003, 1),
    ]:
        side(key, price, lots)
        faults.append(floor.issues[MONTHS[1]])
    assert faults == [
        "has no bid and no offer",
        "has no offer",
        "offer is 1 lot short",
        "spread is 7, and may be 6 at most",
        "",
    ]


def test_a_day_is_its_continuous_trading_and_that_evenings_night_session():
    floor = Metered(at="08:00")
    floor.quote(MONTHS, 19997, 20003, 20)
    floor.at("08-11T09:00")
    day, night = 24_900, 46_500
    assert floor.seconds() == {"08-07": (day, day + night), "08-10": (0, day + night), "08-11": (0, 900)}


def test_day_and_night_programmes_keep_to_their_hours():
    for code, due in [("TPXM-PMM1", 24_000), ("TPXM-PMM1-NIGHT", 46_500), ("JBLOP-PMM1", 7_200 + 9_000 + 5_400)]:
        floor = Metered(code, references={"TPXM": 3000})
        floor.at("08-08T12:00")
        assert floor.seconds() == {"08-07": (0, due)}, code


def test_a_halt_an_exemption_and_a_suspension_are_not_due_and_an_easing_widens_the_terms():
    def relief(starts, ends, **eased):
        return Relief(starts=to_datetime(moment_ms(starts)), ends=to_datetime(moment_ms(ends)), **eased)

    reliefs = [relief("09:10", "09:20"), relief("09:30", "09:35", spread_percent=200, quantity_percent=50)]
    floor = Metered(reliefs=reliefs, suspensions=[(date(2026, 8, 8), date(2026, 8, 10))])
    floor.quote(MONTHS, 19994, 20006, 10)
    floor.staff(commands.SetHalt, MONTHS[0], True)
    floor.at("09:01")
    floor.staff(commands.SetHalt, MONTHS[0], False)
    floor.at("10:00")
    assert floor.seconds() == {"08-07": (300, 3600 - 660)}
    floor.at("08-10T12:00")
    assert list(floor.seconds()) == ["08-07"]


@pytest.mark.parametrize(
    ("code", "at", "months"),
    [
        ("TPXM-PMM1-NIGHT", "09-03T18:00", "202609"),
        ("TPXM-PMM1-NIGHT", "09-04T18:00", "202609 202612"),
        ("JBLM-PMM1", "09-04T09:00", "202609"),
        ("JBLM-PMM1", "09-07T09:00", "202609 202612"),
        ("SHRU-PMM1", "06-30T10:00", "202609"),
        ("SHRU-PMM1", "06-30T18:00", "202609 202701"),
        ("225M-PMM1", "08-20T09:00", "202610"),
        ("225MC-PMM2", "08-07T09:00", "202609"),
        ("TOA3M-PMMA", "08-07T09:00", "202606/202609 202609/202612 202612/202703 202703/202706"),
    ],
)
def test_eligible_months_and_their_roll(code, at, months):
    assert [symbol.partition("-")[2] for symbol in Metered(code, at).issues] == months.split()


def test_weekly_options_take_the_nearest_friday_and_the_next_monthly():
    floor = Metered("225MOP-PMM1", "08-10T09:00")
    floor.underlying("225", 20000)
    assert Counter(symbol.split("-")[1] for symbol in floor.issues) == {"20260814": 20, "20260911": 20}


def test_options_average_over_strikes_that_follow_the_futures_and_a_cheap_one_needs_no_bid():
    floor = Metered("225OP-PMM1-NIGHT", "18:00")
    floor.underlying("225", 20000)

    def strikes(kind):
        return [int(symbol.rpartition(kind)[2]) for symbol in floor.issues if f"202608-{kind}" in symbol]

    assert (strikes("C"), strikes("P")) == (list(range(19875, 20376, 125)), list(range(19625, 20126, 125)))
    floor.sell("a1", 6, 20, symbol="225OP-202608-P19625")
    assert floor.issues["225OP-202608-P19625"] == "has no bid"
    floor.amend("a1", 5)
    floor.quote(["225OP-202608-C20000"], 290, 405, 20)
    assert floor.issues["225OP-202608-C20000"] == "spread is 115, and may be 110 at most"
    floor.quote(["225OP-202608-C20000"], 290, 400, 20)
    floor.at("18:10")
    assert floor.seconds() == {"08-07": (60, 600)}
    floor.sell("b1", 20070, symbol="225-202609")
    floor.buy("c1", 20070, symbol="225-202609")
    assert strikes("C")[0] == 20000


def naive_verdict(state):
    """Reads the whole book. None while no time is due."""
    markets = [state.markets[symbol] for symbol in MONTHS]
    if not all(market.matching for market in markets):
        return None

    def twentieth_lot(side):
        mine = [order for order in side.orders() if order.request.account == "A"]
        prices = [order.price for order in mine for _ in range(order.remaining)]
        return prices[19] if len(prices) >= 20 else None

    pairs = [(twentieth_lot(market.bids), twentieth_lot(market.asks)) for market in markets]
    return all(bid and ask and ask - bid <= 6 * SCALE for bid, ask in pairs)


def random_act(dice, number):
    account, symbol, key = dice.choice("aaab"), dice.choice(MONTHS), dice.randrange(max(number - 25, 0), number + 1)
    buys, away, lots, roll = dice.random() < 0.5, dice.randint(-1, 4), dice.randint(1, 25), dice.random()
    price = 20000 + (-away if buys else away)
    if roll < 0.01:
        return lambda floor: floor.staff(commands.SetHalt, symbol, True)
    if roll < 0.1:
        return lambda floor: floor.staff(commands.SetHalt, symbol, False)
    if roll < 0.11:
        return lambda floor: floor.staff(commands.SetBreakerReference, symbol, scaled(20100))
    if roll < 0.3:
        return lambda floor: floor.cancel(f"{account}{key}")
    if roll < 0.4:
        return lambda floor: floor.amend(f"{account}{key}", price, lots)
    terms = {"stop": 20000 + away} if roll < 0.43 else {}
    price += (100 if buys else -100) * (roll > 0.99)
    return lambda floor: (floor.buy if buys else floor.sell)(f"{account}{number}", price, lots, symbol=symbol, **terms)


@pytest.mark.parametrize("seed", range(4))
def test_the_meter_agrees_with_one_that_rereads_the_book_also_across_restarts(seed):
    dice, floor, plain = random.Random(seed), Metered(at="15:00"), Floor("15:00")
    naive, metered = Counter(), Counter()

    def collect():
        floor.meter.settle()
        for tally in floor.watch.tallies.values():
            metered.update(met=tally.met_ms, due=tally.due_ms)

    for number in range(700):
        floor.time_ms += dice.choice([0, 0, 1, dice.randrange(120_000)])
        while plain.time_ms < floor.time_ms:
            step, verdict = min(plain.state.due_ms, floor.time_ms) - plain.time_ms, naive_verdict(plain.state)
            naive.update(met=step * bool(verdict), due=step * (verdict is not None))
            plain.time_ms += step
            plain.send(commands.Tick())
        act = random_act(dice, number)
        act(plain)
        act(floor)
        if number % 250 == 100:
            collect()
            floor.watch_from(snapshot.load(snapshot.dump(floor.state)))
    collect()
    assert metered == naive
    assert 0 < naive["met"] < naive["due"]
