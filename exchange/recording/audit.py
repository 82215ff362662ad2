"""Replays the whole journal and holds the snapshot and the database against it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any

from django.db import connection
from django.db.models import Q, Sum

from exchange.engine import book
from exchange.engine.events import Accepted, Event, PositionMoved, Traded
from exchange.engine.snapshot import dump
from exchange.engine.state import State
from exchange.engine.units import to_decimal
from exchange.journal.codec import Batch, Record
from exchange.journal.layout import IDS_A_PARTITION
from exchange.journal.replica import Replica
from exchange.journal.streams import BATCHES_AT_A_TIME, Journal
from exchange.models import ArchivedSnapshot, Cursor, Order, SessionStatistics, Trade
from exchange.recording.reader import check_not_ahead
from exchange.recording.recorder import Recorder


class Check(ABC):
    """Holds one reader's tables against the replay of each partition, as of that reader's cursors."""

    reader: str

    def begin(self, partition: str, state: State) -> None:  # noqa: B027
        """The state is empty or, where retention has dropped the journal's start, the oldest snapshot."""

    def observe(self, state: State, events: list[Event]) -> None:  # noqa: B027
        """After each command up to the cursor."""

    @abstractmethod
    def reach(self, partition: str, sequence: int, state: State) -> None:
        """At the cursor."""

    @abstractmethod
    def problems(self) -> Iterator[str]: ...

    @abstractmethod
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


def audit(journals: Sequence[Journal], checks: list[Check]) -> tuple[int, list[str]]:
    """Returns how many commands were replayed and what disagrees. A replay that differs raises a JournalError."""
    problems: list[str] = []
    with consistent_read():
        commands = sum(_replay(journal, checks, problems) for journal in journals)
        return commands, problems + [problem for check in checks for problem in check.problems()]


def _replay(journal: Journal, checks: list[Check], problems: list[str]) -> int:
    partition = journal.partition
    cursors = dict(Cursor.objects.filter(partition=partition).values_list("reader", "sequence"))
    check_not_ahead(journal)
    start = ArchivedSnapshot.objects.filter(partition=partition, is_start=True).last()
    replica, stored = Replica(start.stored() if start else None), journal.snapshot()
    first = replica.sequence

    def observe(record: Record | None, events: list[Event]) -> None:
        for check in checks:
            cursor = cursors.get(check.reader, 0)
            if replica.sequence <= cursor:
                check.observe(replica.state, events)
            if replica.sequence == cursor:
                check.reach(partition, cursor, replica.state)
        if stored and stored.sequence == replica.sequence and dump(stored.state()) != dump(replica.state):
            problems.append(f"The snapshot at command {stored.sequence} is not the state that replay gives")

    for check in checks:
        check.begin(partition, replica.state)
    observe(None, [])
    # The archive may grow meanwhile, and only another connection would see it: so the journal is read in a thread.
    for batch in _in_a_thread(journal.history(first, journal.head())):
        replica.replay(batch, observe, decide_again=True)
    return replica.sequence - first


def _in_a_thread(batches: Iterator[Batch]) -> Iterator[Batch]:
    if connection.in_atomic_block:
        yield from batches
        return
    with ThreadPoolExecutor(1) as pool:
        while some := pool.submit(lambda: list(islice(batches, BATCHES_AT_A_TIME))).result():
            yield from some


def differences(
    what: str, journalled: Mapping[Any, Any], stored: Mapping[Any, Any], source: str = "the journal gives"
) -> Iterator[str]:
    def spell(value: Any) -> str:
        return "nothing" if value is None else " ".join(map(str, value)) if isinstance(value, tuple) else str(value)

    for key in {**journalled, **stored}:
        ours, theirs = journalled.get(key), stored.get(key)
        if ours != theirs:
            yield f"{what} {spell(key)}: {source} {spell(ours)}; the database has {spell(theirs)}"


class RecordsCheck(Check):
    reader = Recorder.name

    def __init__(self) -> None:
        self.orders: dict[int, tuple[Any, ...]] = {}
        self.trades: dict[int, tuple[Any, ...]] = {}
        self._live: list[book.Order] = []
        self._cancelled: set[int | None] = set()
        self._unreplayed = {Order: Q(pk__in=[]), Trade: Q(pk__in=[])}

    def begin(self, partition: str, state: State) -> None:
        for model, last in ((Order, state.last_order_id), (Trade, state.last_trade_id)):
            self._unreplayed[model] |= Q(id__range=(last - last % IDS_A_PARTITION, last))

    def observe(self, state: State, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Traded):
                self.trades[event.trade_id] = _trade(event)
            elif isinstance(event, PositionMoved):
                self._cancelled.update(event.command.cancelled_trades)
            elif isinstance(event, Accepted) and (
                order := state.accounts[event.account].orders.get(event.client_order_id)
            ):
                self._live.append(order)

    def reach(self, partition: str, sequence: int, state: State) -> None:
        self.orders |= {order.id: _order(order) for order in self._live}
        self._live = []

    def summary(self) -> str:
        return f"{len(self.orders):,} orders, {len(self.trades):,} trades"

    def problems(self) -> Iterator[str]:
        columns = "id account client_order_id contract side price quantity filled_quantity condition status"
        yield from differences("Order", self.orders, self._rows(Order, columns))
        columns = "id contract price quantity buy_order buy_account sell_order sell_account trading_day kind cancelled"
        trades = {number: (*trade, number in self._cancelled) for number, trade in self.trades.items()}
        yield from differences("Trade", trades, self._rows(Trade, columns))
        volumes = Trade.objects.filter(cancelled=False).order_by().values_list("contract").annotate(Sum("quantity"))
        stored = SessionStatistics.objects.values_list("contract").annotate(Sum("volume"))
        yield from differences("Volume of", dict(volumes), dict(stored), "the trades give")

    def _rows(self, model: type[Order | Trade], columns: str) -> dict[int, tuple[Any, ...]]:
        rows = model.objects.exclude(self._unreplayed[model]).values_list(*columns.split())
        return {row[0]: row[1:] for row in rows}


def _order(order: book.Order) -> tuple[Any, ...]:
    request, price = order.request, None if order.price is None else to_decimal(order.price)
    identity = request.account, request.client_order_id, request.symbol, request.side
    return *identity, price, order.quantity, order.filled, order.condition, order.status


def _trade(trade: Traded) -> tuple[Any, ...]:
    sides = trade.buy_order_id or None, trade.buy_account, trade.sell_order_id or None, trade.sell_account
    return trade.symbol, to_decimal(trade.price), trade.quantity, *sides, trade.trading_day, trade.kind
