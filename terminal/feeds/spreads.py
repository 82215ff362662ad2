"""A product's calendar spreads, with the months themselves."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import combinations
from typing import Any

from exchange.engine.markets import Market, Product
from exchange.engine.units import to_text
from exchange.journal.switchboard import Switchboard
from terminal.feeds.boards import BoardTopic, Fields
from terminal.wire.boards import check_has_spreads, terms_out, top_out
from terminal.wire.orders import price_text


class SpreadsTopic(BoardTopic):
    kind = "spreads"

    @staticmethod
    def check_listed(board: Switchboard, key: str) -> None:
        check_has_spreads(board, key)

    @property
    def product(self) -> Product:
        return self.gateway.state.products[self.key]

    @property
    def months(self) -> list[Market]:
        return self.board.offered_outrights(self.product)

    def layout(self) -> Hashable:
        return tuple((market.symbol, market.spec.multiplier) for market in self.months)

    def listed(self) -> Iterator[Fields]:
        for market in (months := self.months):
            yield {"symbol": market.symbol, "near": market.spec.month, "far": None}
        for near, far in combinations(months, 2):
            if near.spec.multiplier == far.spec.multiplier:
                yield {"symbol": f"{near.symbol}/{far.spec.month}", "near": near.spec.month, "far": far.spec.month}

    def read_heading(self) -> Fields:
        terms, months = self.product.terms, self.months
        lead = next((market for market in months if market.leads), months[0] if months else None)
        return {
            **terms_out(self.product),
            "months": [market.spec.month for market in months],
            "buys": "far" if terms.spread_sign > 0 else "near",
            "underlying_price": to_text(lead.mark) if lead and lead.mark else None,
            "multiplier": lead.spec.multiplier if lead else None,
            "tick": to_text(terms.tick),
            "spread_tick": to_text(terms.spread_tick or terms.tick),
        }

    def read(self, symbol: str) -> Mapping[str, Any]:
        markets, item = self.gateway.state.markets, self.items[symbol]
        reference = markets[f"{self.key}-{item['near']}"].reference
        if item["far"] and reference is not None:
            far = markets[f"{self.key}-{item['far']}"].reference
            reference = None if far is None else (far - reference) * self.product.terms.spread_sign
        return {**top_out(markets.get(symbol)), "reference_price": price_text(reference)}
