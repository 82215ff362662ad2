"""Accounts: their positions, and the client order ids that make a retry safe."""

from __future__ import annotations

from datetime import date

from msgspec import Struct

from exchange.engine.book import Order
from exchange.engine.commands import AccountTerms, NewOrder
from exchange.engine.markets import Market
from exchange.engine.reasons import Reason


class Refused(Struct, array_like=True):
    request: NewOrder
    reason: Reason
    message: str
    trading_day: date


class Account(Struct, eq=False):
    terms: AccountTerms
    open: dict[str, Order] = {}
    closed: dict[str, Order] = {}
    refused: dict[str, Refused] = {}
    holdings: dict[str, Holding] = {}

    def order(self, client_order_id: str) -> Order | None:
        return self.open.get(client_order_id) or self.closed.get(client_order_id)

    def holding(self, market: Market) -> Holding:
        holding = self.holdings.get(market.symbol)
        if holding is None:
            holding = self.holdings[market.symbol] = Holding(self, market)
        return holding

    def forget_before(self, day: date) -> None:
        self.closed = {key: order for key, order in self.closed.items() if order.trading_day >= day}
        self.refused = {key: refused for key, refused in self.refused.items() if refused.trading_day >= day}


class Holding(Struct, eq=False):
    """One account's stake in one contract."""

    account: Account
    market: Market
    position: int = 0
    cost: int = 0
    """The sum of the entry prices of the open lots, at average cost."""

    def take(self, lots: int, price: int) -> None:
        """Book a fill: `lots` is negative for a sale."""
        before = self.position
        after = self.position = before + lots
        if before * lots >= 0:
            self.cost += abs(lots) * price
        elif before * after > 0:
            self.cost = self.cost * after // before
        else:
            self.cost = abs(after) * price
