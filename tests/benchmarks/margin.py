"""What the risk gate costs an account near its limit, and a maker with many series. The shipped rules are untouched."""

from functools import partial
from itertools import count
from random import Random

from exchange.engine import risk
from exchange.engine.chains import series_symbol
from exchange.engine.commands import CancelOrder, MassQuote, NewOrder, Payment, Quote, Settle
from exchange.engine.events import QuoteRejected, Rejected
from exchange.engine.guards import listed_market
from exchange.engine.machine import apply
from exchange.engine.units import SCALE
from exchange.engine.vocabulary import Side
from tests.benchmarks.timing import ratio, timed
from tests.support.floor import Floor

ROUNDS, ORDERS, SIDES = 9, 4000, 4000
RICH = 10**14
ROOM = 10_000_000
"""Yen left free to an account near its limit: the margin of two or three Nikkei lots."""


def opened():
    floor = Floor()
    floor.underlying("225", 20010)
    for code in "ABC":
        floor.account(code, cash=RICH)
    return floor


def series(floor, wanted):
    """The nearest the money, in the nearest months."""
    chains = list(floor.state.products["225OP"].chains.values())
    found = [
        (abs(strike - 20010 * SCALE), series_symbol(chain.spec.symbol, call, strike))
        for chain in chains[:8]
        for strike in chain.strikes
        for call in (True, False)
    ]
    return [listed_market(floor.state, symbol) for _, symbol in sorted(found)[:wanted]]


def run_all(floor, commands):
    """Times nothing but the engine. A refusal would be cheaper than the work, so there must be none."""
    state, time_ms, results = floor.state, floor.time_ms, []

    def work():
        results.extend([apply(state, command, time_ms) for command in commands])

    seconds = timed(work)[0]
    if refused := [event for events in results for event in events if isinstance(event, Rejected | QuoteRejected)]:
        raise SystemExit(f"The flow was refused: {refused[0].message}")
    return seconds


def leave_free(floor, yen):
    free = risk.standing(floor.state, floor.state.accounts["A"]).free
    floor.send(Settle((Payment("A", yen * SCALE - free),)))


def order_seconds(near_limit):
    """An account with positions in 30 futures and 10 options bids, offers and cancels, while others move prices."""
    floor, random, keys = opened(), Random(1), map(str, count())
    products = (floor.state.products[code] for code in ("GLD", "GLDM", "SILV", "RSS3", "225"))
    markets = [market for product in products for market in product.outrights[:6]] + series(floor, 10)

    def trade(market, buyer, seller, price):
        return [
            NewOrder(code, next(keys), market.symbol, side, price, 1)
            for code, side in ((seller, Side.SELL), (buyer, Side.BUY))
        ]

    parties = (random.sample("AB", 2) for _ in markets)
    run_all(floor, [order for market in markets for order in trade(market, *next(parties), market.reference)])
    if near_limit:
        leave_free(floor, ROOM)
    commands = []
    for _ in range(ORDERS):
        market, side, key = random.choice(markets), random.choice(list(Side)), next(keys)
        tick = market.tick_at(market.reference + 1)
        price = market.floor(market.reference + tick * (-3 if side is Side.BUY else 3))
        commands += [NewOrder("A", key, market.symbol, side, price, 1), CancelOrder("A", key)]
        if random.random() < 0.1:
            commands += trade(market, *random.sample("BC", 2), market.reference + tick * random.randint(0, 1))
    return run_all(floor, commands) / len(commands)


def quote_seconds(series_count):
    """Every side changes its price and its size, and the maker has funds for twice what it quotes."""
    floor, keys = opened(), map(str, count())
    markets = series(floor, series_count)

    def mass_quote(turn):
        quotes = []
        for market in markets:
            away = market.tick_at(2 * market.reference) * (1 + turn % 2)
            bid = max(market.floor(market.reference - away), market.lower + turn % 2 * SCALE)
            ask = market.ceiling(max(market.reference, bid) + away)
            quotes.append(Quote(market.symbol, bid, 2 + turn % 2, ask, 2 + turn % 2))
        return MassQuote("A", next(keys), tuple(quotes))

    first = run_all(floor, [mass_quote(1)])
    leave_free(floor, risk.standing(floor.state, floor.state.accounts["A"]).required // SCALE)
    run_all(floor, [mass_quote(0)])  # The first check after a payment counts the account's sums afresh.
    commands = [mass_quote(turn + 1) for turn in range(SIDES // 2 // series_count)]
    return first, run_all(floor, commands) / SIDES


def plain_seconds():
    """A rich account's new orders in one future, which rest."""
    floor = opened()
    prices = ((19990 - number % 20) * SCALE for number in range(ORDERS))
    orders = [NewOrder("A", str(key), floor.symbol, Side.BUY, price, 1) for key, price in enumerate(prices)]
    return run_all(floor, orders) / ORDERS


def run():
    first_s = quote_seconds(500)[0]
    measures = partial(order_seconds, True), partial(order_seconds, False), plain_seconds
    measures += tuple(partial(lambda size: quote_seconds(size)[1], size) for size in (500, 20))
    near_s, rich_s, plain_s, many_s, few_s = zip(*([each() for each in measures] for _ in range(ROUNDS)), strict=True)
    yield "near_limit_command_us", min(near_s) * 10**6, "orders and cancels of an account with 40 contracts"
    yield "near_limit_vs_rich", ratio(near_s, rich_s), "reach 3 at most"
    yield "quote_side_us", min(many_s) * 10**6, "in a mass quote of 500 series"
    yield "quote_500_vs_20", ratio(many_s, few_s), "reach 1.5 at most"
    yield "quote_side_vs_order", ratio(many_s, plain_s), "beside a rich account's plain order; reach 10 at most"
    yield "first_mass_quote_s", first_s, "the day's first, which lists 500 series and works out their scenarios"
