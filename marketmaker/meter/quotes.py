"""Whether a maker's resting orders in one issue meet the requirement and, if not, why."""

from collections import Counter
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


class Comparison(NamedTuple):
    """The obligation in one issue, beside the maker's quote. Spreads are in ticks or else in points."""

    in_ticks: bool
    most_spread: str
    """A range such as `3–15`, where it goes by the bid and there is none."""
    least_lots: int
    spread: str | None = None
    bid_lots: int = 0
    """From the best price to the one that reaches the minimum."""
    ask_lots: int = 0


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


def compare(market: Market | None, orders: Iterable[Order], demand: Demand) -> Comparison:
    """A series or a spread that nobody has used has no market."""
    bids: Counter[int] = Counter()
    asks: Counter[int] = Counter()
    for order in orders:
        if order.level is not None and order.price is not None:
            (bids if order.side.buys else asks)[order.level.rank] += order.remaining
    (bid_rank, bid_lots), (ask, ask_lots) = _depth(bids, demand.lots), _depth(asks, demand.lots)
    widths = [band(demand.spreads, -bid_rank)] if bids else [width for _, width in demand.spreads]
    eased = (width * demand.spread_percent // 100 for width in (min(widths), max(widths)))
    most = "–".join(dict.fromkeys(str(width // SCALE) if demand.in_ticks else to_text(width) for width in eased))
    spread = None
    if market and bids and asks:
        spread = str(_ticks_between(market, -bid_rank, ask)) if demand.in_ticks else to_text(ask + bid_rank)
    return Comparison(demand.in_ticks, most, demand.lots, spread, bid_lots, ask_lots)


def _depth(side: Counter[int], lots: int) -> tuple[int, int]:
    """The rank that reaches the minimum, or else the last; and the lots down to it."""
    rank = total = 0
    for rank in sorted(side):
        total += side[rank]
        if total >= lots:
            break
    return rank, total


def _ticks_between(market: Market, bid: int, ask: int) -> int:
    option = market.product.terms.option
    if option is None:
        return (ask - bid) // market.tick
    ticks = 0
    for highest, tick in option.ticks:
        if bid < (top := min(highest, ask)):
            ticks, bid = ticks + top // tick - bid // tick, top
    return ticks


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
