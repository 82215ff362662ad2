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

    def __init__(self, board: Switchboard, key: str) -> None:
        super().__init__(board, key)
        self._levels: dict[int, int | None] = {}
        """By order id: where each trailing stop was last said to be."""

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
        """Margin moves with every price, so it is sent at intervals."""
        accounts = self.board.accounts(self.key)
        if accounts and (margin := margin_out(accounts)) != self.margin:
            self.margin = margin
            self.publish("margin", margin)

    def tell_trailing_stops(self) -> None:
        """They may move with every trade, so only their latest levels are sent."""
        told, self._levels = self._levels, {}
        holdings = (each for account in self.board.accounts(self.key).values() for each in account.holdings.values())
        for holding in holdings:
            market = holding.market
            for order in holding.conditional.values() if market.trailing_sells or market.trailing_buys else ():
                if order.trail is not None:
                    self._levels[order.id] = order.stop
                    if order.stop != told.get(order.id):
                        self.publish("order_update", {**order_out(order), "cause": None})

    def _trading(self, symbol: str) -> Account:
        return self.board.gateway_of(symbol).state.accounts[self.key]

    def tell_position(self, symbol: str) -> None:
        if holding := self._trading(symbol).holdings.get(symbol):
            self.publish("position", position_out(holding))

    def tell_order(self, event: OrderEvent) -> None:
        cause = {"cause": getattr(event, "cause", None)}
        if order := self._trading(event.symbol).orders.get(event.client_order_id):
            self.publish("order_update", {**order_out(order), **cause})
            if order.trail is not None:
                self._levels[order.id] = order.stop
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
