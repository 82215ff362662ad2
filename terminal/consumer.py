"""The WebSocket API's messages."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import ValidationError

from exchange.engine import guards
from exchange.engine.reasons import Reason, Refusal
from terminal import desk
from terminal.feeds.account import AccountTopic
from terminal.feeds.market import BookTopic, ContractsTopic, TradesTopic
from terminal.feeds.topic import Topic, frame
from terminal.socket import BoundedSocket
from terminal.wire.making import AnyBulkRequest, AskForQuote, MassCancel, MassQuote, Protect
from terminal.wire.requests import Amend, Cancel, Name, New, OrderRequest, Request, explain, read_json

ORDER_OPS: dict[str, type[OrderRequest]] = {"new": New, "amend": Amend, "cancel": Cancel}
BULK_OPS: dict[str, type[AnyBulkRequest]] = {
    "mass_quote": MassQuote,
    "mass_cancel": MassCancel,
    "protect": Protect,
    "rfq": AskForQuote,
}
MAX_TOPICS = 1_000


class Subscription(Request):
    topic: Literal["book", "trades", "contracts", "account", "rfq"]
    symbol: Name | None = None


class TradingConsumer(BoundedSocket):
    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.closing:
            return
        op = key = None
        try:
            fields = read_json(text_data or bytes_data or "")
            op, key = _text(fields.pop("op", None)), _text(fields.get("client_order_id"))
            self._handle(op, key, fields)
        except ValidationError as error:
            self._refuse(op, key, explain(error.errors()))
        except Refusal as refusal:
            self._refuse(op, key, refusal)

    def _handle(self, op: str | None, key: str | None, fields: dict[str, Any]) -> None:
        if op in ORDER_OPS:
            request = ORDER_OPS[op].model_validate(fields)
            self.count_unanswered(1)
            desk.submit(self.hub.gateway, self.who, request, lambda outcome: self._reply(op, key, outcome))
        elif op in BULK_OPS:
            bulk = BULK_OPS[op].model_validate(fields)
            self.count_unanswered(1)
            desk.submit_bulk(self.hub.gateway, self.who, bulk, lambda outcome: self._reply(op, key, outcome))
        elif op == "subscribe":
            if len(self.topics) >= MAX_TOPICS:
                raise Refusal(Reason.INVALID_REQUEST, f"A connection may hold {MAX_TOPICS} subscriptions")
            topic = self._topic(Subscription.model_validate(fields))
            topic.subscribers.discard(self)
            self.topics.add(topic)
            topic.join(self)
        elif op == "unsubscribe":
            self.hub.leave(self, self._topic(Subscription.model_validate(fields)))
        elif op == "ping":
            self.push(self.hub.heartbeat())
        else:
            raise Refusal(
                Reason.INVALID_REQUEST,
                f"op must be one of {', '.join([*ORDER_OPS, *BULK_OPS])}, subscribe, unsubscribe, ping",
            )

    def _topic(self, asked: Subscription) -> Topic:
        hub = self.hub
        if asked.topic == "account":
            return hub.topic(hub.accounts, AccountTopic, self.who.account(asked.account))
        if asked.topic == "rfq":
            return hub.requests
        if asked.topic == "contracts":
            return hub.topic(hub.contracts, ContractsTopic, "")
        if asked.symbol is None:
            raise Refusal(Reason.INVALID_REQUEST, f"symbol is required for the topic {asked.topic}")
        symbol = guards.known_market(hub.gateway.state, asked.symbol).symbol
        if asked.topic == "book":
            return hub.topic(hub.books, BookTopic, symbol)
        return hub.topic(hub.trades, TradesTopic, symbol)

    def _reply(self, op: str | None, key: str | None, outcome: desk.Outcome | Mapping[str, Any]) -> None:
        self.count_unanswered(-1)
        if isinstance(outcome, Refusal):
            self._refuse(op, key, outcome)
        elif isinstance(outcome, desk.Done):
            self.push(frame("order", {"op": op, **outcome.order}))
        else:
            self.push(frame("done", {"op": op, "client_order_id": key, **outcome}))

    def _refuse(self, op: str | None, key: str | None, refusal: Refusal) -> None:
        kind = "unknown" if refusal.reason is Reason.OUTCOME_UNKNOWN else "rejected"
        self.push(frame(kind, {"op": op, "client_order_id": key, "reason": refusal.reason, "message": refusal.message}))


def _text(value: object) -> str | None:
    return value[:100] if isinstance(value, str) else None
