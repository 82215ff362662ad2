"""An account's private topic: its orders, fills and positions. No order or fill is conflated."""

from collections.abc import Mapping
from typing import Any

from exchange.engine.accounts import Account
from exchange.engine.events import Expired, OrderEvent, Traded
from exchange.engine.vocabulary import Side, Status
from terminal.feeds.topic import Subscriber, Topic, frame
from terminal.wire.orders import MarginOut, PositionOut, fill_out, margin_out, order_out, position_out


def open_positions(account: Account | None) -> list[PositionOut]:
    holdings = sorted(account.holdings.items()) if account else []
    return [position_out(holding) for _, holding in holdings if holding.position or holding.hedged]


class AccountTopic(Topic):
    margin: MarginOut | None = None

    def join(self, subscriber: Subscriber) -> None:
        super().join(subscriber)
        self.margin = None
        self.tell_margin()

    def tell_margin(self) -> None:
        """Margin moves with every price, so it alone is sent at intervals."""
        margin = self.account and margin_out(self.gateway.state, self.account)
        if margin and margin != self.margin:
            self.margin = margin
            self.publish("margin", margin)

    def tell_position(self, symbol: str) -> None:
        if self.account and symbol in self.account.holdings:
            self.publish("position", self._sequenced(position_out(self.account.holdings[symbol])))

    @property
    def account(self) -> Account | None:
        return self.gateway.state.accounts.get(self.key)

    def snapshot(self) -> str:
        account = self.account
        orders = [order_out(order) for order in account.open_orders()] if account else []
        return frame(
            "account", self._sequenced({"account": self.key, "orders": orders, "positions": open_positions(account)})
        )

    def _sequenced(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {"sequence": self.gateway.replica.sequence, **fields}

    def tell_order(self, event: OrderEvent) -> None:
        cause = {"cause": getattr(event, "cause", None)}
        if self.account and (order := self.account.orders.get(event.client_order_id)):
            self.publish("order_update", self._sequenced({**order_out(order), **cause}))
        elif isinstance(event, Expired):
            # The day's end that expired an old order has also made the engine forget it.
            known = {"account": self.key, "client_order_id": event.client_order_id, "order_id": event.order_id}
            self.publish(
                "order_update", self._sequenced({**known, "symbol": event.symbol, "status": Status.EXPIRED, **cause})
            )

    def tell_fill(self, trade: Traded, side: Side) -> None:
        fill = fill_out(trade, side)
        self.publish("fill", self._sequenced(fill))
        if self.account and (order := self.account.orders.get(fill["client_order_id"])):
            self.publish("order_update", self._sequenced({**order_out(order), "cause": None}))
        self.tell_position(trade.symbol)
