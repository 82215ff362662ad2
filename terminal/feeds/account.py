"""An account's private topic: its orders, fills and positions. No order or fill is conflated."""

from exchange.engine.accounts import Account
from exchange.engine.events import Expired, OrderEvent, Traded
from exchange.engine.vocabulary import Side, Status
from exchange.journal.switchboard import Switchboard
from terminal.feeds.topic import Subscriber, Topic, frame
from terminal.wire.orders import (
    MarginOut,
    fill_out,
    fill_sequence,
    margin_out,
    open_orders,
    open_positions,
    order_out,
    position_out,
)


def fill_sequences(board: Switchboard) -> dict[str, int]:
    """For each partition, a sequence that no fill so far is past, and every later one is."""
    return {name: fill_sequence(gateway.state.last_trade_id, Side.SELL) for name, gateway in board.gateways.items()}


class AccountTopic(Topic):
    margin: MarginOut | None = None

    def join(self, subscriber: Subscriber) -> None:
        subscriber.push_snapshot(self.snapshot(), self.key)
        self.subscribers.add(subscriber)
        self.margin = None
        self.tell_margin()

    def snapshot(self) -> bytes:
        accounts = self.board.accounts(self.key).values()
        held = {"orders": [order_out(order) for order in open_orders(accounts)], "positions": open_positions(accounts)}
        return frame("account", {"account": self.key, "sequences": fill_sequences(self.board), **held})

    def tell_margin(self) -> None:
        """Margin moves with every price, so it alone is sent at intervals."""
        accounts = self.board.accounts(self.key)
        if accounts and (margin := margin_out(accounts)) != self.margin:
            self.margin = margin
            self.publish("margin", margin)

    def _trading(self, symbol: str) -> Account:
        return self.board.gateway_of(symbol).state.accounts[self.key]

    def tell_position(self, symbol: str) -> None:
        if holding := self._trading(symbol).holdings.get(symbol):
            self.publish("position", position_out(holding))

    def tell_order(self, event: OrderEvent) -> None:
        cause = {"cause": getattr(event, "cause", None)}
        if order := self._trading(event.symbol).orders.get(event.client_order_id):
            self.publish("order_update", {**order_out(order), **cause})
        elif isinstance(event, Expired):
            # The day's end that expired an old order has also made the engine forget it.
            known = {"account": self.key, "client_order_id": event.client_order_id, "order_id": event.order_id}
            self.publish("order_update", {**known, "symbol": event.symbol, "status": Status.EXPIRED, **cause})

    def tell_fill(self, trade: Traded, side: Side, partition: str) -> None:
        fill = fill_out(trade, side, partition)
        self.publish("fill", fill)
        if order := self._trading(trade.symbol).orders.get(fill["client_order_id"]):
            self.publish("order_update", {**order_out(order), "cause": None})
        self.tell_position(trade.symbol)
