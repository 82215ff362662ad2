"""What the live venue has at stake: its listed months, their prices and who holds them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from exchange.engine import chains
from exchange.engine.listings import month_of
from exchange.engine.markets import Product
from exchange.engine.rules import ContractSpec
from exchange.engine.state import State


class Month(NamedTuple):
    product: str
    spec: ContractSpec
    used: bool
    open_lots: int


@dataclass
class Standing:
    months: dict[str, Month] = field(default_factory=dict)
    """Those that are listed, and those that have ended and are still held."""
    prices: dict[str, int] = field(default_factory=dict)
    """By product: its lowest reference price or, for options, their underlying's price."""
    trading_days: dict[str, date] = field(default_factory=dict)
    """Of each product that an engine has been given."""
    used: set[str] = field(default_factory=set)
    """The products that have ever taken an order."""

    @classmethod
    def of(cls, states: Iterable[State]) -> "Standing":
        standing = cls()
        for state in states:
            standing._add(state)
        return standing

    def held(self, product: str) -> list[Month]:
        return [month for month in self.months.values() if month.product == product and month.open_lots]

    def _add(self, state: State) -> None:
        lots: Counter[str] = Counter()
        for account in state.accounts.values():
            for holding in account.holdings.values():
                if holding.position > 0:
                    market = holding.market
                    symbol = month_of(market)
                    lots[symbol] += holding.position
                    self.months[symbol] = Month(market.product.rules.code, market.spec, True, lots[symbol])
        self.used |= {market.product.rules.code for market in state.markets.values() if market.used}
        for code, product in state.products.items():
            self.trading_days[code] = product.trading_day
            used = {month_of(market) for market in product.markets if market.used}
            for spec in [each.spec for each in (*product.chains.values(), *product.outrights)]:  # type: ignore[attr-defined]
                self.months[spec.symbol] = Month(code, spec, spec.symbol in used, lots[spec.symbol])
            if prices := _prices(state, product):
                self.prices[code] = min(prices)


def _prices(state: State, product: Product) -> list[int]:
    underlyings = (chains.latest(state, product, chain) for chain in product.chains.values())
    return [each.price for each in underlyings if each] + [
        each.reference for each in product.outrights if each.reference
    ]
