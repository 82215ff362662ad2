"""Whether an order that opens lots still only reduces: a hedge or a roll, after which the requirement is no higher."""

from collections.abc import Iterator
from contextlib import contextmanager

from exchange.engine.book import Order
from exchange.engine.margin import closes, stakes, valuation
from exchange.engine.margin.sums import Sums


def only_reduces(sums: Sums, order: Order, price: int, lots: int) -> bool:
    """For the draft of a new order, with all its lots filled at `price`."""
    # To go through zero in one contract is a new position, whatever margin it needs.
    if any(0 < (holding.short if buys else holding.long) < lots for holding, buys in closes.legs_of(order)):
        return False
    free, required = sums.free(), sums.required
    with _filled(sums, order, price, lots):
        if sums.free() < (free if sums.account.under_call else min(free, 0)) or sums.required > required:
            return False
        held = _required_if_none_fills(sums)
    # What offsets only a working order is no hedge, since that can be cancelled.
    return held <= _required_if_none_fills(sums)


@contextmanager
def _filled(sums: Sums, order: Order, price: int, lots: int) -> Iterator[None]:
    legs, prices = closes.legs_of(order), [price]
    if len(legs) == 2:
        sold_at = valuation.worth(sums.state, legs[1][0].market)[0]
        prices = [sold_at + price, sold_at]
    holdings = [holding for holding, _ in legs]
    shares = dict.fromkeys(each.share or sums.add(each, flow_counted=True) for each in holdings)
    kept = [(each.position, each.hedged, each.cost, each.flow, each.markup) for each in holdings]
    for (holding, buys), at in zip(legs, prices, strict=True):
        holding.take(lots if buys else -lots, at, order.opens_gross)
    sums.stale.update(shares)
    try:
        yield
    finally:
        for each, figures in zip(holdings, kept, strict=True):
            each.position, each.hedged, each.cost, each.flow, each.markup = figures
        sums.stale.update(shares)


def _required_if_none_fills(sums: Sums) -> int:
    sums.free()
    for holding in sums.account.holdings.values():
        share = holding.share
        if share and (holding.buying or holding.selling) and not holding.market.legs:
            sums.place(share, stakes.stake(holding, share.low, share.high).position, 0, 0)
            sums.stale[share] = None
    return sums.required
