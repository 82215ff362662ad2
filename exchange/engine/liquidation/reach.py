"""What a liquidation can trade in one contract at this moment, and if nothing, why."""

from typing import NamedTuple

from exchange.engine import breakers, closing_orders
from exchange.engine.accounts import Holding
from exchange.engine.book import Order
from exchange.engine.commands import Instructions, NewOrder
from exchange.engine.margin import closes
from exchange.engine.margin.sums import sums_of
from exchange.engine.state import State
from exchange.engine.units import MAX_QUANTITY
from exchange.engine.vocabulary import Capacity, Condition, Effect, Obstacle, Phase, Side, Status

USER = "liquidation"


class Reach(NamedTuple):
    price: int = 0
    lots: int = 0
    obstacle: Obstacle | None = None


def closing_order(state: State, holding: Holding, price: int, lots: int) -> NewOrder:
    """No client can send an id with its mark in it."""
    names = holding.account.terms.code, f"{USER}!{state.last_order_id + 1}", holding.market.symbol
    side = Side.SELL if holding.position > 0 else Side.BUY
    return NewOrder(*names, side, price, lots, Condition.FAK, None, USER, Instructions(Effect.CLOSE))


class Reaches:
    """For one command. A contract's worst price is fixed at first sight, so fills do not walk it down the book."""

    def __init__(self, state: State) -> None:
        self.state = state
        self._worst: dict[Holding, int] = {}

    def of(self, holding: Holding, *, inside_limits: bool = False) -> Reach:
        """A trade at a price limit may halt the underlying, which one leg of a hedge must not do to the next."""
        if obstacle := _bar(holding):
            return Reach(obstacle=obstacle)
        market, buys = holding.market, holding.position < 0
        near = self._near_limit(holding)
        first = self._worst.setdefault(holding, near)
        # Beyond the dynamic breaker's range an order would only halt the contract.
        low, high = breakers.dynamic_range(market, "regular")
        if buys:
            price = market.floor(min(near, first, high, market.upper - inside_limits))
        else:
            price = market.ceiling(max(near, first, low, market.lower + inside_limits))
        wanted, lots = min(abs(holding.position), MAX_QUANTITY), 0
        side, group = market.asks if buys else market.bids, holding.account.terms.self_trade_group
        for order, available in closing_orders.fillable(side, group):
            at = order.price or 0
            if lots >= wanted or not low <= at <= high or (at > price if buys else at < price):
                break
            if order.holding is holding:
                break
            lots += available
        return Reach(price, min(lots, wanted)) if lots else Reach(obstacle=Obstacle.NO_ORDERS)

    def _near_limit(self, holding: Holding) -> int:
        market, sums = holding.market, sums_of(self.state, holding.account)
        share = holding.share or sums.add(holding, flow_counted=True)
        sums.free()
        side, request = market.bids if holding.position < 0 else market.asks, closing_order(self.state, holding, 0, 0)
        draft = Order(0, request, 0, 0, 0, Condition.FAK, Status.OPEN, 0, market.product.trading_day, holding, side)
        return closes.near_limit(share, draft)


def _bar(holding: Holding) -> Obstacle | None:
    """A suspension stops a participant's own orders, and is no bar. A ban is for the market's sake, and is one."""
    market = holding.market
    if not market.listed:
        return Obstacle.EXPIRED
    if market.proprietary_ban and holding.account.terms.capacity is Capacity.PROPRIETARY:
        return Obstacle.BANNED
    if market.product.phase is not Phase.CONTINUOUS:
        return Obstacle.CLOSED
    return None if market.matching else Obstacle.HALTED
