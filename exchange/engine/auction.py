"""Running call auctions: at the open, after a halt, and at the close."""

from exchange.engine import breakers, closing_orders
from exchange.engine.book import Order
from exchange.engine.events import Resumed
from exchange.engine.execution import expire, oldest_first, shrink, trade
from exchange.engine.itayose import Uncrossing, uncrossing
from exchange.engine.markets import Market
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause, Condition, HaltCause, Phase, TradeKind


def next_range(market: Market) -> breakers.Range:
    """Which of the breaker's ranges the contract's next trade is held to."""
    if market.product.phase is Phase.PRE_CLOSE:
        return "closing"
    if market.matching or market.halt is HaltCause.DYNAMIC:
        return "regular"
    return "opening"


def start_trading(state: State, markets: list[tuple[Market, breakers.Range]], *, after_halt: bool) -> None:
    """Uncross each book and trade on. A price outside the range moves the reference and halts again.

    The static breaker is checked last, so that it does not cut off auctions due at the same instant.
    """
    traded: dict[Market, int | None] = {}
    for market, which in markets:
        low, high = breakers.dynamic_range(market, which)
        breakers.lift(state, market)
        if market.staff_halt:
            continue
        if market.legs:
            if after_halt:
                state.events.append(Resumed(state.now_ms, market.symbol))
            continue
        result = _uncross(state, market)
        if result and not low <= result.price <= high:
            market.walked_reference = low if result.price < low else high
            breakers.trip_dynamic(state, market)
            traded[market] = None
            continue
        if result:
            _execute(state, market, result)
        expire_collected(state, market)
        traded[market] = result.price if result else None
        if after_halt:
            state.events.append(Resumed(state.now_ms, market.symbol))
    for market, _ in markets:
        for spread in [market] if market.legs else market.spreads:
            _open_spread(state, spread)
    for market, price in traded.items():
        if market.leads:
            breakers.check_static(state, market, price)


def _open_spread(state: State, spread: Market) -> None:
    """Its auction follows those of its legs, which price them, and waits for as long as either is halted."""
    if spread.matching:
        if result := _uncross(state, spread):
            _execute(state, spread, result)
        expire_collected(state, spread)


def close_trading(state: State, market: Market) -> None:
    result = None if market.staff_halt or market.legs else _uncross(state, market)
    low, high = breakers.dynamic_range(market, "closing")
    if result and low <= result.price <= high:
        _execute(state, market, result)


def expire_collected(state: State, market: Market) -> None:
    """FAK orders wait for one auction only."""
    fak = Condition.FAK
    for order in oldest_first(order for order in market.orders() if order.condition is fak):
        expire(state, order, Cause.CONDITION)


def _uncross(state: State, market: Market) -> Uncrossing | None:
    """A closing order first gives up the lots that its account's orders ahead of it will close."""
    while (result := uncrossing(market)) and state.edition > 1 and (short := _short_closes(market, result.volume)):
        for order, lots in short:
            shrink(state, order, lots, Cause.POSITION_CLOSED)
    return result


def _short_closes(market: Market, volume: int) -> list[tuple[Order, int]]:
    """The first on each side, since what it gives up changes the auction."""
    found = []
    for side in (market.bids, market.asks):
        left = volume
        for order, lots in closing_orders.fillable(side):
            if lots < min(order.remaining, left):
                found.append((order, order.remaining - lots))
                break
            left -= lots
            if left <= 0:
                break
    return found


def _execute(state: State, market: Market, result: Uncrossing) -> None:
    left = result.volume
    while left and (bid := market.bids.best) and (ask := market.asks.best):
        left -= trade(state, bid.first, ask.first, result.price, None, TradeKind.AUCTION)
