"""Daily price limits."""

from exchange.engine.book import Order
from exchange.engine.events import LimitsChanged
from exchange.engine.execution import expire, oldest_first
from exchange.engine.markets import Market
from exchange.engine.rules import band, width_of
from exchange.engine.state import State
from exchange.engine.vocabulary import Cause


def set_reference(state: State, market: Market, price: int) -> None:
    market.reference = price
    if market.last is None:
        market.mark = price
    recompute(state, market)
    expire_stranded(state, market)


def recompute(state: State, market: Market) -> None:
    for each in (market, *market.spreads):
        work_out(each)
        announce(state, each)
    state.version += 1


def announce(state: State, market: Market) -> None:
    if market.reference is not None:
        state.events.append(LimitsChanged(state.now_ms, market.symbol, market.reference, market.lower, market.upper))


def work_out(market: Market) -> None:
    """A spread's limits are all that its legs' limits allow."""
    market.refresh()
    if market.legs:
        bought, sold = market.legs
        if bought.reference is not None and sold.reference is not None:
            market.reference = bought.reference - sold.reference
            market.lower, market.upper = bought.lower - sold.upper, bought.upper - sold.lower
            if market.product.terms.spread_tick:
                market.lower, market.upper = market.ceiling(market.lower), market.floor(market.upper)
    elif market.reference is not None:
        lower, market.upper = market.staff_limits or _by_rule(market, market.reference)
        market.lower = max(lower, market.product.terms.tick)
    market.refresh()


def _by_rule(market: Market, reference: int) -> tuple[int, int]:
    product = market.product
    rule, option = product.terms.limit, product.terms.option
    by_premium = band(option.limits, reference) - rule.stages[0] if option and option.limits else 0

    def bounds(stage: int) -> tuple[int, int]:
        return market.around(
            reference, width_of(rule.amount_at(stage) + by_premium, rule.unit, market.percent_of, market.tick)
        )

    if option:
        return bounds(max(product.lower_stage, product.upper_stage))
    return bounds(product.lower_stage)[0], bounds(product.upper_stage)[1]


def expire_stranded(state: State, market: Market) -> None:
    """Expire the resting orders that today's limits or tick would not admit."""
    for spread in market.spreads:
        expire_stranded(state, spread)
    causes = stranded(market)
    for order in oldest_first(causes):
        expire(state, order, causes[order])


def stranded(market: Market) -> dict[Order, Cause]:
    return {
        order: Cause.TICK_CHANGED if level.price % market.tick_at(level.price) else Cause.PRICE_LIMITS
        for side in (market.bids, market.asks)
        for level in side
        if level.price is not None
        and (level.price % market.tick_at(level.price) or not market.lower <= level.price <= market.upper)
        for order in level.orders()
    }
