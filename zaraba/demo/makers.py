"""The demo's designated makers: their accounts, the PMM's bot, and the days before the demo began."""

import random
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import count

from django.contrib.auth.models import User
from django.db import transaction
from msgspec.structs import replace

from exchange.engine import commands
from exchange.engine.markets import Market
from exchange.engine.state import State
from exchange.engine.units import to_ms
from exchange.engine.vocabulary import Capacity, Condition, Side
from exchange.models import Account, Product, Trader
from exchange.notation.steps import add_months
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import compile_rules
from exchange.rulebook.days import DAY, Calendar, days_between
from marketmaker import designation, statements
from marketmaker.meter.meter import NIGHT_ENDS, Meter, measured_date
from marketmaker.meter.store import save_tallies
from marketmaker.meter.watch import Watch
from marketmaker.models import Programme
from zaraba.demo.levels import levels
from zaraba.demo.setup import BOTS_FUNDS, fund

PRODUCT = "GLD"
PMM, LP, CROWD = "GAMMA-MM", "GAMMA-LP", "CROWD"
PROGRAMMES = {PMM: "GLD-PMM1", LP: "GLD-LP"}
PAST_STEP_MS = 20 * 60_000


def quote(market: Market, centre: int, lapse: float | None) -> commands.Quote:
    """Within the requirement or, by `lapse`, too wide, too small or one-sided."""
    half, bid_lots, ask_lots = 3, 30, 30
    if lapse is not None:
        half, bid_lots, ask_lots = ((5, 30, 30), (3, 30, 15), (3, 0, 30))[int(lapse * 3)]
    bid = centre - half * market.tick if bid_lots else None
    return commands.Quote(market.symbol, bid, bid_lots, centre + half * market.tick, ask_lots)


def seed(now: datetime) -> None:
    """Once only. The history comes from an engine of its own, so none of its trades are in the venue's books."""
    if Account.objects.filter(code=PMM).exists():
        return
    calendar, today = Calendar(Rulebook.stored()), measured_date(to_ms(now))
    first = add_months(today, -1)
    starts = calendar.roll(first, 1)
    watches = [Watch(0, Programme.objects.get(code=code), [account], starts) for account, code in PROGRAMMES.items()]
    meter = Meter(State(), calendar, watches)
    for command, time_ms in _past(meter.state, calendar, first, today - DAY):
        meter.apply(command, time_ms)
    meter.settle()
    with transaction.atomic():
        for watch in watches:
            watch.key = _designate(watch, now)
        save_tallies(calendar, watches)
        statements.draft(calendar.rulebook, first)


def _designate(watch: Watch, now: datetime) -> int:
    trader, staff = Trader.objects.get(user__username="maker"), User.objects.get(username="staff")
    code = watch.accounts[0]
    capacity = Capacity.PROPRIETARY if code == PMM else Capacity.CUSTOMER
    account = Account.objects.create(code=code, participant=trader.participant, capacity=capacity, name="A bot's")
    trader.accounts.add(account)
    fund(account, BOTS_FUNDS, staff)
    applied = designation.apply(
        trader.user, now, account, watch.programme, contact_name="Demo desk", contact_email="desk@example.com"
    )
    return designation.designate(applied, now, watch.starts).pk


def _past(state: State, calendar: Calendar, first: date, last: date) -> Iterator[tuple[commands.Command, int]]:
    dice, ids, price = random.Random(first.toordinal()), map(str, count()), levels()[PRODUCT].price
    products = list(Product.objects.filter(code=PRODUCT))
    accounts = commands.SetAccounts(tuple(commands.AccountTerms(code, code) for code in (PMM, LP, CROWD)))
    for number, day in enumerate(days_between(first, last)):
        start_ms, care = to_ms(datetime.combine(day, time()) + NIGHT_ENDS), dice.uniform(0.7, 0.98)
        if number % 14 == 0:
            yield compile_rules(calendar.rulebook, day, products), start_ms
            yield accounts, start_ms
        for time_ms in range(start_ms, start_ms + 86_400_000, PAST_STEP_MS):
            yield commands.Tick(), time_ms
            for market in state.products[PRODUCT].outrights[-2:]:
                if market.reference is None:
                    yield commands.SetReferences("demo", "", {market.symbol: price}), time_ms
                if market.matching:
                    lapse = None if dice.random() < care else dice.random()
                    quoting = commands.MassQuote(PMM, next(ids), (quote(market, price, lapse),))
                    yield quoting, time_ms
                    side, lots = dice.choice(list(Side)), dice.randint(5, 30)
                    terms = market.symbol, side, None, lots, Condition.FAK
                    yield commands.NewOrder(LP if dice.random() < 0.8 else CROWD, next(ids), *terms), time_ms
                    yield replace(quoting, client_order_id=next(ids)), time_ms
    yield commands.Tick(), to_ms(datetime.combine(last + DAY, time()) + NIGHT_ENDS)
