"""The demo's underlying prices, and its quotes in the near options and spreads."""

import random
from collections.abc import Iterator

from exchange.engine import chains, guards
from exchange.engine.commands import Command, MassQuote, Quote, SetUnderlyings
from exchange.engine.markets import Product
from exchange.engine.state import State
from exchange.engine.units import SCALE, to_datetime
from exchange.engine.vocabulary import Phase
from zaraba.demo.setup import OPTIONS_BOT

QUOTED = ("225OP", "225MOP", "TPXOP", "JBLOP", "7203OP")
STRIKES_EACH_WAY = 5


def simulate_underlyings(state: State, dice: random.Random) -> Iterator[Command]:
    """By day an index follows its lead future, and a share takes a random walk."""
    prices = {}
    for product in state.products.values():
        code, session = product.rules.underlying, product.session
        if (
            product.chains
            and code in state.underlyings
            and product.phase is Phase.CONTINUOUS
            and session
            and session.lists_contracts
        ):
            lead = (
                next((each for each in state.products[code].markets if each.leads), None)
                if code in state.products
                else None
            )
            price = (lead.mark if lead else 0) or round(state.underlyings[code].price * dice.gauss(1, 0.0002))
            prices[code] = state.underlyings[code]._replace(price=price - price % (SCALE // 100))
    if prices:
        yield SetUnderlyings("demo", "", to_datetime(state.now_ms).date(), prices)


def quote(state: State, dice: random.Random, key: str) -> Iterator[Command]:
    quotes = [each for code in QUOTED if code in state.products for each in _options(state, state.products[code])]
    gold = next(iter(state.products.values())).outrights[-3:]
    for near, far in (
        (near, far) for near in gold for far in gold if near.symbol < far.symbol and near.matching and far.matching
    ):
        middle = far.nearest(far.mark - near.mark)
        quotes.append(
            Quote(
                f"{near.symbol}/{far.spec.month}", middle - 3 * far.tick, 10, middle + 3 * far.tick, dice.randint(5, 15)
            )
        )
    if quotes:
        yield MassQuote(OPTIONS_BOT, key, tuple(quotes))


def _options(state: State, product: Product) -> Iterator[Quote]:
    symbol, chain = next(iter(product.chains.items()), ("", None))
    underlying = chains.latest(state, product, chain) if chain and product.phase is Phase.CONTINUOUS else None
    if chain is None or underlying is None:
        return
    for strike in sorted(chain.strikes, key=lambda each: abs(each - underlying.price))[: 2 * STRIKES_EACH_WAY + 1]:
        skewed = underlying._replace(volatility=round(underlying.volatility * (underlying.price / strike) ** 3))
        for call in (True, False):
            market = guards.listed_market(state, chains.series_symbol(symbol, call, strike))
            value = market.option.value(skewed)
            edge = max(value // 100, market.tick_at(value))
            bid, ask = market.floor(value - edge), max(market.ceiling(value + edge), market.lower)
            yield Quote(market.symbol, bid if bid >= market.lower else None, 20, ask, 20)
