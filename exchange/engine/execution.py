"""The two ways an order leaves the book: by trading, or by being withdrawn."""

from collections.abc import Iterable

from exchange.engine import closing_orders, option_trading, trailing, watching
from exchange.engine.accounts import Holding
from exchange.engine.book import Order
from exchange.engine.events import Amended, Cancelled, Expired, Traded
from exchange.engine.markets import Market
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause, Side, Status, TradeKind

_FILLED, _CANCELLED = Status.FILLED, Status.CANCELLED
_JNET, _LEG = TradeKind.JNET, TradeKind.SPREAD_LEG


def opens_gross(order: Order) -> bool:
    return order.opens_gross


def trade(state: State, buy: Order, sell: Order, price: int, aggressor: Side | None, kind: TradeKind) -> int:
    """Trade as much as both orders have left, and return that quantity."""
    quantity = buy.remaining if buy.remaining < sell.remaining else sell.remaining
    bought, sold = buy.holding, sell.holding
    market = bought.market
    if kind is not _JNET:
        if market.open is None:
            market.open = market.high = market.low = price
        elif price > market.high:
            market.high = price
        elif price < market.low:
            market.low = price
        moved = price != market.last
        market.last = market.breaker_reference = market.mark = price
        if moved and (market.watchers or market.option_watchers):
            market.wake_watchers()
        if market.series:
            option_trading.note_trade(state, market)
    _book(state, market, buy, sell, price, quantity, aggressor, kind)
    if market.legs:
        for leg, leg_price, orders in zip(
            market.legs, leg_prices(market.legs, price), ((buy, sell), (sell, buy)), strict=True
        ):
            _book(state, leg, *orders, leg_price, quantity, None, TradeKind.SPREAD_LEG)
    bought.buying -= quantity
    sold.selling -= quantity
    for order in (buy, sell):
        order.remaining -= quantity
        if order.level is not None:
            order.level.quantity -= quantity
        holding = order.holding
        if holding.share is not None:
            holding.share.note(order, -quantity)
        if order.request.instructions is not None or holding.loss_cuts or order.other:
            _after_fill(state, order, quantity, price)
        if not order.remaining:
            close(state, order, _FILLED)
    if bought.conditional or sold.conditional:
        trim_closing_orders(state, bought)
        trim_closing_orders(state, sold)
    if market.legs:
        for leg in market.legs:
            for holding in (bought, sold):
                trim_closing_orders(state, holding.account.holding(leg))
    if (market.rising or market.falling) and kind is not _JNET:
        watching.note_price(state, market, price)
        if market.trailing_sells or market.trailing_buys:
            trailing.follow(state, market, price)
    return quantity


def leg_prices(legs: tuple[Market, Market], spread: int) -> tuple[int, int]:
    """The sold leg stands at its latest price, moved only as far as keeps both legs inside their limits."""
    bought, sold = legs
    price = min(max(sold.nearest(sold.mark), sold.lower, bought.lower - spread), sold.upper, bought.upper - spread)
    return price + spread, price


def _book(
    state: State,
    market: Market,
    buy: Order,
    sell: Order,
    price: int,
    quantity: int,
    aggressor: Side | None,
    kind: TradeKind,
) -> None:
    """Report a trade and move the positions. A spread has none: its legs do."""
    buyer, seller, product = buy.request, sell.request, market.product
    buy_opens = buyer.instructions is not None and opens_gross(buy)
    sell_opens = seller.instructions is not None and opens_gross(sell)
    if kind is _LEG:
        for order, lots in ((buy, quantity), (sell, -quantity)):
            holding = order.holding.account.holding(market)
            _note_booking(holding)
            holding.take(lots, price)
            watching.trim_loss_cuts(state, holding)
    elif market.legs is None:
        buy.holding.take(quantity, price, buy_opens)
        sell.holding.take(-quantity, price, sell_opens)
    market.volume += quantity
    state.last_trade_id += 1
    traded = Traded(
        state.now_ms,
        state.last_trade_id,
        market.symbol,
        price,
        quantity,
        kind,
        aggressor,
        buy.id,
        buyer.account,
        buyer.client_order_id,
        sell.id,
        seller.account,
        seller.client_order_id,
        product.trading_day,
        product.session.name if product.session else "",
        buy_opens,
        sell_opens,
    )
    state.events.append(traded)
    if state.edition > 1:
        state.latest_trades.append(traded)


def _after_fill(state: State, order: Order, quantity: int, price: int) -> None:
    holding, extra, protection = order.holding, order.request.instructions, order.holding.account.protection
    if extra and extra.quote and protection and protection.trips(state.now_ms, quantity):
        state.pulling.append(order.request.account)
        state.has_sequel = True
    if cover := order.cover:
        if not cover.lots:
            state.uncovered.append(order)
        cover.lots += quantity
        cover.cost += quantity * price
        state.has_sequel = True
    for cut in holding.loss_cuts:
        if cut.order_id == order.id:
            watching.protect(state, holding, cut, quantity, price, order.price or price)
    if holding.loss_cuts:
        watching.trim_loss_cuts(state, holding)
    other = holding.account.open_order(order.other)
    if other is None:
        return
    # The other order is a held stop, which goes on covering the lots that have not filled.
    shrink(state, other, quantity if order.remaining or order.entry_id else other.remaining, Cause.OTHER_ORDER)


def book(state: State, holding: Holding, lots: int, price: int, opens: bool = False) -> None:
    """Change a position other than by a fill of one of its own orders."""
    _note_booking(holding)
    holding.take(lots, price, opens)
    position_changed(state, holding)


def _note_booking(holding: Holding) -> None:
    if holding.share is not None:
        holding.share.stale[holding.share] = None
    elif holding.account.sums is not None:
        holding.account.sums.add(holding, flow_counted=True)


def position_changed(state: State, holding: Holding) -> None:
    """Loss-cut contracts and closing orders go with the lots that they were for."""
    watching.trim_loss_cuts(state, holding)
    trim_closing_orders(state, holding)


def trim_closing_orders(state: State, holding: Holding) -> None:
    if holding.conditional and state.edition > 1:
        for order, lots in closing_orders.excess(holding):
            shrink(state, order, lots, Cause.POSITION_CLOSED)


def shrink(state: State, order: Order, lots: int, cause: Cause) -> None:
    """Take lots from an order, which keeps its place. One with none left is cancelled."""
    if lots >= order.remaining:
        cancel(state, order, cause)
        return
    order.quantity -= lots
    order.remaining -= lots
    if order.level is not None:
        order.level.quantity -= lots
    order.holding.work(order, -lots)
    report_amended(state, order, kept_priority=True)


def report_amended(state: State, order: Order, *, kept_priority: bool, user: str = "") -> None:
    request = order.request
    names = order.id, request.account, request.client_order_id, request.symbol
    figures = order.price, order.quantity, order.remaining
    terms = order.cover.terms if order.cover else None
    state.events.append(Amended(state.now_ms, *names, *figures, kept_priority, user, order.stop, order.trail, terms))


def close(state: State, order: Order, status: Status) -> None:
    side, holding = order.side, order.holding
    if order.level is not None:
        side.remove(order, order.level)
    if order.remaining:
        holding.work(order, -order.remaining)
    order.status = status
    holding.account.room += 1
    if order.request.instructions is not None or order.other:
        holding.instructed.pop(order.id, None)
        holding.conditional.pop(order.id, None)
        holding.market.reports.pop(order.id, None)
        watching.release(state, order)
        if holding.loss_cuts:
            watching.trim_loss_cuts(state, holding)
        if other := holding.account.open_order(order.other):
            other.other = None


def cancel(state: State, order: Order, cause: Cause, user: str = "") -> None:
    close(state, order, _CANCELLED)
    request = order.request
    state.events.append(
        Cancelled(
            state.now_ms,
            order.id,
            request.account,
            request.client_order_id,
            request.symbol,
            order.remaining,
            cause,
            user,
        )
    )


def expire(state: State, order: Order, cause: Cause) -> None:
    close(state, order, Status.EXPIRED)
    request = order.request
    state.events.append(
        Expired(
            state.now_ms, order.id, request.account, request.client_order_id, request.symbol, order.remaining, cause
        )
    )


def oldest_first(orders: Iterable[Order]) -> list[Order]:
    return sorted(orders, key=lambda order: order.id)
