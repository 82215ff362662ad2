"""Admitting the orders that are not plain: open or close, stops, one-cancels-other, brackets and loss-cut contracts."""

from exchange.engine import guards, risk, trailing, verdicts, watching
from exchange.engine.accounts import Holding, LossCut
from exchange.engine.book import Cover, Order
from exchange.engine.brackets import terms as bracket_terms
from exchange.engine.commands import PLAIN, Instructions, NewOrder
from exchange.engine.events import Expired
from exchange.engine.loss_cuts import LossCutTerms
from exchange.engine.margin import bookings, gate
from exchange.engine.markets import Market
from exchange.engine.reasons import Refusal
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import MAX_PRICE, to_text
from exchange.engine.vocabulary import IMMEDIATE, Cause, Condition, Effect, Side, Status


def check(holding: Holding, request: NewOrder, extra: Instructions, condition: Condition) -> None:
    if holding.market.legs and extra != Instructions(quote=extra.quote):
        raise Why.SPREAD_NOT_PLAIN()
    if extra.trail is not None:
        check_trail(holding.market, request.price, extra.trail)
    if (stop := trailing.first_stop(holding.market, request.side is Side.BUY, extra)) is not None:
        if condition in IMMEDIATE:
            raise Why.STOP_CANNOT_WAIT(condition=condition)
        check_stop(holding.market, request.side, stop)
    if extra.bracket is not None:
        bracket_terms.check(holding, request, extra, extra.bracket)
    if extra.cancels is not None:
        _check_other(holding, request, extra)


def check_terms(state: State, order: Order, price: int | None, lots: int, stop: int | None = None) -> None:
    """Check that the order, or the draft of a new one, may work `lots` at `price`, and wait for another `stop`."""
    extra = order.request.instructions
    if extra is not None and (extra.loss_cut is not None or extra.loss_cut_limit is not None):
        _loss_cut_deposit(order.holding, order.side.side, price, extra)
        gate.check(state, order, price, lots)
        if lots > order.remaining:
            bookings.check_broker(state, order.holding, order.side.side, lots - order.remaining)
        return
    if order.closes and lots > order.remaining:
        _check_closes(order, lots)
    gate.check(state, order, price, lots, stop=stop)


def check_lots(
    state: State, holding: Holding, request: NewOrder, price: int | None, lots: int, repriced: int = 0
) -> None:
    """As `check_terms`, for `lots` more of a request. `repriced` is what a new price adds to a deposit or premium."""
    market = holding.market
    if lots > 0:
        side, day = market.bids if request.side is Side.BUY else market.asks, market.product.trading_day
        draft = Order(0, request, price, 0, 0, request.condition or market.usual, Status.OPEN, 0, day, holding, side)
        draft.stop = (request.instructions or PLAIN).stop
        check_terms(state, draft, price, lots)
    if repriced > 0 and holding.account.terms.margined:
        risk.check_order(state, holding, request.side is Side.BUY, 0, repriced)


def obstacle(state: State, order: Order) -> Cause | None:
    """What keeps an order that the venue has held, or made, from going to the book now."""
    market = order.holding.market
    if order.price is not None and order.price % market.tick_at(order.price):
        return Cause.TICK_CHANGED
    if order.price is not None and not market.lower <= order.price <= market.upper:
        return Cause.PRICE_LIMITS
    return Cause.RISK_CHECK if _is_refused(state, order) else None


def _is_refused(state: State, order: Order) -> bool:
    """It passes the gate again, since the lots that it covered may have gone and the book may be far away."""
    if not state.deciding:
        journalled = verdicts.upcoming(state, Expired)
        return journalled is not None and (journalled.order_id, journalled.cause) == (order.id, Cause.RISK_CHECK)
    try:
        gate.check(state, order, order.price, order.remaining, afresh=True)
    except Refusal:
        return True
    return False


def check_trail(market: Market, price: int | None, trail: int) -> None:
    if price is not None:
        raise Why.TRAILING_STOP_PRICED()
    trailing.check_distance(market, trail)


def check_stop(market: Market, side: Side, stop: int) -> None:
    guards.on_tick(market, stop)
    if not 0 < stop <= MAX_PRICE:
        raise Why.STOP_NOT_POSITIVE()
    buys = side is Side.BUY
    if market.last is None:
        # Nothing has traded at the mark today, so a stop may still wait for it.
        if stop < market.mark if buys else stop > market.mark:
            raise (Why.BUY_STOP_BEFORE_TRADING if buys else Why.SELL_STOP_BEFORE_TRADING)(price=to_text(market.mark))
    elif stop <= market.last if buys else stop >= market.last:
        raise (Why.BUY_STOP_REACHED if buys else Why.SELL_STOP_REACHED)(last=to_text(market.last))


def _check_other(holding: Holding, request: NewOrder, extra: Instructions) -> None:
    other = holding.account.open_order(extra.cancels)
    if other is None or other.holding is not holding:
        raise Why.NOTHING_TO_PAIR(order=extra.cancels, symbol=request.symbol)
    if other.other:
        raise Why.ALREADY_PAIRED(order=extra.cancels, other=other.other)
    if not extra.waits and other.stop is None:
        raise Why.PAIR_WITHOUT_STOP()


def _check_closes(order: Order, lots: int) -> None:
    """Stops, resting orders and pairs are counted apart, so that each kind may cover the same lots."""
    holding, buys = order.holding, order.side.buys
    left = holding.short if buys else holding.long
    for each in holding.conditional.values() if order.other is None else ():
        alike = each.side is order.side and (each.stop is None) == (order.stop is None) and each.other is None
        left -= each.remaining if alike and each.closes and each is not order else 0
    if lots > left:
        raise (Why.TOO_FEW_SHORT_TO_CLOSE if buys else Why.TOO_FEW_LONG_TO_CLOSE)(lots=lots, left=max(left, 0))


def _loss_cut_deposit(holding: Holding, side: Side, price: int | None, extra: Instructions) -> int:
    """For one lot."""
    market, terms = holding.market, holding.account.terms
    if extra.loss_cut is None or extra.loss_cut_limit is None:
        raise Why.LOSS_CUT_INCOMPLETE()
    if price is None or extra.stop is not None or extra.cancels or extra.effect is Effect.CLOSE:
        raise Why.LOSS_CUT_NOT_PLAIN()
    contract = LossCutTerms(side, price, extra.loss_cut, extra.loss_cut_limit)
    percent = contract.check(market.symbol, market.product.risk.loss_cut_percent, market.product.terms.tick)
    if not terms.broker_account:
        raise Why.NO_LOSS_CUT_BROKER(account=terms.code)
    return contract.amounts(percent, market.spec.multiplier, 1).worst_loss


def attach(order: Order, extra: Instructions) -> bool:
    """Set up an accepted order. Returns whether it goes to the book now."""
    holding, request = order.holding, order.request
    if extra.cancels is not None:
        order.other, holding.account.orders[extra.cancels].other = extra.cancels, request.client_order_id
    if extra.loss_cut is not None and extra.loss_cut_limit is not None:
        terms = request.side, extra.loss_cut, extra.loss_cut_limit, holding.account.terms.broker_account
        holding.loss_cuts += (LossCut(order.id, request.client_order_id, *terms),)
    if extra.bracket is not None:
        order.cover = Cover(extra.bracket)
    if (stop := trailing.first_stop(holding.market, order.side.buys, extra)) is not None:
        order.trail = extra.trail
        watching.hold(order, stop)
    return stop is None and extra.counterparty is None
