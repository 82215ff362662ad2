"""A month of options: every series' best prices at once, and its values as fast as they can be afforded."""

from collections.abc import Hashable, Iterator, Mapping
from time import monotonic
from typing import Any

from exchange.engine import chains
from exchange.engine.markets import Chain, Product
from exchange.engine.units import to_text
from exchange.journal.switchboard import Switchboard
from terminal.feeds.boards import BoardTopic, Fields
from terminal.wire.boards import days_to_expiry, listed_chain, open_interest, terms_out, top_out
from terminal.wire.options import premium_of, values_out

REVALUE_S = 2.0
"""A move of the underlying changes every series, so the whole month is valued no more often than this."""
VALUES = ("theoretical_price", "volatility_percent", "implied_volatility_percent", "delta", "gamma", "vega", "theta")


class ChainTopic(BoardTopic):
    kind = "chain"

    def __init__(self, board: Switchboard, key: str) -> None:
        super().__init__(board, key)
        self._waiting: dict[str, None] = {}
        """The series to look at, longest waiting first."""
        self._basis: object = None
        """All that the month's values go by, other than each series' own market."""
        self._outdated, self._revalue_at = True, 0.0
        self._valued_at: dict[str, int | None] = {}
        """The premium that each series was last valued at, on this basis."""

    @staticmethod
    def check_listed(board: Switchboard, key: str) -> None:
        listed_chain(board, key)

    @property
    def product(self) -> Product:
        return self.gateway.state.products[self.key.partition("-")[0]]

    @property
    def chain(self) -> Chain | None:
        """None once the month has expired."""
        return self.product.chains.get(self.key)

    def layout(self) -> Hashable:
        return tuple(self.chain.strikes) if self.chain else ()

    def listed(self) -> Iterator[Fields]:
        self._outdated, self._revalue_at = True, 0.0
        for strike in self.chain.strikes if self.chain else ():
            for right in ("call", "put"):
                symbol = chains.series_symbol(self.key, right == "call", strike)
                unknown = dict.fromkeys(("open_interest", *VALUES))
                yield {"symbol": symbol, "right": right, "strike": to_text(strike), **unknown}

    def read_heading(self) -> Fields:
        product, chain, option = self.product, self.chain, self.product.terms.option
        heading = {**terms_out(product), "months": list(product.chains)}
        if chain is None or option is None:
            return {**self.heading, **heading, "phase": "expired"}
        underlying, days = chains.latest(self.gateway.state, product, chain), days_to_expiry(product, chain)
        self._revalue(chain, underlying.price if underlying else 0, (underlying, days, chain.smile()))
        return {
            **heading,
            "underlying_price": to_text(underlying.price) if underlying else None,
            "last_trading_day": chain.spec.last_day,
            "days_to_expiry": days,
            "multiplier": chain.spec.multiplier,
            "ticks": [(to_text(bound), to_text(tick)) for bound, tick in option.ticks],
        }

    def _revalue(self, chain: Chain, money: int, basis: object) -> None:
        if basis != self._basis:
            self._basis, self._outdated = basis, True
        if not self._outdated or monotonic() < self._revalue_at:
            return
        self._outdated, self._revalue_at = False, monotonic() + REVALUE_S
        self._valued_at.clear()
        for strike in sorted(chain.strikes, key=lambda strike: abs(strike - money)):
            for call in (True, False):
                self._waiting[chains.series_symbol(self.key, call, strike)] = None

    def read(self, symbol: str) -> Mapping[str, Any]:
        if market := self.gateway.state.markets.get(symbol):
            self._waiting[symbol] = None
        return top_out(market)

    def work(self) -> bool:
        if not self._waiting or self.chain is None:
            return False
        symbol, state = next(iter(self._waiting)), self.gateway.state
        del self._waiting[symbol]
        if symbol not in self.items:
            return True
        self.change(symbol, {"open_interest": open_interest(state, symbol)})
        market = state.markets.get(symbol)
        premium = premium_of(market) if market else None
        is_valued = symbol in self._valued_at and self._valued_at[symbol] == premium
        if not is_valued and (market := market or chains.draft(state, symbol, any_strike=True)):
            self._valued_at[symbol] = premium
            values: Mapping[str, Any] = values_out(state, market)
            self.change(symbol, {name: values[name] for name in VALUES})
        return True
