"""Whether an order only closes: it takes lots that are held, at a price near the market, and needs no more margin."""

from typing import NamedTuple

from exchange.engine.accounts import Holding
from exchange.engine.book import Order
from exchange.engine.margin import stakes, valuation
from exchange.engine.margin.position_limits import spread_lots
from exchange.engine.margin.sums import Share, Sums
from exchange.engine.vocabulary import Side


class Close(NamedTuple):
    holding: Holding
    buys: bool
    lots: int
    staying: int
    """The lots of other orders on its side that need margin once it has filled."""
    covers: int
    """Working lots that may be for the same position: stops beside an order, orders beside a stop, and pairs."""


def legs_of(order: Order) -> list[tuple[Holding, bool]]:
    """The holdings that its fills change, and whether it buys in each."""
    holding, buys = order.holding, order.side.buys
    account, legs = holding.account, holding.market.legs
    if legs is None:
        return [(holding, buys)]
    return [(account.holding(legs[0]), buys), (account.holding(legs[1]), not buys)]


def closed_by(order: Order, lots: int, *, afresh: bool) -> list[Close]:
    """What it would close with `lots` working. Nothing, if any of them could open a position."""
    if order.opens_gross:
        return []
    closes = []
    for holding, buys in legs_of(order):
        held = holding.short if buys else holding.long
        if lots > held:
            return []
        others = (holding.buying if buys else holding.selling) + spread_lots(holding, buys) - order.remaining
        stops, resting, closing = _beside(order, holding, buys, held, others)
        if order.stop is None and not afresh:
            rivals = staying = resting
        else:
            # Orders in the book are not checked again, so those that can open go on needing margin.
            rivals = 0 if order.stop is None else stops
            staying = rivals + max(resting - closing, 0)
        if lots + rivals > held and not order.closes:
            return []
        closes.append(Close(holding, buys, lots, staying, others - rivals))
    return closes


def _beside(order: Order, holding: Holding, buys: bool, held: int, others: int) -> tuple[int, int, int]:
    """Of the `others` lots on its side: those of stops, those that rest, and of these the ones marked `close`.

    A stop is checked again when it triggers. A pair's resting order is not, so no more than is held goes free.
    """
    stops, closing, paired = 0, 0, {}
    for each in holding.conditional.values():
        if each.id == order.id:
            continue
        if each.stop is None:
            closing += each.remaining if each.closes and each.side.buys == buys and not each.other else 0
            continue
        if each.side.buys == buys:
            stops += each.remaining
        other = holding.account.open_order(each.other)
        if other and other.stop is None and other.side.buys == buys and other.id != order.id:
            paired[other.id] = other.remaining
    if (other := holding.account.open_order(order.other)) and other.stop is None and other.side.buys == buys:
        paired[other.id] = other.remaining
    return stops, others - stops - min(sum(paired.values()), held), closing


def lowers_margin(sums: Sums, closes: list[Close], working: int = 0) -> bool:
    """Whether the requirement is no higher once they have filled. The order has `working` lots already.

    What covers the same lots is left out both before and after, so its margin pays for nothing.
    """
    shares = [close.holding.share or sums.add(close.holding, flow_counted=True) for close in closes]
    sums.free()
    for share, close in zip(shares, closes, strict=True):
        _place(sums, share, close.buys, 0, close.staying + working)
    before = sums.required
    for share, (holding, buys, lots, staying, _) in zip(shares, closes, strict=True):
        # Lots under a loss-cut contract go last, and take their deposit with them.
        protected = sum(cut.lots for cut in holding.loss_cuts if (cut.side is Side.SELL) == buys)
        plain = min(lots, max((holding.short if buys else holding.long) - protected, 0))
        _place(sums, share, buys, plain, staying)
    return sums.required <= before


def _place(sums: Sums, share: Share, buys: bool, filled: int, most_working: int) -> None:
    """On trial: the next count undoes it."""
    position, buying, selling, _ = stakes.stake(share.holding, share.low, share.high)
    if buys:
        sums.place(share, position + filled, min(buying, most_working), selling)
    else:
        sums.place(share, position - filled, buying, min(selling, most_working))
    sums.stale[share] = None


def near_limit(share: Share, order: Order) -> int:
    """The worst price that is still near the market. A better order of someone else's on its side moves the market."""
    market, buys, best = order.holding.market, order.side.buys, order.side.best
    price = share.high if buys else share.low
    if order.stop is not None:
        price = order.stop
    elif best and best.price is not None and best.first.holding is not order.holding:
        price = max(price, best.price) if buys else min(price, best.price)
    band = valuation.near_band(market, price)
    return market.floor(price + band) if buys else market.ceiling(price - band)
