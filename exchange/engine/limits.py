"""Daily price limits."""

from exchange.engine.events import LimitsChanged
from exchange.engine.execution import expire, oldest_first
from exchange.engine.markets import Market
from exchange.engine.rules import range_around, width_of
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause


def set_reference(state: State, market: Market, price: int) -> None:
    market.reference = price
    if market.last is None:
        market.mark = price
    recompute(state, market)
    expire_stranded(state, market)


def recompute(state: State, market: Market) -> None:
    if market.reference is None:
        return
    lower, upper = market.staff_limits or _by_rule(market, market.reference)
    market.lower, market.upper = max(lower, market.product.terms.tick), upper
    market.refresh()
    state.version += 1
    state.events.append(LimitsChanged(state.now_ms, market.symbol, market.reference, market.lower, market.upper))


def _by_rule(market: Market, reference: int) -> tuple[int, int]:
    product = market.product
    rule, tick = product.terms.limit, product.terms.tick

    def bounds(stage: int) -> tuple[int, int]:
        return range_around(reference, width_of(rule.amount_at(stage), rule.unit, reference, tick), tick)

    return bounds(product.lower_stage)[0], bounds(product.upper_stage)[1]


def expire_stranded(state: State, market: Market) -> None:
    """Expire the resting orders that today's limits or tick would not admit."""
    tick = market.product.terms.tick
    causes = {
        order: Cause.TICK_CHANGED if level.price % tick else Cause.PRICE_LIMITS
        for side in (market.bids, market.asks)
        for level in side
        if level.price is not None and (level.price % tick or not market.lower <= level.price <= market.upper)
        for order in level.orders()
    }
    for order in oldest_first(causes):
        expire(state, order, causes[order])
