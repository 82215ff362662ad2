"""Records contracts, orders, trades, halts and market statistics."""

from collections import defaultdict
from typing import Any

from exchange.engine import events as ev
from exchange.engine.commands import PLAIN
from exchange.engine.units import to_datetime
from exchange.engine.vocabulary import ON_BOOK, Status, TradeKind
from exchange.models import Contract, Halt, Order, OrderEvent, Outbox, Trade
from exchange.recording import alerts, tally
from exchange.recording.reader import Entry, Reader, execute_many, insert_rows, stored_time
from exchange.recording.terms import stored_terms
from exchange.relay import ORIGIN

ORDER = (
    "id account_id client_order_id contract_id side price quantity filled_quantity condition until capacity status "
    "trading_day time effect stop_price loss_cut loss_cut_limit terms"
)
STEP = "order_id sequence time type price quantity cause user stop_price terms"
TRADE = (
    "id time trading_day session contract_id price quantity kind aggressor "
    "buy_order_id buy_account_id sell_order_id sell_account_id cancelled"
)


class Recorder(Reader):
    name = "recorder"

    def write(self, entries: list[Entry]) -> None:
        rows = _Rows()
        for entry in entries:
            sequence, record, events = entry.sequence, entry.record, entry.events
            for event in events:
                rows.take(sequence, event)
            if record.origin.startswith(ORIGIN):
                outbox = Outbox.objects.filter(pk=record.origin.removeprefix(ORIGIN))
                outbox.update(applied=to_datetime(record.time_ms), sequence=sequence, refusal="")
                if events and isinstance(last := events[-1], ev.Rejected):
                    outbox.update(refusal=last.message, refusal_code=last.code, refusal_figures=last.figures)
        rows.save()
        alerts.send(entry.events for entry in entries)


class _Rows:
    """One step's changes, gathered so that each kind is one statement."""

    def __init__(self) -> None:
        self.orders: list[tuple[Any, ...]] = []
        self.steps: list[tuple[Any, ...]] = []
        self.amended: dict[int, tuple[int | None, int, int | None, str | None]] = {}
        self.triggered: list[ev.Triggered] = []
        self.cancelled_trades: list[int] = []
        self.filled: dict[int, int] = defaultdict(int)
        self.ended: dict[int, str] = {}
        self.trades: list[ev.Traded] = []
        self.listed: dict[str, ev.Listed] = {}
        self.limits: dict[str, ev.LimitsChanged] = {}
        self.is_listed: dict[str, bool] = {}

    def take(self, sequence: int, event: ev.Event) -> None:
        def step(order_id: int, *columns: Any, stop: int | None = None, terms: str | None = None) -> None:
            self.steps.append((order_id, sequence, stored_time(event.time_ms), *columns, stop, terms))

        match event:
            case ev.Accepted():
                extra = event.instructions or PLAIN
                terms = None if extra is PLAIN else stored_terms(extra.trail, extra.bracket)
                self.orders.append(_order_row(event, terms))
                step(event.order_id, "new", event.price, event.quantity, "", event.user, stop=extra.stop, terms=terms)
            case ev.Cancelled():
                self.ended[event.order_id] = Status.CANCELLED.value
                step(event.order_id, "cancellation", None, event.quantity, event.cause.value, event.user)
            case ev.Traded():
                self.trades.append(event)
                if event.kind in ON_BOOK or event.kind is TradeKind.JNET:
                    self.filled[event.buy_order_id] += event.quantity
                    self.filled[event.sell_order_id] += event.quantity
            case ev.Amended():
                terms = stored_terms(event.trail, event.bracket)
                self.amended[event.order_id] = event.price, event.quantity, event.stop, terms
                step(
                    event.order_id,
                    "correction",
                    event.price,
                    event.quantity,
                    "",
                    event.user,
                    stop=event.stop,
                    terms=terms,
                )
            case ev.Expired():
                self.ended[event.order_id] = Status.EXPIRED.value
                step(event.order_id, "expiry", None, event.quantity, event.cause.value, "")
            case ev.Triggered():
                self.triggered.append(event)
                step(event.order_id, "trigger", event.price, 0, "", "", stop=event.trailed_to)
            case ev.PositionMoved():
                self.cancelled_trades += event.command.cancelled_trades
            case ev.Listed():
                self.listed[event.spec.symbol] = event
                self.is_listed[event.spec.symbol] = True
            case ev.Delisted():
                self.is_listed[event.symbol] = False
                _end_halt(event.symbol, event.time_ms)
            case ev.LimitsChanged():
                self.limits[event.symbol] = event
            case ev.Halted():
                _end_halt(event.symbol, event.time_ms)
                Halt.objects.create(contract_id=event.symbol, cause=event.cause.value, began=to_datetime(event.time_ms))
            case ev.Resumed():
                _end_halt(event.symbol, event.time_ms)

    def save(self) -> None:
        self._save_contracts()
        table = Order._meta.db_table
        insert_rows(Order, ORDER.split(), self.orders)
        insert_rows(OrderEvent, STEP.split(), self.steps)
        execute_many(
            f"UPDATE {table} SET price = %s, quantity = %s, stop_price = %s, terms = %s WHERE id = %s",
            [(*figures, order_id) for order_id, figures in self.amended.items()],
        )
        execute_many(
            f"UPDATE {table} SET price = COALESCE(price, %s), condition = %s, stop_price = NULL WHERE id = %s",
            [(event.price, event.condition.value, event.order_id) for event in self.triggered],
        )
        execute_many(
            f"UPDATE {table} SET filled_quantity = filled_quantity + %s, "
            f"status = CASE WHEN filled_quantity + %s = quantity THEN '{Status.FILLED}' ELSE status END WHERE id = %s",
            [(quantity, quantity, order_id) for order_id, quantity in self.filled.items()],
        )
        execute_many(f"UPDATE {table} SET status = %s WHERE id = %s", [row[::-1] for row in self.ended.items()])
        insert_rows(Trade, TRADE.split(), [_trade_row(trade) for trade in self.trades])
        tally.add_trades(self.trades)
        tally.cancel_trades(self.cancelled_trades)

    def _save_contracts(self) -> None:
        Contract.objects.bulk_create(
            [
                Contract(symbol, event.product, event.trade_type, spec.month, spec.multiplier, spec.last_day)
                for symbol, event in self.listed.items()
                for spec in [event.spec]
            ],
            update_conflicts=True,
            unique_fields=["symbol"],
            update_fields=["multiplier", "last_trading_day"],
        )
        table = Contract._meta.db_table
        execute_many(f"UPDATE {table} SET listed = %s WHERE symbol = %s", [row[::-1] for row in self.is_listed.items()])
        execute_many(
            f"UPDATE {table} SET reference_price = %s, lower_limit = %s, upper_limit = %s WHERE symbol = %s",
            [(event.reference, event.lower, event.upper, symbol) for symbol, event in self.limits.items()],
        )


def _order_row(event: ev.Accepted, terms: str | None) -> tuple[Any, ...]:
    extra = event.instructions
    return (
        *(event.order_id, event.account, event.client_order_id, event.symbol, event.side.value),
        *(event.price, event.quantity, 0, event.condition.value, event.until, event.capacity.value),
        *(Status.OPEN.value, event.trading_day, stored_time(event.time_ms)),
        *(
            (str(extra.effect or ""), extra.stop, extra.loss_cut, extra.loss_cut_limit)
            if extra
            else ("", None, None, None)
        ),
        terms,
    )


def _trade_row(trade: ev.Traded) -> tuple[Any, ...]:
    return (
        *(trade.trade_id, stored_time(trade.time_ms), trade.trading_day, trade.session, trade.symbol),
        *(trade.price, trade.quantity, trade.kind.value, trade.aggressor.value if trade.aggressor else ""),
        *(trade.buy_order_id or None, trade.buy_account, trade.sell_order_id or None, trade.sell_account, False),
    )


def _end_halt(symbol: str, time_ms: int) -> None:
    Halt.objects.filter(contract=symbol, ended=None).update(ended=to_datetime(time_ms))
