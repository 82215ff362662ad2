"""New orders, amendments and cancellations."""

from exchange.engine import execution, guards
from exchange.engine.accounts import Account, Refused
from exchange.engine.book import Order
from exchange.engine.commands import AmendOrder, CancelOrder, NewOrder, OrderCommand
from exchange.engine.events import Accepted, Amended, Repeated
from exchange.engine.matching import place
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause, Side, Status

# Reading a member from its enum costs several times a global, and these are on every order's path.
_BUY, _OPEN, _REQUESTED = Side.BUY, Status.OPEN, Cause.REQUESTED


def enter(state: State, request: NewOrder) -> None:
    account = state.accounts.get(request.account) or guards.known_account(state, request.account)
    key = request.client_order_id
    if (key in account.open or key in account.closed or key in account.refused) and _is_retry(state, account, request):
        return
    price, quantity, condition = request.price, request.quantity, request.condition
    try:
        market = state.markets.get(request.symbol)
        if market is None or not market.matching:
            market = guards.listed_market(state, request.symbol)
            guards.takes_orders(market)
        if state.suspended or market.proprietary_ban:
            guards.not_barred(state, account, market)
        product = market.product
        usual = product.terms.default_condition
        condition = guards.market_order_condition(market, condition) if price is None else condition or usual
        if condition is not usual or request.until:
            guards.allowed_condition(market, condition, request.until)
        guards.price_and_size(account, market, price, quantity)
    except Refusal as refusal:
        account.refused[key] = Refused(request, refusal.reason, refusal.message, state.trading_day)
        raise

    market.used = True
    now_ms, day = state.now_ms, product.trading_day
    order_id = state.last_order_id = state.last_order_id + 1
    holding = account.holdings.get(request.symbol) or account.holding(market)
    side = market.bids if request.side is _BUY else market.asks
    order = Order(order_id, request, price, quantity, quantity, condition, _OPEN, now_ms, day, holding, side)
    account.open[key] = order
    state.events.append(
        Accepted(
            now_ms,
            order_id,
            request.account,
            key,
            request.symbol,
            request.side,
            price,
            quantity,
            condition,
            request.until,
            account.terms.capacity,
            day,
            request.user,
        )
    )
    place(state, market, order)


def _is_retry(state: State, account: Account, request: NewOrder) -> bool:
    """Give a repeated request its first outcome. A refused order leaves its id free for a corrected one."""
    key = request.client_order_id
    order = account.order(key)
    if order is not None:
        if order.request != request:
            raise Refusal(Reason.DUPLICATE_ORDER, f"The id {key} already belongs to a different order")
        _repeat(state, order)
        return True
    refused = account.refused[key]
    if refused.request == request:
        raise Refusal(refused.reason, refused.message)
    del account.refused[key]
    return False


def _repeat(state: State, order: Order) -> None:
    request = order.request
    state.events.append(Repeated(state.now_ms, order.id, request.account, request.client_order_id, request.symbol))


def amend(state: State, request: AmendOrder) -> None:
    account = guards.known_account(state, request.account)
    order = account.order(request.client_order_id)
    if order is not None and order.status is Status.FILLED and order.amendment == request:
        _repeat(state, order)
        return
    if order is None or order.level is None:
        raise _not_open(account, request)
    market = order.holding.market
    if not market.matching:
        guards.takes_orders(market)
        guards.may_change_orders(state, market)
    price = order.price if request.price is None else request.price
    quantity = order.quantity if request.quantity is None else request.quantity
    if order.price is None and price is not None:
        raise Refusal(Reason.INVALID_PRICE, "A market order cannot be given a price. Cancel it and send a limit order")
    if 0 < quantity <= order.filled:
        raise Refusal(
            Reason.INVALID_QUANTITY,
            f"The new total, {quantity}, must be more than the {order.filled} already filled. Cancel to end the order",
        )
    keeps_priority = price == order.price and 0 < quantity <= order.quantity
    if not keeps_priority:
        guards.not_barred(state, account, market)
        guards.price_and_size(account, market, price, quantity)

    remaining = quantity - order.filled
    if keeps_priority:
        order.level.quantity += remaining - order.remaining
    else:
        order.side.remove(order, order.level)
        order.time_ms = state.now_ms
    order.price, order.quantity, order.remaining, order.amendment = price, quantity, remaining, request
    state.events.append(
        Amended(
            state.now_ms,
            order.id,
            request.account,
            request.client_order_id,
            market.symbol,
            price,
            quantity,
            remaining,
            keeps_priority,
            request.user,
        )
    )
    if not keeps_priority:
        place(state, market, order)


def cancel(state: State, request: CancelOrder) -> None:
    account = state.accounts.get(request.account) or guards.known_account(state, request.account)
    order = account.open.get(request.client_order_id)
    if order is None:
        raise _not_open(account, request)
    market = order.holding.market
    if not market.matching:
        guards.may_change_orders(state, market)
    execution.cancel(state, order, _REQUESTED, request.user)


def _not_open(account: Account, request: OrderCommand) -> Refusal:
    key = request.client_order_id
    if order := account.closed.get(key):
        return Refusal(Reason.UNKNOWN_ORDER, f"Order {key} is already {order.status}")
    return Refusal(Reason.UNKNOWN_ORDER, f"Account {request.account} has no order {key}")
