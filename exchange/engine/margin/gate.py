"""The gate for orders of every kind: new, amended, quoted, reported or triggered."""

from exchange.engine import breakers, closing_orders
from exchange.engine.accounts import Holding
from exchange.engine.book import Order
from exchange.engine.margin import closes, hedges, position_limits, stakes, valuation
from exchange.engine.margin.sums import Share, Sums, sums_of
from exchange.engine.reasons import Refusal
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.units import to_text
from exchange.engine.vocabulary import IMMEDIATE

UNLIMITED = 2**62
LOOK_AHEAD = 1_000
"""An order that would meet more resting orders than this is charged for its own price."""
ORDERS_A_RECOUNT = 16
"""Slack replaces the sums only where it lasts for this many orders a holding, which pays for counting them afresh."""


def check(
    state: State, order: Order, price: int | None, lots: int, *, stop: int | None = None, afresh: bool = False
) -> None:
    """Refuse to let the order work `lots` at `price`. A new one comes as a draft with no id and no lots.

    A stop that triggers or moves is checked `afresh`, with no credit for what it has set aside.
    """
    if stop is not None and stop != order.stop:
        _check_new_stop(state, order, price, lots, stop)
        return
    holding = order.holding
    account, market = holding.account, holding.market
    more = lots if afresh else lots - order.remaining
    if more > 0:
        if account.under_call and order.opens_gross:
            raise Why.UNDER_CALL(account=account.terms.code)
        if market.product.risk.limits and position_limits.limit_of(holding):
            _check_limits(order, lots, more, afresh)
    if not account.terms.margined:
        account.slack = UNLIMITED
        return
    if account.slack > 0 and _takes_slack(state, order, price, lots):
        return
    sums = sums_of(state, account)
    share = holding.share or sums.add(holding, flow_counted=True)
    if not share.valued:
        sums.value(share)
    after = _free_with(sums, share, order, price, lots)
    if after < 0 or account.under_call:
        _look_closer(sums, share, order, price, lots, afresh)
    elif sums.checks:
        sums.checks -= 1
    else:
        _grant_slack(sums, order, after, lots)


def is_well_funded(state: State, holding: Holding, buys: bool, price: int, lots: int, more: int) -> bool:
    """Whether a plain order of `lots`, `more` of them new, passes even if nothing offsets it. If not, `check` it."""
    account, share, market = holding.account, holding.share, holding.market
    sums = account.sums
    if share is None or sums is None or sums.version != state.version or account.under_call or not sums.checks:
        return False
    sums.checks -= 1
    free, multiplier = sums.free(), market.spec.multiplier
    if more > 0:
        if market.product.risk.spread_percent > share.group.percent and share.group.gross:
            return False
        if not market.series:
            # Once for the scenarios, and no more than once again for the months that it may offset.
            free -= 2 * more * market.margin
        elif not buys:
            free -= more * (stakes.option_price(holding, -1, share.low, share.high) * multiplier + share.most_gain)
    return free >= lots * stakes.built_in(market, buys, price, share.low, share.high) * multiplier


def _check_new_stop(state: State, order: Order, price: int | None, lots: int, stop: int) -> None:
    old_stop, order.stop = order.stop, stop
    try:
        check(state, order, price, lots, afresh=True)
    finally:
        order.stop = old_stop
        order.holding.work(order, 0)


def _check_limits(order: Order, lots: int, more: int, afresh: bool) -> None:
    own = order.remaining if afresh else 0
    covers = {close.holding: close.covers for close in closes.closed_by(order, lots, afresh=afresh)}
    for holding, buys in closes.legs_of(order):
        position_limits.check(holding, buys, more, order.opens_gross, ignoring=own + covers.get(holding, 0))


def _free_with(sums: Sums, share: Share, order: Order, price: int | None, lots: int) -> int:
    """Free margin as it would be. The order is left as it was."""
    holding, old_price, old_lots = order.holding, order.price, order.remaining
    priced_in, buying, selling = share.priced_in, holding.buying, holding.selling
    if is_draft := not order.id and (order.is_conditional or order.opens_gross):
        holding.instruct(order)
    if old_lots:
        holding.work(order, -old_lots)
    order.price, order.remaining = price, lots
    holding.work(order, lots)
    free = sums.free()
    order.price, order.remaining = old_price, old_lots
    share.priced_in, holding.buying, holding.selling = priced_in, buying, selling
    if is_draft:
        del holding.instructed[0]
        holding.conditional.pop(0, None)
    sums.stale[share] = None
    return free


def _look_closer(sums: Sums, share: Share, order: Order, price: int | None, lots: int, afresh: bool) -> None:
    """At its own price the order is unfunded, or the account is under a call."""
    account, market, buys = order.holding.account, order.holding.market, order.side.buys
    price, fills = _worst_fill(share, order, price, lots)
    after = _free_with(sums, share, order, price, lots)
    if after >= 0 and not account.under_call:
        return
    limit = closes.near_limit(share, order)
    near = price is None or (price <= limit if buys else price >= limit)
    closed = closes.closed_by(order, lots, afresh=afresh)
    lowers = bool(closed) and closes.lowers_margin(sums, closed, 0 if market.legs else order.remaining)
    if lowers and (near or after >= 0):
        return
    before = _free_with(sums, share, order, price, 0) if afresh else sums.free()
    gives_away = market.series and not buys and not near
    if after >= before and not gives_away and not (account.under_call and (afresh or lots > order.remaining)):
        return
    # One that rests may never fill, so until then it must take nothing from free margin.
    may_hedge = near and (fills or after >= before) and not (order.id or order.is_conditional or closed)
    if may_hedge and price is not None and hedges.only_reduces(sums, order, price, lots):
        return
    raise _refusal(order, before, after, closes=bool(closed), limit=limit if lowers or gives_away else None)


def _refusal(order: Order, before: int, after: int, *, closes: bool, limit: int | None) -> Refusal:
    account = order.holding.account
    code, needed, free = account.terms.code, to_text(before - after), to_text(max(before, 0))
    if account.under_call and not closes:
        return Why.UNDER_CALL(account=code)
    if account.under_call:
        if limit is None:
            return Why.CALLED_HEDGE_BROKEN(account=code)
        return Why.CALLED_FAR_FROM_MARKET(account=code, limit=to_text(limit))
    if limit is not None and closes:
        return Why.FAR_FROM_MARKET(account=code, limit=to_text(limit))
    return Why.ORDER_UNFUNDED(needed=needed, free=free) if after < before else Why.NOTHING_FREE(account=code)


def _worst_fill(share: Share, order: Order, price: int | None, lots: int) -> tuple[int | None, bool]:
    """The price to charge it for, and whether all of it trades at once.

    An order that leaves nothing in the book is charged for the prices that it will get.
    """
    market, side, extra = order.holding.market, order.side, order.request.instructions
    stays_out = extra is not None and (extra.counterparty or extra.loss_cut is not None)
    if not market.matching or order.stop is not None or stays_out:
        return price, False
    lowest, highest = breakers.dynamic_range(market, "regular")
    group, worst = order.holding.account.terms.self_trade_group, None
    for count, (resting, available) in enumerate(closing_orders.fillable(side.opposite, group)):
        at = resting.price or 0
        if count == LOOK_AHEAD:
            return price if price is not None else market.upper if side.buys else market.lower, False
        if not lowest <= at <= highest or (price is not None and (at > price if side.buys else at < price)):
            break
        worst, lots = at, lots - available
        if lots <= 0:
            return worst, True
    if order.condition not in IMMEDIATE:
        return price, False
    if worst is not None:
        return worst, False
    return (0 if market.series else share.low) if side.buys else share.high, False


def _takes_slack(state: State, order: Order, price: int | None, lots: int) -> bool:
    """Pay for the order out of the account's slack or, if that is not enough, give the slack up."""
    holding, extra = order.holding, order.request.instructions
    account, market = holding.account, holding.market
    slack, account.slack = account.slack, 0
    if account.slack_version != state.version or (extra is not None and extra.loss_cut is not None):
        return False
    if lots > order.remaining:
        slack -= (lots - order.remaining) * valuation.worst_case(state, market)
    if extra is not None and (extra.counterparty or extra.waits):
        # Neither is held to the price limits.
        prices = [market.lower, market.upper, price or market.lower, order.stop or market.lower]
        slack -= lots * (max(prices) - min(prices)) * market.spec.multiplier
    account.slack = max(slack, 0)
    return slack >= 0


def _grant_slack(sums: Sums, order: Order, free: int, lots: int) -> None:
    """An account whose funds would outlast any move of prices inside their limits needs no sums for a while."""
    state, account, extra = sums.state, sums.account, order.request.instructions
    sums.checks = ORDERS_A_RECOUNT * len(account.holdings)
    each_order = lots * valuation.worst_case(state, order.holding.market)
    slack = free - each_order
    for holding in account.holdings.values():
        if holding.loss_cuts:
            return
        if at_stake := abs(holding.position) + holding.buying + holding.selling:
            slack -= at_stake * valuation.worst_case(state, holding.market)
    if slack > sums.checks * each_order and (extra is None or extra.loss_cut is None):
        account.slack, account.slack_version = slack, state.version
        order.holding.share = None
        sums.discard()
