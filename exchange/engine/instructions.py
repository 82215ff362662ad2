"""Admitting the orders that are not plain: open or close, stops, one-cancels-other and loss-cut contracts."""

from exchange.engine import guards, risk, watching
from exchange.engine.accounts import Holding, LossCut
from exchange.engine.book import Order
from exchange.engine.commands import PLAIN, Instructions, NewOrder
from exchange.engine.loss_cuts import LossCutTerms
from exchange.engine.markets import Market
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import MAX_PRICE, to_text
from exchange.engine.vocabulary import IMMEDIATE, Capacity, Condition, Effect, Side


def check(holding: Holding, request: NewOrder, extra: Instructions, condition: Condition) -> None:
    if holding.market.legs and extra != Instructions(quote=extra.quote):
        raise Why.SPREAD_NOT_PLAIN()
    if extra.stop is not None:
        if condition in IMMEDIATE:
            raise Why.STOP_CANNOT_WAIT(condition=condition)
        check_stop(holding.market, request.side, extra.stop)
    if extra.cancels is not None:
        _check_other(holding, request, extra)


def check_lots(
    state: State, holding: Holding, request: NewOrder, price: int | None, lots: int, repriced: int = 0
) -> None:
    """Check that the account may work `lots` more. `repriced` is what a new price adds to a deposit or premium."""
    extra, account, buys = request.instructions or PLAIN, holding.account, request.side is Side.BUY
    deposit = None
    if extra.loss_cut is not None or extra.loss_cut_limit is not None:
        deposit = _loss_cut_deposit(holding, request.side, price, extra) * lots + repriced
    if extra.effect is Effect.CLOSE:
        _check_closes(holding, buys, lots, is_stop=extra.stop is not None)
    opens = (extra.effect is Effect.OPEN or deposit is not None) and account.terms.capacity is Capacity.CUSTOMER
    if opens and account.under_call:
        raise risk.under_call(account)
    market, premium = holding.market, 0
    if market.series and buys:
        premium = (price or market.upper) * lots * market.spec.multiplier + repriced
    if lots > 0 and market.legs:
        for leg, leg_buys in zip(market.legs, (buys, not buys), strict=True):
            risk.check_position_limit(account.holding(leg), leg_buys, lots, False)
    elif lots > 0:
        risk.check_position_limit(holding, buys, lots, opens)
    if account.terms.margined and (lots > 0 or (deposit or premium) > 0):
        risk.check_order(state, holding, buys, lots, deposit, premium)


def check_stop(market: Market, side: Side, stop: int) -> None:
    guards.on_tick(market, stop)
    if not 0 < stop <= MAX_PRICE:
        raise Why.STOP_NOT_POSITIVE()
    if market.last is not None and (stop <= market.last if side is Side.BUY else stop >= market.last):
        raise (Why.BUY_STOP_REACHED if side is Side.BUY else Why.SELL_STOP_REACHED)(last=to_text(market.last))


def _check_other(holding: Holding, request: NewOrder, extra: Instructions) -> None:
    other = holding.account.open_order(extra.cancels)
    if other is None or other.holding is not holding:
        raise Why.NOTHING_TO_PAIR(order=extra.cancels, symbol=request.symbol)
    if other.other:
        raise Why.ALREADY_PAIRED(order=extra.cancels, other=other.other)
    if extra.stop is None and other.stop is None:
        raise Why.PAIR_WITHOUT_STOP()


def _check_closes(holding: Holding, buys: bool, lots: int, *, is_stop: bool) -> None:
    closing = [
        order
        for order in holding.instructed.values()
        if order.side.buys == buys and order.request.instructions
        if order.request.instructions.effect is Effect.CLOSE
    ]
    # Stops and resting orders are counted apart, so that one of each may cover the same lots.
    taken = sum(order.remaining for order in closing if (order.stop is not None) == is_stop)
    left = (holding.short if buys else holding.long) - taken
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
    holding.instructed[order.id] = order
    if extra.cancels is not None:
        order.other, holding.account.orders[extra.cancels].other = extra.cancels, request.client_order_id
    if extra.loss_cut is not None and extra.loss_cut_limit is not None:
        terms = request.side, extra.loss_cut, extra.loss_cut_limit, holding.account.terms.broker_account
        holding.loss_cuts += (LossCut(order.id, request.client_order_id, *terms),)
    if extra.stop is not None:
        watching.hold(order, extra.stop)
    return extra.stop is None and extra.counterparty is None
