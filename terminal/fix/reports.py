"""Execution reports, from the journal's events alone. The same code reports live and after a time away."""

import secrets
from collections.abc import Callable
from typing import NamedTuple

import msgspec
from msgspec import Struct

from exchange.engine import events as ev
from exchange.engine.commands import AmendOrder, CancelOrder, NewOrder
from exchange.engine.reasons import Reason, Refusal
from exchange.engine.units import to_text
from exchange.engine.vocabulary import Cause, Condition, Side, TradeKind
from exchange.journal.codec import Record
from terminal.fix.framing import Fields, timestamp
from terminal.metrics import REJECTIONS
from terminal.wire.orders import fill_sequence, price_text

CLOSED_ORDERS_KEPT = 50_000
SIDES = {Side.BUY: "1", Side.SELL: "2"}
TIMES_IN_FORCE = {Condition.GTC: "1", Condition.FAK: "3", Condition.FOK: "4", Condition.GTD: "6"}
NEW, PARTLY_FILLED, FILLED, CANCELED, REPLACED, REJECTED, EXPIRED, RESTATED, TRADE, STATUS = "012458CDFI"
ORDER_REJECTIONS = {
    Reason.UNKNOWN_SYMBOL: 1,
    Reason.MARKET_CLOSED: 2,
    Reason.TRADING_HALTED: 2,
    Reason.ORDER_TOO_LARGE: 3,
    Reason.TOO_MANY_ORDERS: 3,
    Reason.INSUFFICIENT_MARGIN: 3,
    Reason.POSITION_LIMIT: 3,
    Reason.UNKNOWN_ORDER: 5,
    Reason.DUPLICATE_ORDER: 6,
    Reason.CONDITION_NOT_ALLOWED: 11,
    Reason.MARKET_ORDER_NOT_ALLOWED: 11,
    Reason.INVALID_QUANTITY: 13,
    Reason.UNKNOWN_ACCOUNT: 15,
}
OTHER = 99


class Note(NamedTuple):
    """Journalled with a session's command, so that its answer can be made whenever it is read."""

    resets: int
    number: int
    cl_ord_id: str
    original: str


class Tracked(Struct, array_like=True):
    """An order as this session has reported it. `key` is its client order id in the engine: its first ClOrdID."""

    order_id: int
    account: str
    key: str
    cl_ord_id: str
    symbol: str
    side: Side
    price: int | None
    stop: int | None
    quantity: int
    condition: Condition
    filled: int = 0
    cost: int = 0
    ended: str = ""
    reports: int = 0

    @property
    def status(self) -> str:
        return self.ended or (PARTLY_FILLED if self.filled else NEW)


def text_of(refusal: Refusal) -> str:
    REJECTIONS.labels(refusal.reason).inc()
    return f"{refusal.reason}: {refusal.message}"


class Reports:
    def __init__(self, session: str, saved: list[bytes], send: Callable[[str, Fields], None]) -> None:
        self.mark, self.send = f"fix:{session}:", send
        self.orders: dict[int, Tracked] = {}
        self._by_name: dict[str, Tracked] = {}
        self._closed: dict[int, None] = {}
        self._changed: set[int] = set()
        for order in sorted(
            (msgspec.json.decode(each, type=Tracked) for each in saved), key=lambda each: each.order_id
        ):
            self.track(order)
        self._changed.clear()

    def write_note(self, note: Note) -> str:
        return self.mark + " ".join(map(str, note))

    def read_note(self, record: Record) -> Note | None:
        _, found, rest = record.origin.partition(self.mark)
        resets, number, cl_ord_id, original = rest.split(" ") if found else ("", "", "", "")
        return Note(int(resets), int(number), cl_ord_id, original) if found else None

    def find(self, cl_ord_id: str) -> Tracked | None:
        """By its first ClOrdID or its latest."""
        return self._by_name.get(cl_ord_id)

    def track(self, order: Tracked) -> None:
        self.orders[order.order_id] = self._by_name[order.key] = self._by_name[order.cl_ord_id] = order
        self._changed.add(order.order_id)
        if order.ended:
            self._closed[order.order_id] = None
        if len(self._closed) > CLOSED_ORDERS_KEPT:
            self.forget(self.orders[next(iter(self._closed))])

    def forget(self, order: Tracked) -> None:
        del self.orders[order.order_id]
        self._closed.pop(order.order_id, None)
        self._changed.add(order.order_id)
        for name in (order.key, order.cl_ord_id):
            if self._by_name.get(name) is order:
                del self._by_name[name]

    def changes(self) -> dict[int, bytes]:
        """Since the last call. A forgotten order is empty."""
        changed, self._changed = self._changed, set()
        return {key: msgspec.json.encode(self.orders[key]) if key in self.orders else b"" for key in changed}

    def observe(self, record: Record, note: Note | None, events: list[ev.Event]) -> None:
        command = record.command
        asked = (
            (command.account, command.client_order_id)
            if note and isinstance(command, NewOrder | AmendOrder | CancelOrder)
            else None
        )
        for event in events:
            if isinstance(event, ev.Traded):
                for side, order_id in ((Side.BUY, event.buy_order_id), (Side.SELL, event.sell_order_id)):
                    if order := self.orders.get(order_id):
                        self._fill(order, event, side)
            elif isinstance(event, ev.OrderEvent):
                self._order_event(
                    event, note if asked == (event.account, event.client_order_id) else None, type(command)
                )
            elif isinstance(event, ev.Rejected) and note:
                self._refused(record, note, Refusal(event.reason, event.message))

    def _order_event(self, event: ev.OrderEvent, note: Note | None, asking: type) -> None:
        """`note` is that of the request which names this order, if this command is one."""
        if note and isinstance(event, ev.Accepted):
            names = event.order_id, event.account, event.client_order_id, note.cl_ord_id, event.symbol
            stop = event.instructions.stop if event.instructions else None
            order = Tracked(*names, event.side, event.price, stop, event.quantity, event.condition)
            self.report(order, NEW, event.time_ms)
            return
        known = self.orders.get(event.order_id)
        if known is None:
            if note:
                duplicate = Refusal(Reason.DUPLICATE_ORDER, f"The id {note.cl_ord_id} belongs to an earlier order")
                self.refuse_order(note.cl_ord_id, event.symbol, None, duplicate)
        elif isinstance(event, ev.Amended):
            known.price, known.stop, known.quantity = event.price, event.stop, event.quantity
            replaced = note if asking is AmendOrder else None
            self.report(known, REPLACED if replaced else RESTATED, event.time_ms, note=replaced)
        elif isinstance(event, ev.Triggered):
            known.price, known.stop, known.condition = event.price, None, event.condition
            self.report(known, RESTATED, event.time_ms, [(58, "The stop was triggered")])
        elif isinstance(event, ev.Cancelled | ev.Expired):
            lapsed = isinstance(event, ev.Expired) and event.cause is not Cause.CONDITION
            known.ended = EXPIRED if lapsed else CANCELED
            cancelled = note if asking is CancelOrder and event.cause is Cause.REQUESTED else None
            self.report(known, known.ended, event.time_ms, [(58, None if cancelled else event.cause)], cancelled)
        else:
            self.report(known, STATUS, event.time_ms)

    def _fill(self, order: Tracked, trade: ev.Traded, side: Side) -> None:
        """A spread's legs follow its own fill, and add nothing to its quantities."""
        is_leg = trade.kind is TradeKind.SPREAD_LEG
        if not is_leg:
            order.filled += trade.quantity
            order.cost += trade.quantity * trade.price
            order.ended = FILLED if order.filled == order.quantity else ""
        fields: Fields = [
            *[(17, f"F{fill_sequence(trade.trade_id, side)}"), (55, trade.symbol), (54, SIDES[side])],
            *[(31, to_text(trade.price)), (32, trade.quantity), (75, f"{trade.trading_day:%Y%m%d}")],
            (442, 2 if is_leg else 3 if "/" in trade.symbol else None),
        ]
        self.report(order, TRADE, trade.time_ms, fields)

    def report(self, order: Tracked, kind: str, time_ms: int, more: Fields = (), note: Note | None = None) -> None:
        """With a `note`, it answers a cancel or a replace, and the order takes that request's ClOrdID."""
        if note:
            if order.cl_ord_id != order.key:
                self._by_name.pop(order.cl_ord_id, None)
            order.cl_ord_id = note.cl_ord_id
        order.reports += kind != STATUS
        self.track(order)
        fields = {
            37: order.order_id,
            11: order.cl_ord_id,
            41: note and note.original,
            17: 0 if kind == STATUS else f"{order.order_id}.{order.reports}",
            150: kind,
            39: order.status,
            378: 8 if kind == RESTATED else None,
            1: order.account,
            55: order.symbol,
            54: SIDES[order.side],
            38: order.quantity,
            40: (1 if order.price is None else 2) + (0 if order.stop is None else 2),
            44: price_text(order.price),
            99: price_text(order.stop),
            59: TIMES_IN_FORCE.get(order.condition, "0"),
            151: 0 if order.ended else order.quantity - order.filled,
            14: order.filled,
            6: to_text((2 * order.cost + order.filled) // (2 * order.filled)) if order.filled else 0,
            60: timestamp(time_ms),
        }
        self.send("8", (fields | dict(more)).items())

    def _refused(self, record: Record, note: Note, refusal: Refusal) -> None:
        if isinstance(record.command, NewOrder):
            self.refuse_order(note.cl_ord_id, record.command.symbol, SIDES[record.command.side], refusal)
        elif note.original:
            self.refuse_change(note.cl_ord_id, note.original, refusal, cancel=isinstance(record.command, CancelOrder))
        else:
            self.refuse_order(note.cl_ord_id, None, None, refusal)

    def refuse_order(
        self, cl_ord_id: str | None, symbol: str | None, side: str | None, refusal: Refusal, more: Fields = ()
    ) -> None:
        fields = {37: "NONE", 11: cl_ord_id, 17: f"R{secrets.token_hex(8)}", 150: REJECTED, 39: REJECTED}
        why = {103: ORDER_REJECTIONS.get(refusal.reason, OTHER), 58: text_of(refusal)}
        # Side 7 is "undisclosed", for the few answers that are about no order.
        self.send(
            "8", {**fields, 55: symbol or "[N/A]", 54: side or 7, 151: 0, 14: 0, 6: 0, **why, **dict(more)}.items()
        )

    def refuse_change(self, cl_ord_id: str, original: str, refusal: Refusal, *, cancel: bool) -> None:
        order = self.find(original)
        too_late = refusal.reason is Reason.NO_CANCEL_PERIOD or (refusal.reason is Reason.UNKNOWN_ORDER and order)
        why = 0 if too_late else {Reason.UNKNOWN_ORDER: 1, Reason.DUPLICATE_ORDER: 6}.get(refusal.reason, OTHER)
        names: Fields = [(37, order.order_id if order else "NONE"), (11, cl_ord_id), (41, original)]
        state: Fields = [(39, order.status if order else REJECTED), (434, 1 if cancel else 2)]
        self.send("9", [*names, *state, (102, why), (58, text_of(refusal))])
