"""What one holding puts at stake: the lots that need margin, and the points set aside for its working orders."""

from collections.abc import Iterable
from typing import NamedTuple

from exchange.engine.accounts import Holding
from exchange.engine.book import BookSide, Order
from exchange.engine.commands import PLAIN
from exchange.engine.loss_cuts import deposit_left
from exchange.engine.markets import Market
from exchange.engine.rules import Underlying
from exchange.engine.scenarios import option_losses
from exchange.engine.vocabulary import Effect, Side


class Stake(NamedTuple):
    position: int
    buying: int
    selling: int
    points: int


def built_in(market: Market, buys: bool, price: int | None, low: int, high: int) -> int:
    """In points a lot: the loss that a fill at this price makes at once, or for an option a bid's whole premium.

    An option's offer has none, since the whole value of what it sells is taken from the margin already.
    """
    if buys:
        loss = (market.upper if price is None else price) - (0 if market.series else low)
    else:
        loss = 0 if market.series else high - (market.lower if price is None else price)
    return loss if loss > 0 else 0


def priced_in(holding: Holding, low: int, high: int) -> int:
    """The sum of that over its orders in the book, less the conditional ones."""
    market, points = holding.market, 0
    for side, working in ((market.bids, holding.buying), (market.asks, holding.selling)):
        for order in _dear_orders(holding, side, low, high) if working else ():
            if order.holding is holding and order.side is side and order.level and order.id not in holding.conditional:
                points += built_in(market, side.buys, order.price, low, high) * order.remaining
    return points


def _dear_orders(holding: Holding, side: BookSide, low: int, high: int) -> Iterable[Order]:
    """Everyone's orders with a loss built in, or else all of the account's: whichever are fewer."""
    levels, lots, own = [], 0, holding.account.orders
    for level in side:
        if not built_in(holding.market, side.buys, level.price, low, high):
            break
        lots += level.quantity
        if lots > len(own):
            return own.values()
        levels.append(level)
    return [order for level in levels for order in level.orders()]


def stake(holding: Holding, low: int, high: int) -> Stake:
    """Loss-cut contracts have deposits for margin. Of a pair, and of closing orders, only so many lots can fill."""
    market, points = holding.market, 0
    held = {Side.BUY: holding.long, Side.SELL: holding.short}
    protected, closing = dict.fromkeys(Side, 0), dict.fromkeys(Side, 0)
    working = {Side.BUY: holding.buying, Side.SELL: holding.selling}
    for cut in holding.loss_cuts:
        protected[cut.side] = min(protected[cut.side] + cut.lots, held[cut.side])
        points += deposit_left(cut.side, cut.deposit, cut.lots, cut.cost, low if cut.side is Side.BUY else high)
    for order in holding.conditional.values():
        extra, side, buys = order.request.instructions or PLAIN, order.side.side, order.side.buys
        if extra.loss_cut_limit is not None:
            working[side] -= order.remaining
            beyond = built_in(market, buys, extra.loss_cut_limit, low, high)
            points += order.remaining * (abs((order.price or 0) - extra.loss_cut_limit) + beyond)
        elif order.stop is None:
            points += order.remaining * built_in(market, buys, order.price, low, high)
        else:
            # The market will be at the stop price by then, and the order is checked again.
            points += order.remaining * built_in(market, buys, order.price or order.stop, order.stop, order.stop)
        closing[side] += order.remaining if extra.effect is Effect.CLOSE else 0
        other = holding.account.open_order(order.other)
        if other and other.side is order.side and (order.id < other.id or other.id not in holding.conditional):
            working[side] -= (shared := min(order.remaining, other.remaining))
            closing[side] -= shared if order.closes or other.closes else 0
    buying = max(working[Side.BUY] - max(closing[Side.BUY] - held[Side.SELL], 0), 0)
    selling = max(working[Side.SELL] - max(closing[Side.SELL] - held[Side.BUY], 0), 0)
    if protected[Side.SELL]:
        buying -= _closing_protected(holding, True, buying, protected[Side.SELL])
    if protected[Side.BUY]:
        selling -= _closing_protected(holding, False, selling, protected[Side.BUY])
    return Stake(holding.position - protected[Side.BUY] + protected[Side.SELL], buying, selling, points)


def _closing_protected(holding: Holding, buys: bool, working: int, protected: int) -> int:
    """How many working lots would close protected ones. Plain lots go first, and an opening order closes none."""
    opening = sum(
        order.remaining
        for order in holding.instructed.values()
        if order.side.buys == buys and order.opens_gross and (order.request.instructions or PLAIN).loss_cut is None
    )
    plain = (holding.short if buys else holding.long) - protected
    return min(max(working - opening - plain, 0), protected)


def option_price(holding: Holding, lots: int, low: int, high: int) -> int:
    """What each of `lots` counts at: never better than it was bought, sold or last settled at, as gains are unpaid."""
    position = holding.position
    if lots > 0:
        return min(low, holding.basis // position) if position > 0 else low
    return max(high, -(holding.basis // position)) if position < 0 else high


def option_risks(market: Market) -> tuple[int, ...]:
    """What one long lot loses in each scenario."""
    terms, series = market.product.terms.option, market.series
    if terms is None or series is None:
        return ()
    base = market.base or Underlying(series.strike, 0, 0, terms.volatility)
    return option_losses(market.option, base, terms, market.margin, market.spec.multiplier)
