"""The gate for lots that are booked with no order: moves, exercise, and what a loss-cut leaves to the broker."""

from typing import NamedTuple

from exchange.engine import guards, risk
from exchange.engine.accounts import Account, Holding
from exchange.engine.margin import position_limits, valuation
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Side


class Booking(NamedTuple):
    market: Market
    lots: int
    """Negative for a sale."""
    price: int
    opens: bool = False


def check(state: State, account: Account, *bookings: Booking) -> None:
    """Refuse unless the account can carry them all, by the rules for an order that fills at once."""
    only_closes = True
    for market, lots, _, opens in bookings:
        holding = account.holding(market)
        if opens or abs(lots) > (holding.short if lots > 0 else holding.long):
            only_closes = False
            guards.not_barred(state, account, market)
        position_limits.check(holding, lots > 0, abs(lots), opens)
    if not account.terms.margined:
        return
    before, after = risk.standing(state, account), _standing_with(state, account, bookings)
    near = _is_near(state, bookings)
    if only_closes and after.required <= before.required and (near or after.free >= 0):
        return
    if account.under_call:
        raise Why.UNDER_CALL(account=account.terms.code)
    if after.free >= 0 or (near and after.free >= before.free):
        return
    if after.free >= before.free:
        raise Why.NOTHING_FREE(account=account.terms.code)
    needed, free = to_text(before.free - after.free), to_text(max(before.free, 0))
    raise Why.BOOKING_UNFUNDED(account=account.terms.code, needed=needed, free=free)


def _standing_with(state: State, account: Account, bookings: tuple[Booking, ...]) -> risk.Standing:
    holdings = [account.holding(booking.market) for booking in bookings]
    kept = [(each.position, each.hedged, each.cost, each.flow, each.markup) for each in holdings]
    for holding, booking in zip(holdings, bookings, strict=True):
        holding.take(booking.lots, booking.price, booking.opens)
    after = risk.standing(state, account)
    for each, figures in zip(holdings, kept, strict=True):
        each.position, each.hedged, each.cost, each.flow, each.markup = figures
    return after


def _is_near(state: State, bookings: tuple[Booking, ...]) -> bool:
    """Whether their prices together give away no more than an order near the market would."""
    loss = 0
    for market, lots, price, _ in bookings:
        low, high = valuation.worth(state, market)
        value = high if lots > 0 else low
        loss += (lots * (price - value) - abs(lots) * valuation.near_band(market, value)) * market.spec.multiplier
    return loss <= 0


def check_broker(state: State, customer: Holding, side: Side, lots: int) -> None:
    """A stop-loss trade cannot be refused, so the broker must be able to take all its customers' protected lots."""
    market, code = customer.market, customer.account.terms.broker_account
    broker = guards.known_account(state, code)
    if not broker.terms.margined:
        return
    for account in state.accounts.values():
        holding = account.holdings.get(market.symbol)
        for cut in holding.loss_cuts if holding else ():
            if holding and cut.side is side and cut.broker_account == code:
                working = holding.instructed.get(cut.order_id)
                lots += cut.lots + (working.remaining if working else 0)
    buys = side is Side.BUY
    taken = Booking(market, lots if buys else -lots, market.mark)
    position_limits.check(broker.holding(market), buys, lots, False)
    if _standing_with(state, broker, (taken,)).free < min(risk.standing(state, broker).free, 0):
        raise Why.BROKER_UNFUNDED(lots=lots, symbol=market.symbol)
