"""Firing the stop orders and loss-cut contracts whose price has traded. One may set off the next."""

from exchange.engine import instructions, quotes, watching
from exchange.engine.accounts import Holding, LossCut
from exchange.engine.book import Order
from exchange.engine.brackets import exits
from exchange.engine.commands import Instructions, NewOrder
from exchange.engine.events import LossCutClosed, Traded, Triggered
from exchange.engine.execution import book, cancel, expire
from exchange.engine.matching import place
from exchange.engine.orders import accept
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause, Condition, Effect, Side, TradeKind

CLOSING_MARK = "!cut"
"""Ends the id of a loss-cut's closing order. No client can send an id with this in it."""


def fire(state: State) -> None:
    _run_sequel(state)
    index = 0
    while index < len(state.reached):
        trigger = state.reached[index]
        market = state.markets[trigger.symbol]
        if market.listed and not market.matching:
            index += 1
            continue
        del state.reached[index]
        holding = state.accounts[trigger.account].holdings.get(trigger.symbol)
        if market.listed and holding and trigger.is_loss_cut:
            _cut(state, holding, next(cut for cut in holding.loss_cuts if cut.order_id == trigger.order_id))
        elif market.listed:
            _stop(state, stop := market.stops[trigger.order_id])
            if stop.entry_id:
                exits.rest(state, stop)
        _run_sequel(state)
        index = 0


def _run_sequel(state: State) -> None:
    """What fills call for, and cannot be done while an order or an auction is still trading."""
    quotes.pull(state)
    while state.uncovered:
        entry = state.uncovered.popleft()
        if entry.cover:
            exits.cover(state, entry, entry.cover)
        quotes.pull(state)
    state.has_sequel = False


def _stop(state: State, order: Order) -> None:
    market, request = order.holding.market, order.request
    trailed_to = None if order.trail is None else order.stop
    watching.release(state, order)
    order.holding.work(order, 0)
    if order.entry_id:
        exits.stopped_out(state, order)
    elif other := order.holding.account.open_order(order.other):
        cancel(state, other, Cause.OTHER_ORDER)
    if order.price is None:
        order.condition = Condition.FAK
        if not market.product.terms.market_orders:
            order.price = market.upper if order.side.buys else market.lower
    order.time_ms = state.now_ms
    names = order.id, request.account, request.client_order_id, request.symbol
    state.events.append(Triggered(state.now_ms, *names, order.price, order.condition, trailed_to))
    if cause := instructions.obstacle(state, order):
        expire(state, order, cause)
    else:
        place(state, market, order)


def _cut(state: State, holding: Holding, cut: LossCut) -> None:
    """Send a FAK at the limit level, and close what it leaves by a stop-loss trade (Article 2, items 3 and 4)."""
    account, market = holding.account, holding.market
    lots, cost, sign = cut.lots, cut.cost, 1 if cut.side is Side.BUY else -1
    deposit = cut.deposit * market.spec.multiplier
    if opening := holding.instructed.get(cut.order_id):
        cancel(state, opening, Cause.LOSS_CUT)
    watching.unprotect(state, holding, cut, lots)
    watching.trim_loss_cuts(state, holding)

    side, price = Side.SELL if sign > 0 else Side.BUY, min(max(cut.limit, market.lower), market.upper)
    names = account.terms.code, cut.client_order_id + CLOSING_MARK, market.symbol
    request = NewOrder(*names, side, price, lots, Condition.FAK, None, "loss-cut", Instructions(Effect.CLOSE))
    first_event = len(state.events)
    order = accept(state, holding, request, Condition.FAK)
    place(state, market, order)
    if order.remaining:
        _stop_loss_trade(state, order, cut.broker_account)
    fills = (event for event in state.events[first_event:] if isinstance(event, Traded))
    loss = sign * (cost - sum(fill.price * fill.quantity for fill in fills)) * market.spec.multiplier
    parties = account.terms.code, cut.broker_account, market.symbol
    state.events.append(
        LossCutClosed(state.now_ms, cut.order_id, *parties, lots, loss, deposit, market.product.trading_day)
    )


def _stop_loss_trade(state: State, order: Order, broker_account: str) -> None:
    """The broker takes the remainder at the latest price, off the book."""
    holding, market, lots = order.holding, order.holding.market, order.remaining
    price, signed = market.mark, lots if order.side.buys else -lots
    broker = state.accounts[broker_account].holding(market)
    for each, change in ((holding, signed), (broker, -signed)):
        book(state, each, change, price)
        each.account.slack = 0
    market.volume += lots
    state.last_trade_id += 1
    customer, other = (order.id, order.request.account, order.request.client_order_id), (0, broker_account, "")
    buyer, seller = (customer, other) if order.side.buys else (other, customer)
    day, session = market.product.trading_day, market.product.session.name if market.product.session else ""
    terms = market.symbol, price, lots, TradeKind.STOP_LOSS
    traded = Traded(state.now_ms, state.last_trade_id, *terms, None, *buyer, *seller, day, session)
    state.events.append(traded)
    if state.edition > 1:
        state.latest_trades.append(traded)
