"""The prices that stop orders and loss-cut contracts wait for."""

from bisect import bisect_left, insort

from exchange.engine.accounts import Holding, LossCut
from exchange.engine.book import Order
from exchange.engine.events import LossCutChanged
from exchange.engine.markets import Market, Trigger
from exchange.engine.state import State
from exchange.engine.vocabulary import Side


def _for_stop(order: Order, stop: int) -> tuple[list[Trigger], Trigger]:
    market, request, buys = order.holding.market, order.request, order.side.buys
    trigger = Trigger(stop if buys else -stop, order.id, request.account, request.client_order_id, market.symbol, False)
    return market.rising if buys else market.falling, trigger


def _for_loss_cut(holding: Holding, cut: LossCut) -> tuple[list[Trigger], Trigger]:
    market, rises = holding.market, cut.side is Side.SELL
    names = holding.account.terms.code, cut.client_order_id, market.symbol
    trigger = Trigger(cut.level if rises else -cut.level, cut.order_id, *names, True)
    return market.rising if rises else market.falling, trigger


def _forget(state: State, waiting: list[Trigger], trigger: Trigger) -> None:
    index = bisect_left(waiting, trigger)
    if waiting[index : index + 1] == [trigger]:
        del waiting[index]
    elif trigger in state.reached:
        state.reached.remove(trigger)


def hold(order: Order, stop: int) -> None:
    order.stop = stop
    order.holding.market.stops[order.id] = order
    insort(*_for_stop(order, stop))
    start_trailing(order)


def release(state: State, order: Order) -> None:
    if order.stop is not None:
        _forget(state, *_for_stop(order, order.stop))
        _stop_trailing(order)
        del order.holding.market.stops[order.id]
        order.stop = None


def _for_trail(order: Order, stop: int, trail: int) -> tuple[list[tuple[int, int]], tuple[int, int]]:
    market = order.holding.market
    return market.trailing_buys if order.side.buys else market.trailing_sells, (
        order.side.sign * stop + trail,
        order.id,
    )


def start_trailing(order: Order) -> None:
    if order.stop is not None and order.trail is not None:
        insort(*_for_trail(order, order.stop, order.trail))


def _stop_trailing(order: Order) -> None:
    if order.stop is not None and order.trail is not None:
        waiting, place = _for_trail(order, order.stop, order.trail)
        del waiting[bisect_left(waiting, place)]


def set_trail(order: Order, trail: int | None) -> None:
    _stop_trailing(order)
    order.trail = trail
    start_trailing(order)


def is_passed(order: Order, price: int) -> bool:
    """Whether a trade at that price would set the stop off."""
    return order.stop is not None and (price >= order.stop if order.side.buys else price <= order.stop)


def is_reached(order: Order) -> bool:
    """Whether a held stop's price has traded, so that it only waits for its turn."""
    waiting, trigger = _for_stop(order, order.stop or 0)
    index = bisect_left(waiting, trigger)
    return waiting[index : index + 1] != [trigger]


def reach(state: State, order: Order) -> None:
    waiting, trigger = _for_stop(order, order.stop or 0)
    _forget(state, waiting, trigger)
    state.reached.append(trigger)


def note_price(state: State, market: Market, price: int) -> None:
    for waiting, rank in ((market.rising, price), (market.falling, -price)):
        if waiting and waiting[0].rank <= rank:
            count = bisect_left(waiting, rank + 1, key=lambda trigger: trigger.rank)
            state.reached += waiting[:count]
            del waiting[:count]


def protect(state: State, holding: Holding, cut: LossCut, lots: int, price: int, order_price: int) -> None:
    if not cut.lots:
        insort(*_for_loss_cut(holding, cut))
    cut.lots += lots
    cut.cost += lots * price
    cut.deposit += lots * abs(order_price - cut.limit)
    _announce(state, holding, cut)


def unprotect(state: State, holding: Holding, cut: LossCut, lots: int) -> None:
    cut.cost = cut.cost * (cut.lots - lots) // cut.lots
    cut.deposit = cut.deposit * (cut.lots - lots) // cut.lots
    cut.lots -= lots
    if not cut.lots:
        _forget(state, *_for_loss_cut(holding, cut))
    _announce(state, holding, cut)


def set_protected(state: State, holding: Holding, cut: LossCut, lots: int, cost: int, deposit: int) -> None:
    if (cut.lots, cut.cost, cut.deposit) == (lots, cost, deposit):
        return
    if not cut.lots:
        insort(*_for_loss_cut(holding, cut))
    elif not lots:
        _forget(state, *_for_loss_cut(holding, cut))
    cut.lots, cut.cost, cut.deposit = lots, cost, deposit
    _announce(state, holding, cut)


def trim_loss_cuts(state: State, holding: Holding) -> None:
    """A contract protects open lots only. Lots closed by hand are plain ones first, then the oldest contract's."""
    for side, held in ((Side.BUY, holding.long), (Side.SELL, holding.short)):
        cuts = [cut for cut in holding.loss_cuts if cut.side is side]
        excess = sum(cut.lots for cut in cuts) - held
        for cut in cuts:
            if (lots := min(excess, cut.lots)) > 0:
                unprotect(state, holding, cut, lots)
                excess -= lots
    holding.loss_cuts = tuple(cut for cut in holding.loss_cuts if cut.lots or cut.order_id in holding.instructed)


def _announce(state: State, holding: Holding, cut: LossCut) -> None:
    names = holding.account.terms.code, holding.market.symbol
    state.events.append(
        LossCutChanged(
            state.now_ms, cut.order_id, *names, cut.side, cut.level, cut.limit, cut.lots, cut.cost, cut.deposit
        )
    )
