"""Replays the whole journal and holds the snapshot and the database against it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from django.db import connection
from django.db.models import Sum

from exchange.engine import book, snapshot
from exchange.engine.events import Accepted, Event, PositionMoved, Traded
from exchange.engine.state import State
from exchange.engine.units import to_decimal
from exchange.engine.vocabulary import MoveKind
from exchange.journal.codec import Record
from exchange.journal.replica import Replica
from exchange.journal.streams import Journal
from exchange.models import Cursor, Order, SessionStatistics, Trade
from exchange.recording.reader import check_not_ahead
from exchange.recording.recorder import Recorder


class Check(Protocol):
    """Holds one reader's tables against the replay, as of that reader's cursor."""

    reader: str

    def observe(self, state: State, origin: str, events: list[Event]) -> None: ...
    def problems(self, state: State) -> Iterator[str]: ...
    def summary(self) -> str: ...


@contextmanager
def consistent_read() -> Iterator[None]:
    """One unchanging view of the database that, unlike `atomic` on SQLite, keeps no writer waiting."""
    if connection.in_atomic_block:
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def audit(journal: Journal, checks: list[Check]) -> tuple[int, list[str]]:
    """Returns how many commands were replayed and what disagrees. A replay that differs raises a JournalError."""
    problems: list[str] = []
    replica = Replica()
    with consistent_read():
        cursors = dict(Cursor.objects.filter(partition=journal.partition).values_list("reader", "sequence"))
        stored = journal.snapshot()
        check_not_ahead(journal, max(cursors.values(), default=0))

        def observe(record: Record | None, events: list[Event]) -> None:
            for check in checks:
                cursor = cursors.get(check.reader, 0)
                if replica.sequence <= cursor:
                    check.observe(replica.state, record.origin if record else "", events)
                if replica.sequence == cursor:
                    problems.extend(check.problems(replica.state))
            if stored and stored.sequence == replica.sequence:
                saved = snapshot.dump(snapshot.load(stored.data))
                if saved != snapshot.dump(replica.state):
                    problems.append(f"The snapshot at command {stored.sequence} is not the state that replay gives")

        observe(None, [])
        for batch in journal.history(0, journal.head()):
            replica.replay(batch, observe)
    return replica.sequence, problems


def differences(
    what: str, journalled: Mapping[Any, Any], stored: Mapping[Any, Any], source: str = "the journal gives"
) -> Iterator[str]:
    def spell(value: Any) -> str:
        return "nothing" if value is None else " ".join(map(str, value)) if isinstance(value, tuple) else str(value)

    for key in {**journalled, **stored}:
        ours, theirs = journalled.get(key), stored.get(key)
        if ours != theirs:
            yield f"{what} {spell(key)}: {source} {spell(ours)}; the database has {spell(theirs)}"


class RecordsCheck:
    reader = Recorder.name

    def __init__(self) -> None:
        self.orders: list[book.Order] = []
        self.trades: list[Traded] = []
        self.cancelled: set[int | None] = set()

    def observe(self, state: State, origin: str, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Traded):
                self.trades.append(event)
            elif isinstance(event, PositionMoved) and event.command.kind is MoveKind.CANCELLATION:
                self.cancelled.add(event.command.trade_id)
            elif isinstance(event, Accepted) and (
                order := state.accounts[event.account].orders.get(event.client_order_id)
            ):
                self.orders.append(order)

    def summary(self) -> str:
        return f"{len(self.orders):,} orders, {len(self.trades):,} trades"

    def problems(self, state: State) -> Iterator[str]:
        columns = "id account client_order_id contract side price quantity filled_quantity condition status"
        yield from differences("Order", dict(map(_order, self.orders)), _rows(Order, columns))
        columns = "id contract price quantity buy_order buy_account sell_order sell_account trading_day kind"
        yield from differences("Trade", dict(map(_trade, self.trades)), _rows(Trade, columns))
        volumes: Counter[str] = Counter()
        for trade in self.trades:
            if trade.trade_id not in self.cancelled:
                volumes[trade.symbol] += trade.quantity
        stored = SessionStatistics.objects.values_list("contract").annotate(Sum("volume"))
        yield from differences("Volume of", volumes, dict(stored))


def _rows(model: type[Order | Trade], columns: str) -> dict[int, tuple[Any, ...]]:
    return {row[0]: row[1:] for row in model.objects.values_list(*columns.split())}


def _order(order: book.Order) -> tuple[int, tuple[Any, ...]]:
    request, price = order.request, None if order.price is None else to_decimal(order.price)
    identity = request.account, request.client_order_id, request.symbol, request.side
    return order.id, (*identity, price, order.quantity, order.filled, order.condition, order.status)


def _trade(trade: Traded) -> tuple[int, tuple[Any, ...]]:
    sides = trade.buy_order_id or None, trade.buy_account, trade.sell_order_id or None, trade.sell_account
    return trade.trade_id, (
        trade.symbol,
        to_decimal(trade.price),
        trade.quantity,
        *sides,
        trade.trading_day,
        trade.kind,
    )
