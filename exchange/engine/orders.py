"""New orders, amendments and cancellations."""

from msgspec.structs import replace

from exchange.engine import chains, execution, guards, instructions, jnet, trailing, watching
from exchange.engine.accounts import Account, Holding, Refused
from exchange.engine.book import Order
from exchange.engine.brackets import names, terms
from exchange.engine.commands import AmendOrder, CancelOrder, NewOrder, OrderCommand
from exchange.engine.events import Accepted, Cancelled, Rejected, Repeated
from exchange.engine.execution import close
from exchange.engine.margin import gate, position_limits, valuation
from exchange.engine.markets import Market
from exchange.engine.matching import place
from exchange.engine.reasons import Refusal
from exchange.engine.refusals import Why
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause, Condition, Offer, Side, Status

# Reading a member from its enum costs several times a global, and these are on every order's path.
_BUY, _OPEN, _CANCELLED, _REQUESTED = Side.BUY, Status.OPEN, Status.CANCELLED, Cause.REQUESTED
UNLIMITED = gate.UNLIMITED
_FILLED = Status.FILLED
FORGET_EVERY = 2**16
"""New orders between two looks for accounts that remember too many."""
_NOT_OPEN = {
    Status.FILLED: Why.ALREADY_FILLED,
    Status.CANCELLED: Why.ALREADY_CANCELLED,
    Status.EXPIRED: Why.ALREADY_EXPIRED,
}


def enter(state: State, request: NewOrder) -> None:
    """Most orders are like their account's last one in that contract, and need only their price and margin checked."""
    code, key, symbol = request.account, request.client_order_id, request.symbol
    price, quantity = request.price, request.quantity
    account = state.accounts.get(code) or guards.known_account(state, code)
    orders = account.orders
    if (key in orders or (account.refused and key in account.refused)) and _is_retry(state, account, request):
        return
    holding = account.holdings.get(symbol)
    if holding is not None and holding.cleared_version == state.version and price is not None:
        market = holding.market
        usual, lower, upper = market.usual, market.lower, market.upper
        condition = request.condition or usual
        if (
            0 < quantity <= holding.cleared_lots
            and lower <= price <= upper
            and not price % market.tick
            and (condition is usual or condition in market.immediate)
            and request.instructions is None
            and request.until is None
            and account.room > 0
            and (number := state.last_order_id + 1) % FORGET_EVERY
        ):
            slack = account.slack - quantity * holding.worst_case
            if slack >= 0:
                account.slack = slack
            elif not gate.is_well_funded(state, holding, request.side is _BUY, price, quantity, quantity):
                gate.check(state, _draft(holding, request, condition), price, quantity)
            # This is `accept`, and `BookSide.add` at a price that has a queue. Calling them costs a tenth of the speed.
            if request.side is _BUY:
                side, best, rank = market.bids, market.asks.best, -price
                holding.buying += quantity
            else:
                side, best, rank = market.asks, market.bids.best, price
                holding.selling += quantity
            rests = condition is usual and lower < price < upper and (best is None or best.rank > -rank)
            level = side.level_at(rank) if rests else None
            ahead = None if level is None else level.last
            now_ms, day, state.last_order_id = state.now_ms, market.product.trading_day, number
            order = orders[key] = Order(
                number, request, price, quantity, quantity, condition, _OPEN, now_ms, day, holding, side, level, ahead
            )
            account.room -= 1
            if holding.share is not None:
                holding.share.note(order, quantity)
            state.events.append(
                Accepted(
                    now_ms,
                    number,
                    code,
                    key,
                    symbol,
                    side.side,
                    price,
                    quantity,
                    condition,
                    None,
                    account.terms.capacity,
                    day,
                    request.user,
                )
            )
            if level is not None:
                level.last.behind = level.last = order
                level.quantity += quantity
            elif rests:
                side.add(order)
            else:
                place(state, market, order)
            return
    extra = request.instructions
    market = _admit(state, account, request) if state.deciding else guards.listed_market(state, symbol, any_strike=True)
    chains.adopt(state, market)
    for each in (market, *(market.legs or ())):
        each.used = True
    at_market = price is None and (extra is None or not extra.waits)
    condition = request.condition or (Condition.FAK if at_market else market.usual)
    order = accept(state, account.holding(market), request, condition)
    if extra is None or instructions.attach(order, extra):
        place(state, market, order)
    elif extra.counterparty:
        jnet.report(state, order)


def _admit(state: State, account: Account, request: NewOrder) -> Market:
    holding = check_new(state, account, request)
    market = holding.market
    account.holdings[market.symbol] = holding
    plain = request.instructions is None and not market.legs and market.product.rules.offer is Offer.OFFERED
    if market.matching and plain and not position_limits.limit_of(holding):
        holding.cleared_version, holding.cleared_lots = state.version, guards.most_lots(account, market)
        holding.worst_case = valuation.worst_case(state, market)
    return market


def check_new(state: State, account: Account, request: NewOrder) -> Holding:
    """Every check of a new order, in the order in which a trader should hear of them."""
    market, extra = guards.listed_market(state, request.symbol), request.instructions
    guards.on_offer(state, market)
    if not market.matching:
        guards.takes_orders(market)
    guards.not_barred(state, account, market)
    if account.room <= 0:
        raise Why.TOO_MANY_OPEN(account=request.account, most=account.terms.max_open_orders)
    condition = request.condition or market.usual
    if request.price is None and (extra is None or not extra.waits):
        condition = guards.market_order_condition(market, request.condition)
    guards.allowed_condition(market, condition, request.until)
    if extra is not None and extra.counterparty:
        guards.size(account, market, jnet.check(state, market, request, extra), request.quantity)
    else:
        guards.price_and_size(account, market, request.price, request.quantity)
    holding = account.holdings.get(market.symbol) or Holding(account=account, market=market)
    if extra is not None:
        instructions.check(holding, request, extra, condition)
    try:
        instructions.check_terms(state, _draft(holding, request, condition), request.price, request.quantity)
    except Refusal:
        _drop_if_new(holding)
        raise
    return holding


def _drop_if_new(holding: Holding) -> None:
    """A holding that was made for a check alone must leave nothing in the running sums."""
    account = holding.account
    if account.sums is not None and holding.market.symbol not in account.holdings:
        account.sums.forget(holding)


def _draft(holding: Holding, request: NewOrder, condition: Condition) -> Order:
    """A new order as the gate takes it."""
    market, extra = holding.market, request.instructions
    side = market.bids if request.side is _BUY else market.asks
    order = Order(0, request, request.price, 0, 0, condition, _OPEN, 0, market.product.trading_day, holding, side)
    if extra is not None:
        order.stop, order.other = trailing.first_stop(market, side.buys, extra), extra.cancels
    return order


def accept(state: State, holding: Holding, request: NewOrder, condition: Condition) -> Order:
    market, account = holding.market, holding.account
    key, price, quantity, extra = request.client_order_id, request.price, request.quantity, request.instructions
    if request.side is _BUY:
        side = market.bids
        holding.buying += quantity
    else:
        side = market.asks
        holding.selling += quantity
    now_ms, day = state.now_ms, market.product.trading_day
    number = state.last_order_id = state.last_order_id + 1
    if not number % FORGET_EVERY and state.edition > 1:
        for each in state.accounts.values():
            each.forget_old_orders(state.trading_day)
    order = Order(number, request, price, quantity, quantity, condition, _OPEN, now_ms, day, holding, side)
    account.orders[key] = order
    account.room -= 1
    if extra is not None:
        holding.instruct(order)
        if extra.trail is not None:
            extra = replace(extra, stop=trailing.first_stop(market, side.buys, extra))
    if holding.share is not None:
        holding.share.note(order, quantity)
    state.events.append(
        Accepted(
            now_ms,
            number,
            request.account,
            key,
            request.symbol,
            side.side,
            price,
            quantity,
            condition,
            request.until,
            account.terms.capacity,
            day,
            request.user,
            extra,
        )
    )
    return order


def _is_retry(state: State, account: Account, request: NewOrder) -> bool:
    """Give a repeated request its first outcome. A refused order leaves its id free for a corrected one."""
    key = request.client_order_id
    order = account.orders.get(key)
    if order is not None:
        if order.request != request:
            raise Why.ID_TAKEN(order=key)
        _repeat(state, order)
        return True
    refused = account.refused[key]
    if refused.request == request and state.deciding:
        raise _refused_again(state, account, refused)
    del account.refused[key]
    return False


def _refused_again(state: State, account: Account, refused: Refused) -> Refusal:
    """A retry keeps its first reason. Where the checks no longer give that reason, its first words would mislead."""
    try:
        _drop_if_new(check_new(state, account, refused.request))
    except Refusal as now:
        if now.reason is refused.reason:
            return Refusal(refused.reason, refused.message, code=refused.code, figures=refused.figures)
    advice = Why.USE_A_NEW_ID(order=refused.request.client_order_id, reason=refused.reason)
    return Refusal(refused.reason, "", code=advice.code, figures=advice.figures)


def remember_refusal(state: State, request: NewOrder, rejected: Rejected) -> None:
    account, key = state.accounts.get(request.account), request.client_order_id
    if account is None or key in account.orders or (key in account.refused and account.refused[key].request == request):
        return
    account.refused.pop(key, None)
    message = "" if rejected.code else rejected.message
    account.refused[key] = Refused(
        request, rejected.reason, message, state.trading_day, rejected.code, rejected.figures
    )
    if state.edition > 1:
        account.forget_old_refusals()


def _repeat(state: State, order: Order) -> None:
    request = order.request
    state.events.append(Repeated(state.now_ms, order.id, request.account, request.client_order_id, request.symbol))


def amend(state: State, request: AmendOrder) -> None:
    account = guards.known_account(state, request.account)
    order = account.orders.get(request.client_order_id)
    if order is None or order.status is not _OPEN:
        if entry := names.awaited_entry(account, request.client_order_id):
            terms.amend_awaited(state, entry, request)
        elif order is not None and order.status is _FILLED and order.amendment == request:
            _repeat(state, order)
        else:
            raise _not_open(account, request)
        return
    price = order.price if request.price is None else request.price
    quantity = order.quantity if request.quantity is None else request.quantity
    keeps_priority = price == order.price and 0 < quantity <= order.quantity
    if state.deciding:
        _check_amendment(state, order, request, price, quantity, keeps_priority)

    more = quantity - order.quantity
    order.holding.work(order, -order.remaining)
    if order.level is not None and keeps_priority:
        order.level.quantity += more
    elif order.level is not None:
        order.side.remove(order, order.level)
        order.time_ms = state.now_ms
    elif order.stop is not None:
        if request.stop not in (None, order.stop):
            watching.release(state, order)
            watching.hold(order, request.stop or 0)
        trailing.amend(state, order, request)
    order.price, order.quantity, order.remaining, order.amendment = price, quantity, order.remaining + more, request
    order.holding.work(order, order.remaining)
    execution.report_amended(state, order, kept_priority=keeps_priority, user=request.user)
    if order.level is None and order.stop is None:
        place(state, order.holding.market, order)


def _check_amendment(
    state: State, order: Order, request: AmendOrder, price: int | None, quantity: int, only_reduces: bool
) -> None:
    holding = order.holding
    account, market = holding.account, holding.market
    if not market.matching:
        guards.takes_orders(market)
        guards.may_change_orders(state, market)
    if order.id in market.reports:
        raise Why.JNET_AMENDED()
    if order.price is None and price is not None:
        raise Why.MARKET_ORDER_PRICED()
    if 0 < quantity <= order.filled:
        raise Why.BELOW_FILLED(quantity=quantity, filled=order.filled)
    if request.stop is not None and request.stop != order.stop:
        if order.stop is None:
            raise Why.NOT_A_STOP(order=request.client_order_id)
        instructions.check_stop(market, order.request.side, request.stop)
    if request.trail is not None:
        if order.stop is None:
            raise Why.NOT_A_STOP(order=request.client_order_id)
        instructions.check_trail(market, price, request.trail)
    stop = order.stop if request.stop is None else request.stop
    if only_reduces and stop == order.stop:
        return
    if not only_reduces:
        guards.not_barred(state, account, market)
        guards.price_and_size(account, market, price, quantity)
    if order.cover and (price, stop) != (order.price, order.stop):
        terms.check_sides(market, order.side.buys, order.cover.terms, price, stop)
    more = quantity - order.quantity
    if price is not None and order.id not in holding.conditional and not (more > 0 and market.product.risk.limits):
        if more <= 0 < account.slack and account.slack_version == state.version:
            return
        if gate.is_well_funded(state, holding, order.side.buys, price, order.remaining + more, more):
            return
    instructions.check_terms(state, order, price, order.remaining + more, stop)


def cancel(state: State, request: CancelOrder) -> None:
    code, key = request.account, request.client_order_id
    account = state.accounts.get(code) or guards.known_account(state, code)
    order = account.orders.get(key)
    if order is None or order.status is not _OPEN:
        if entry := names.awaited_entry(account, key):
            terms.cancel_awaited(state, entry, request)
            return
        raise _not_open(account, request)
    holding, level, lots = order.holding, order.level, order.remaining
    market = holding.market
    if not market.matching and state.deciding:
        guards.may_change_orders(state, market)
    if level is None or order.request.instructions is not None or order.other:
        close(state, order, _CANCELLED)
        if order.entry_id and (entry := names.open_entry(account, key)):
            terms.drop(state, entry, request)
    else:
        side, order.status = order.side, _CANCELLED
        side.remove(order, level)
        account.room += 1
        if side.buys:
            holding.buying -= lots
        else:
            holding.selling -= lots
        if holding.share is not None:
            holding.share.note(order, -lots)
    state.events.append(Cancelled(state.now_ms, order.id, code, key, market.symbol, lots, _REQUESTED, request.user))


def _not_open(account: Account, request: OrderCommand) -> Refusal:
    key = request.client_order_id
    if order := account.orders.get(key):
        return _NOT_OPEN[order.status](order=key)
    return Why.NO_SUCH_ORDER(account=request.account, order=key)
