"""The public topics: a contract's book, its trades, the phases, and the list of contracts."""

from typing import Any

from exchange.engine import offers
from exchange.engine.events import Halted, PhaseChanged, Resumed, Traded
from exchange.engine.reasons import Refusal
from exchange.engine.units import to_iso
from exchange.journal.switchboard import Switchboard
from terminal.feeds.topic import Topic, frame
from terminal.wire.markets import ContractOut, WatchedOut, contract_out, depth_of, levels_out, trade_out, watched_out

FEED_LEVELS = 200


class BookTopic(Topic):
    """Conflated: an update holds the levels that differ from the last frame, and names that frame's sequence."""

    def __init__(self, board: Switchboard, key: str) -> None:
        super().__init__(board, key)
        self.gateway = board.gateway_of(key)
        self.sequence = 0
        self.bids: dict[int, int] = {}
        self.asks: dict[int, int] = {}
        self.contract: ContractOut | None = None

    def snapshot(self) -> bytes:
        self.flush()
        book = {
            "symbol": self.key,
            "sequence": self.sequence,
            "bids": levels_out(self.bids),
            "asks": levels_out(self.asks),
        }
        return frame("book", {**book, "contract": self.contract})

    def flush(self) -> None:
        state = self.gateway.state
        try:
            market = self.board.market(self.key)
        except Refusal:
            return  # A series that never had an order has expired.
        bids, asks = depth_of(market.bids, FEED_LEVELS), depth_of(market.asks, FEED_LEVELS)
        contract = contract_out(state, market, self.gateway.now_ms())
        if (bids, asks, contract) == (self.bids, self.asks, self.contract):
            return
        before: Any = self.contract or {}
        update = {
            "symbol": self.key,
            "previous": self.sequence,
            "sequence": self.gateway.replica.sequence,
            "bids": _changes(self.bids, bids),
            "asks": _changes(self.asks, asks),
            "contract": {name: value for name, value in contract.items() if before.get(name) != value},
        }
        self.sequence, self.bids, self.asks, self.contract = self.gateway.replica.sequence, bids, asks, contract
        self.publish("book_update", update)


def _changes(old: dict[int, int], new: dict[int, int]) -> list[tuple[str, int]]:
    changed = {price: quantity for price, quantity in new.items() if old.get(price) != quantity}
    return levels_out(changed | dict.fromkeys(old.keys() - new.keys(), 0))


class TradesTopic(Topic):
    def snapshot(self) -> bytes:
        return frame(
            "trades", {"symbol": self.key, "after_trade_id": self.board.gateway_of(self.key).state.last_trade_id}
        )

    def tell(self, trade: Traded) -> None:
        self.publish("trade", trade_out(trade))


class PhasesTopic(Topic):
    """Each product's phase and each contract's halt, never conflated."""

    def snapshot(self) -> bytes:
        products = self.board.offered.values()
        phases = [
            {
                "product": each.rules.code,
                "phase": each.phase,
                "session": each.session.name if each.session else None,
                "trading_day": each.trading_day,
            }
            for each in products
        ]
        halts = [
            {"symbol": each.symbol, "reason": each.halt}
            for product in products
            for each in product.markets
            if each.halt
        ]
        return frame("phases", {"items": phases, "halts": halts})

    def tell(self, event: PhaseChanged | Halted | Resumed) -> None:
        code = event.product if isinstance(event, PhaseChanged) else event.symbol.partition("-")[0]
        state = self.board.gateway_of(code).state
        if not offers.has_offer(state, state.products[code]):
            return
        time = to_iso(event.time_ms)
        if isinstance(event, PhaseChanged):
            place = {"phase": event.phase, "session": event.session or None, "trading_day": event.trading_day}
            self.publish("phase", {"time": time, "product": event.product, **place})
        elif isinstance(event, Halted):
            ends_at = event.until_ms and to_iso(event.until_ms)
            self.publish("halted", {"time": time, "symbol": event.symbol, "reason": event.cause, "ends_at": ends_at})
        else:
            self.publish("resumed", {"time": time, "symbol": event.symbol})


class ContractsTopic(Topic):
    def __init__(self, board: Switchboard, key: str) -> None:
        super().__init__(board, key)
        self.quotes: dict[str, WatchedOut] = {}

    def snapshot(self) -> bytes:
        self.flush()
        return frame("contracts", {"items": list(self.quotes.values())})

    def flush(self) -> None:
        products = self.board.products.values()
        old, self.quotes = (
            self.quotes,
            {each.symbol: watched_out(each) for product in products for each in self.board.offered_outrights(product)},
        )
        if old.keys() != self.quotes.keys():
            self.publish("contracts", {"items": list(self.quotes.values())})
        elif changed := [quote for symbol, quote in self.quotes.items() if quote != old[symbol]]:
            self.publish("contracts_update", {"items": changed})
