"""Admitting the orders that are not plain: open or close, stops, one-cancels-other and loss-cut contracts."""

from exchange.engine import guards, loss_cuts, risk, watching
from exchange.engine.accounts import Holding, LossCut
from exchange.engine.book import Order
from exchange.engine.commands import PLAIN, Instructions, NewOrder
from exchange.engine.loss_cuts import LossCutTerms
from exchange.engine.markets import Market
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.state import State
from exchange.engine.units import MAX_PRICE, to_text
from exchange.engine.vocabulary import IMMEDIATE, Capacity, Condition, Effect, Side


def check(holding: Holding, request: NewOrder, extra: Instructions, condition: Condition) -> None:
    if holding.market.legs and extra != Instructions(quote=extra.quote):
        raise Refusal(Reason.CONDITION_NOT_ALLOWED, "A spread takes plain limit orders only")
    if extra.stop is not None:
        if condition in IMMEDIATE:
            raise Refusal(Reason.CONDITION_NOT_ALLOWED, f"A stop order has to wait, so it cannot be {condition}")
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
        raise Refusal(Reason.INVALID_STOP, "The stop price must be above zero")
    if market.last is not None and (stop <= market.last if side is Side.BUY else stop >= market.last):
        beyond = "above" if side is Side.BUY else "below"
        raise Refusal(Reason.INVALID_STOP, f"A {side} stop must be {beyond} the last price, {to_text(market.last)}")


def _check_other(holding: Holding, request: NewOrder, extra: Instructions) -> None:
    other = holding.account.open_order(extra.cancels)
    if other is None or other.holding is not holding:
        raise Refusal(
            Reason.UNKNOWN_ORDER, f"There is no working order {extra.cancels} in {request.symbol} to pair with"
        )
    if other.other:
        raise Refusal(Reason.INVALID_STOP, f"Order {extra.cancels} is already paired with {other.other}")
    if extra.stop is None and other.stop is None:
        raise Refusal(Reason.INVALID_STOP, "One order of a one-cancels-other pair must be a stop")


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
        side = "short" if buys else "long"
        raise Refusal(
            Reason.NO_POSITION, f"The order closes {lots:,} lots, and {max(left, 0):,} {side} are left to close"
        )


def _loss_cut_deposit(holding: Holding, side: Side, price: int | None, extra: Instructions) -> int:
    """For one lot."""
    market, terms = holding.market, holding.account.terms
    if extra.loss_cut is None or extra.loss_cut_limit is None:
        raise loss_cuts.invalid("A loss-cut contract needs both its level and its limit")
    if price is None or extra.stop is not None or extra.cancels or extra.effect is Effect.CLOSE:
        raise loss_cuts.invalid("A loss-cut contract opens a position with a plain limit order")
    contract = LossCutTerms(side, price, extra.loss_cut, extra.loss_cut_limit)
    percent = contract.check(market.symbol, market.product.risk.loss_cut_percent, market.product.terms.tick)
    if not terms.broker_account:
        raise loss_cuts.invalid(
            f"Only customers of an approved broker may have loss-cut contracts, and {terms.code} is none"
        )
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
