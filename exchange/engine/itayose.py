"""The price of a call auction (itayose)."""

from typing import NamedTuple

from exchange.engine.book import BookSide
from exchange.engine.markets import Market


class Uncrossing(NamedTuple):
    price: int
    volume: int


class _Span(NamedTuple):
    """A run of ticks over which demand and supply stay the same."""

    low: int
    high: int
    volume: int
    buy_surplus: int


def uncrossing(market: Market) -> Uncrossing | None:
    """What an auction would do now, or None if nothing would trade."""
    bid, ask = market.bids.best, market.asks.best
    reference = market.reference if market.last is None else market.last
    if bid is None or ask is None or reference is None or bid.rank + ask.rank > 0:
        return None
    spans = _candidates(market)
    if not spans:
        return None
    best = max((span.volume, -abs(span.buy_surplus)) for span in spans)
    spans = [span for span in spans if (span.volume, -abs(span.buy_surplus)) == best]
    buying = [span for span in spans if span.buy_surplus > 0]
    selling = [span for span in spans if span.buy_surplus < 0]
    if buying and selling:
        low, high = buying[-1].high, selling[0].low
    elif buying:
        low = high = buying[-1].high
    elif selling:
        low = high = selling[0].low
    else:
        low, high = spans[0].low, spans[-1].high
    return Uncrossing(min(max(market.nearest(reference), low), high), best[0])


def _candidates(market: Market) -> list[_Span]:
    """Every price at which something would trade, lowest first. The work grows with levels, not with ticks."""
    bids, demand = _by_price(market.bids)
    asks, supply = _by_price(market.asks)
    prices = sorted(bids.keys() | asks.keys())
    if not prices:
        return []
    demand += sum(bids.values())
    spans = []

    def consider(low: int, high: int) -> None:
        low, high = max(low, market.lower), min(high, market.upper)
        if low <= high and demand and supply:
            spans.append(_Span(low, high, min(demand, supply), demand - supply))

    start = market.floor(prices[0] - 1)
    for price in prices:
        consider(start, market.floor(price - 1))
        supply += asks.get(price, 0)
        consider(price, price)
        demand -= bids.get(price, 0)
        start = market.ceiling(price + 1)
    consider(start, start)
    return spans


def _by_price(side: BookSide) -> tuple[dict[int, int], int]:
    """The quantity of limit orders at each price, and that of market orders."""
    return {level.price: level.quantity for level in side if level.price is not None}, side.at_market
