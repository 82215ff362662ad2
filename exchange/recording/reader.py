"""A reader of the journal whose cursor commits with its rows."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, ClassVar, NamedTuple

from django.db import connection, models, transaction

from exchange.engine.events import Event
from exchange.engine.units import to_datetime
from exchange.journal.codec import JournalError, Record
from exchange.journal.streams import Journal
from exchange.models import Cursor

COMMANDS_A_STEP = 20_000


class Entry(NamedTuple):
    sequence: int
    record: Record
    events: list[Event]


class Reader(ABC):
    name: ClassVar[str]
    behind: ClassVar[str | None] = None
    """A reader whose tables this one uses, and which it therefore never overtakes."""
    reads_events: ClassVar[bool] = True

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self._sequence: int | None = None

    def prepare(self, entries: list[Entry]) -> None:  # noqa: B027
        """Work that needs no transaction, and so should not hold one open."""

    @abstractmethod
    def write(self, entries: list[Entry]) -> None:
        """Write the rows for these commands. It runs in the transaction that moves the cursor."""

    def step(self, wait_ms: int = 0) -> int:
        """Take the next commands in one transaction. Returns how many."""
        start, self._sequence = self._load_cursor() if self._sequence is None else self._sequence, None
        entries: list[Entry] = []
        batches = self.journal.batches(start, wait_ms)
        if batches and self.behind:
            ahead = Cursor.objects.filter(reader=self.behind, partition=self.journal.partition).first()
            batches = [batch for batch in batches if ahead and batch.sequence <= ahead.sequence]
            time.sleep(0 if batches else wait_ms / 1000)
        for batch in batches:
            records, reached = batch.records(), start + len(entries)
            batch.check_follows(reached, len(records))
            events = batch.events() if self.reads_events else repeat([])
            entries += map(Entry, range(reached + 1, batch.sequence + 1), records, events)
            if len(entries) >= COMMANDS_A_STEP:
                break
        end = start + len(entries)
        if entries:
            self.prepare(entries)
            with transaction.atomic():
                mine = Cursor.objects.filter(reader=self.name, partition=self.journal.partition, sequence=start)
                if not mine.update(sequence=end):
                    return 0
                self.write(entries)
            self.journal.report_reader(self.name, end)
        self._sequence = end
        return len(entries)

    def _load_cursor(self) -> int:
        sequence = Cursor.objects.get_or_create(reader=self.name, partition=self.journal.partition)[0].sequence
        check_not_ahead(self.journal, sequence)
        self.journal.report_reader(self.name, sequence)
        return sequence


def check_not_ahead(journal: Journal, sequence: int) -> None:
    if sequence > (head := journal.head()):
        raise JournalError(
            f"The database has recorded {sequence} commands, but the journal holds only {head}: "
            "they belong to different venues, or the journal was lost"
        )


@lru_cache(maxsize=64)
def stored_time(time_ms: int) -> Any:
    return connection.ops.adapt_datetimefield_value(to_datetime(time_ms))


def insert_rows(model: type[models.Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Insert values that are already in the database's terms. Model instances would cost several times as much."""
    quote = connection.ops.quote_name
    names, marks = ", ".join(map(quote, columns)), ", ".join(["%s"] * len(columns))
    execute_many(f"INSERT INTO {quote(model._meta.db_table)} ({names}) VALUES ({marks})", rows)


def execute_many(sql: str, rows: Sequence[Sequence[Any]]) -> None:
    if rows:
        with connection.cursor() as cursor:
            cursor.executemany(sql, rows)
