"""The WebSocket API's messages."""

from collections.abc import Awaitable, Callable, Mapping
from decimal import Decimal
from functools import cached_property, partial
from typing import Annotated, Any, Literal
from urllib.parse import parse_qs

from pydantic import Field, ValidationError

from exchange.engine.reasons import Reason, Refusal
from exchange.journal.layout import MAIN
from terminal import desk
from terminal.disconnects import Guard
from terminal.feeds.account import AccountTopic
from terminal.feeds.chain import ChainTopic
from terminal.feeds.inbox import InboxTopic
from terminal.feeds.market import BookTopic, ContractsTopic, PhasesTopic, TradesTopic
from terminal.feeds.profit import ProfitTopic
from terminal.feeds.resume import resume
from terminal.feeds.spreads import SpreadsTopic
from terminal.feeds.topic import Topic, frame
from terminal.metrics import REJECTIONS
from terminal.refusals import BadMessage, Malformed
from terminal.socket import BoundedSocket
from terminal.throttle import count_message
from terminal.wire.making import AnyBulkRequest, AskForQuote, MassCancel, MassQuote, Protect
from terminal.wire.reading import labels_in, read_json
from terminal.wire.requests import WHOLE, Amend, Cancel, Name, New, OrderRequest, Request, explain
from terminal.wire.what_if import WhatIf, what_if_out

ORDER_OPS: dict[str, type[OrderRequest]] = {"new": New, "amend": Amend, "cancel": Cancel}
BULK_OPS: dict[str, type[AnyBulkRequest]] = {
    "mass_quote": MassQuote,
    "mass_cancel": MassCancel,
    "protect": Protect,
    "rfq": AskForQuote,
}
OTHER_OPS = ("subscribe", "unsubscribe", "cancel_on_disconnect", "what_if", "ping")
MEANT_FOR_MESSAGES = ("account", "accountid", "acct", "cancelondisconnect")
MAX_TOPICS = 1_000
Sequence = Annotated[int, Field(ge=0, le=2**62), WHOLE]
Label = str | int | Decimal | None


class Subscription(Request):
    topic: Literal["book", "trades", "chain", "spreads", "contracts", "phases", "account", "profit", "inbox", "rfq"]
    symbol: Name | None = None
    after: Sequence | dict[Name, Sequence] | None = None


class CancelOnDisconnect(Request):
    enabled: bool = True


class TradingConsumer(BoundedSocket):
    def __init__(self) -> None:
        super().__init__()
        self._guards: dict[str, Guard] = {}
        self._resuming: set[Topic] = set()
        self._asking = False

    def take(self, message: str | bytes) -> Awaitable[None] | None:
        if self.closing:
            return None
        fields: dict[str, Any] = {}
        try:
            try:
                fields = read_json(message)
            except Refusal:
                fields = labels_in(message)
                raise
            finally:
                op, key = _text(fields.pop("op", None)), _label(fields.get("client_order_id"))
                count_message(self.who)
            return self._handle(op, key, fields)
        except ValidationError as error:
            self._refuse(op, key, explain(error.errors()), fields)
        except Refusal as refusal:
            self._refuse(op, key, refusal, fields)
        return None

    @cached_property
    def _query(self) -> dict[str, list[str]]:
        return parse_qs(self.scope.get("query_string", b"").decode(errors="replace"), keep_blank_values=True)

    def _apply_query(self, fields: dict[str, Any]) -> None:
        """The account in the socket's address is every message's. A label of a program's own may stand beside it."""
        for name, values in self._query.items():
            if name == "account":
                if len(set(values)) > 1:
                    raise Malformed.GIVEN_TWICE(field=name)
                if fields.get(name) not in (None, values[0]):
                    raise Malformed.ACCOUNTS_DISAGREE(query=values[0][:48], body=str(fields[name])[:48])
                fields[name] = values[0]
            elif name.lower().replace("_", "").replace("-", "") in MEANT_FOR_MESSAGES:
                raise Malformed.PARAMETER_UNKNOWN(field=name[:40], taken="account")

    def _handle(self, op: str | None, key: Label, fields: dict[str, Any]) -> Awaitable[None] | None:
        if self._query:
            self._apply_query(fields)
        if op in ORDER_OPS:
            request = ORDER_OPS[op].model_validate(fields)
            self.count_unanswered(1)
            desk.submit(self.hub.board, self.who, request, partial(self._reply, op, key))
        elif op in BULK_OPS:
            bulk = BULK_OPS[op].model_validate(fields)
            self.count_unanswered(1)
            reply: Callable[[Mapping[str, Any] | Refusal], None] = partial(self._reply, op, key)
            if isinstance(bulk, AskForQuote):
                reply = partial(self._reply_to_rfq, bulk, key)
            desk.submit_bulk(self.hub.board, self.who, bulk, reply)
        elif op == "subscribe":
            self._subscribe(Subscription.model_validate(fields))
        elif op == "unsubscribe":
            self.hub.leave(self, self._topic(Subscription.model_validate(fields)))
        elif op == "cancel_on_disconnect":
            asked = CancelOnDisconnect.model_validate(fields)
            self.who.check_may_trade()
            return self._guard(self.who.account(asked.account), enabled=asked.enabled)
        elif op == "what_if":
            question = WhatIf.model_validate(fields)
            if self._asking:
                raise BadMessage.ALREADY_ASKING(100)
            self._asking = True
            self.start(self._what_if(key, question))
        elif op == "ping":
            self.push(self.hub.heartbeat())
        else:
            raise BadMessage.UNKNOWN_OP(ops=", ".join([*ORDER_OPS, *BULK_OPS, *OTHER_OPS]))
        return None

    async def _what_if(self, key: Label, question: WhatIf) -> None:
        """Valuing a large portfolio takes a while, and the socket's orders do not wait for it."""
        try:
            answer = await what_if_out(self.hub.board, self.who, question)
            self.push(frame("what_if", {"client_order_id": key, **answer}))
        except Refusal as refusal:
            self._refuse("what_if", key, refusal)
        finally:
            self._asking = False

    async def _guard(self, account: str, *, enabled: bool) -> None:
        """The orders that follow wait for it, so none rests unguarded or is cancelled by the guard that it replaces."""
        if enabled and account not in self._guards:
            self._guards[account] = Guard(self.who.username, account)
            await self.hub.guards.arm(self._guards[account])
        elif not enabled and account in self._guards:
            await self.hub.guards.disarm(self._guards.pop(account))
        self.push(frame("done", {"op": "cancel_on_disconnect", "account": account, "enabled": enabled}))

    def ended(self) -> None:
        """A guard fires once the socket's last request is answered, or it could overtake an order on its way."""
        while self._guards and not self._unanswered:
            self.hub.guards.fire(self._guards.popitem()[1])

    def _subscribe(self, asked: Subscription) -> None:
        if len(self.topics) >= MAX_TOPICS:
            raise BadMessage.TOO_MANY_SUBSCRIPTIONS(most=MAX_TOPICS)
        if asked.after is not None and asked.topic != "account":
            raise BadMessage.TOPIC_DOES_NOT_RESUME()
        topic = self._topic(asked)
        if topic in self._resuming:
            raise BadMessage.ALREADY_RESUMING(1000)
        topic.subscribers.discard(self)
        self.topics.add(topic)
        if asked.after is not None and isinstance(topic, AccountTopic):
            self._resuming.add(topic)
            self.start(self._resume(topic, {MAIN: asked.after} if isinstance(asked.after, int) else asked.after))
        else:
            topic.join(self)

    async def _resume(self, topic: AccountTopic, after: dict[str, int]) -> None:
        try:
            await resume(topic, self, after, lambda: topic in self.topics)
        except Refusal as refusal:
            self.hub.leave(self, topic)
            self._refuse("subscribe", None, refusal, {"topic": "account"})
        finally:
            self._resuming.discard(topic)

    def _topic(self, asked: Subscription) -> Topic:
        hub = self.hub
        account = self.who.account(asked.account) if asked.topic in ("account", "profit", "inbox") else ""
        if asked.symbol is not None and asked.topic not in ("book", "trades", "chain", "spreads"):
            raise BadMessage.TOPIC_TAKES_NO_SYMBOL(topic=asked.topic)
        if asked.topic == "account":
            return hub.topic(hub.accounts, AccountTopic, account)
        if asked.topic == "profit":
            return hub.topic(hub.profits, ProfitTopic, account)
        if asked.topic == "inbox":
            return hub.topic(hub.inboxes, InboxTopic, account)
        if asked.topic == "rfq":
            return hub.requests
        if asked.topic == "contracts":
            return hub.topic(hub.contracts, ContractsTopic, "")
        if asked.topic == "phases":
            return hub.topic(hub.phases, PhasesTopic, "")
        if asked.symbol is None:
            raise BadMessage.TOPIC_NEEDS_SYMBOL(topic=asked.topic)
        if asked.topic in ("chain", "spreads"):
            return hub.boards.topic(hub.board, ChainTopic if asked.topic == "chain" else SpreadsTopic, asked.symbol)
        symbol = hub.board.market(asked.symbol).symbol
        if asked.topic == "book":
            return hub.topic(hub.books, BookTopic, symbol)
        return hub.topic(hub.trades, TradesTopic, symbol)

    def _reply(self, op: str | None, key: Label, outcome: desk.Outcome | Mapping[str, Any]) -> None:
        self.count_unanswered(-1)
        if self.closing:
            self.ended()
        if type(outcome) is desk.Done:
            self.push(frame("order", {"op": op, **outcome.order}))
        elif isinstance(outcome, Refusal):
            self._refuse(op, key, outcome)
        elif isinstance(outcome, Mapping):
            self.push(frame("done", {"op": op, "client_order_id": key, **outcome}))

    def _reply_to_rfq(self, asked: AskForQuote, key: Label, outcome: Mapping[str, Any] | Refusal) -> None:
        """Counting the makers takes SQL, for which no other message and no guard waits."""
        if self.closing or isinstance(outcome, Refusal):
            self._reply("rfq", key, outcome)
            return

        async def tell() -> None:
            self.push(frame("done", {"op": "rfq", "client_order_id": key, **await desk.makers_asked(self.who, asked)}))

        self.count_unanswered(-1)
        self.start(tell())

    def _refuse(self, op: str | None, key: Label, refusal: Refusal, asked: dict[str, Any] | None = None) -> None:
        REJECTIONS.labels(refusal.reason).inc()
        fields: dict[str, Any] = {
            "op": op,
            "client_order_id": key,
            "reason": refusal.reason,
            "message": refusal.message,
            "code": refusal.code,
            "figures": refusal.figures,
        }
        if op in ("subscribe", "unsubscribe") and asked:
            fields |= {"topic": _text(asked.get("topic")), "symbol": _label(asked.get("symbol"))}
        if refusal.retry_after_ms:
            fields["retry_after_ms"] = refusal.retry_after_ms
        self.push(frame("unknown" if refusal.reason is Reason.OUTCOME_UNKNOWN else "rejected", fields))
        if refusal.reason is Reason.RATE_LIMITED:
            self.hold_back()


def _text(value: object) -> str | None:
    return value[:100] if isinstance(value, str) else None


def _label(value: Any) -> Label:
    """Whole and as it was sent, even if it is what is wrong, since its sender finds the request by it."""
    return value if type(value) in (str, int, Decimal) else None
