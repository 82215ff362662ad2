"""Whether a maker's resting orders in one issue meet the requirement and, if not, why."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from exchange.engine.book import Order
from exchange.engine.markets import Market
from exchange.engine.rules import Bands, band
from exchange.engine.units import SCALE, to_text


class Demand(NamedTuple):
    """What one month's issues must show, with any easing applied."""

    spreads: Bands
    in_ticks: bool
    spread_percent: int
    lots: int
    lone_offer: bool


class Fault(NamedTuple):
    kind: str
    """The same for all faults of its sort, so that their time adds up."""
    words: str


UNQUOTED = Fault("not quoted", "has no bid and no offer")


def fault_in(market: Market, orders: Iterable[Order], demand: Demand) -> Fault | None:
    bids: list[tuple[int, int]] = []
    asks: list[tuple[int, int]] = []
    for order in orders:
        if order.level is not None and order.price is not None:
            (bids if order.side.buys else asks).append((order.level.rank, order.remaining))
    if not (bids or asks):
        return UNQUOTED
    bid_rank, bid_short = _reach(bids, demand.lots)
    ask, ask_short = _reach(asks, demand.lots)
    if demand.lone_offer and not ask_short and ask <= _widest(market, 0, demand):
        return None
    if bid_short or ask_short:
        return _too_small("bid" if bid_short else "offer", bid_short or ask_short, demand.lots)
    bid, widest = -bid_rank, _widest(market, -bid_rank, demand)
    return _too_wide(ask - bid, widest - bid) if ask > widest else None


@lru_cache(maxsize=1024)
def _too_small(side: str, short: int, lots: int) -> Fault:
    if short == lots:
        return Fault(f"no {side}", f"has no {side}")
    return Fault(f"{side} too small", f"{side} is {short:,} lot{'s' * (short > 1)} short")


@lru_cache(maxsize=1024)
def _too_wide(spread: int, most: int) -> Fault:
    return Fault("spread too wide", f"spread is {to_text(spread)}, and may be {to_text(most)} at most")


def _reach(side: list[tuple[int, int]], lots: int) -> tuple[int, int]:
    """The rank at which the lots, added up from the best price, reach the minimum; and how many are missing."""
    side.sort()
    for rank, remaining in side:
        lots -= remaining
        if lots <= 0:
            return rank, 0
    return 0, lots


def _widest(market: Market, bid: int, demand: Demand) -> int:
    """The highest offer that goes with this bid. An option's ticks are counted as they lie above the bid."""
    width = band(demand.spreads, bid) * demand.spread_percent // 100
    if not demand.in_ticks:
        return bid + width
    if market.series is None:
        return bid + width // SCALE * market.tick
    for _ in range(width // SCALE):
        bid = market.ceiling(bid + 1)
    return bid
