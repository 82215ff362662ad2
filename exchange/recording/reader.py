"""A reader of the journal whose cursor commits with its rows."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, ClassVar

from django.conf import settings
from django.db import connection, models, transaction
from msgspec import Struct

from exchange.engine.events import Event
from exchange.engine.state import EDITION
from exchange.engine.units import to_datetime
from exchange.journal.codec import JournalError, Record
from exchange.journal.pulses import BEAT_S, Pulses
from exchange.journal.streams import LAST, Journal
from exchange.models import Cursor

READERS = ("recorder", "clearing", "meter")


class Entry(Struct, gc=False):
    partition: str
    sequence: int
    record: Record
    events: list[Event]
    edition: int = EDITION


class Reader(ABC):
    """It reads one partition or several, each with a cursor of its own."""

    name: ClassVar[str]
    behind: ClassVar[str | None] = None
    """A reader whose tables this one uses, and which it therefore never overtakes."""
    reads_events: ClassVar[bool] = True
    """If not, an entry has its events only where they are needed for its verdict."""

    def __init__(self, *journals: Journal) -> None:
        self.journals = {journal.partition: journal for journal in journals}
        self._cursors: dict[str, int] | None = None
        self._beat_at = dict.fromkeys(self.journals, 0.0)
        self._marks: dict[str, dict[int, bytes]] = {}
        """For each partition, those of the batch at the cursor and of the batches read since, by sequence."""

    def choose(self, waiting: dict[str, list[list[Entry]]]) -> None:  # noqa: B027
        """Drop, from the end of each partition's batches, those that must wait for a later step."""

    def prepare(self, entries: list[Entry]) -> None:  # noqa: B027
        """Work that needs no transaction, and so should not hold one open."""

    @abstractmethod
    def write(self, entries: list[Entry]) -> None:
        """Write the rows for these commands. It runs in the transaction that moves the cursors."""

    def step(self, wait_ms: int = 0) -> int:
        """Take the next commands in one transaction. Returns how many. Only a reader of one partition can wait."""
        # After any failure the cursors are read again, since the commit may or may not have happened.
        cursors, self._cursors = self._cursors or self._load_cursors(), None
        blocks = len(cursors) == 1
        waiting = {name: self._read(self.journals[name], at, wait_ms * blocks) for name, at in cursors.items()}
        idle = [name for name, batches in waiting.items() if not batches]
        self.choose(waiting)
        entries = [entry for batches in waiting.values() for batch in batches for entry in batch]
        ends = {name: batches[-1][-1].sequence for name, batches in waiting.items() if batches}
        if entries:
            self.prepare(entries)
            with transaction.atomic():
                for name, end in ends.items():
                    mine = Cursor.objects.filter(reader=self.name, partition=name, sequence=cursors[name])
                    if not mine.update(sequence=end, mark=self._marks[name][end].decode()):
                        transaction.set_rollback(True)
                        return 0
                self.write(entries)
            for name, end in ends.items():
                self.journals[name].report_reader(self.name, end)
        for name in (*idle, *ends):
            self._beat(self.journals[name])
        self._cursors = cursors | ends
        return len(entries)

    def _beat(self, journal: Journal) -> None:
        if time.monotonic() >= self._beat_at[journal.partition]:
            check_not_behind(journal)
            Pulses(journal).beat(self.name)
            self._beat_at[journal.partition] = time.monotonic() + min(BEAT_S, settings.STALL_S / 4)

    def _read(self, journal: Journal, after: int, wait_ms: int) -> list[list[Entry]]:
        up_to = LAST
        if self.behind:
            ahead = Cursor.objects.filter(reader=self.behind, partition=journal.partition)
            up_to = ahead.values_list("sequence", flat=True).first() or 0
        taken = []
        mark = self._marks[journal.partition][after]
        marks = self._marks[journal.partition] = {after: mark}
        for batch in journal.batches(after, wait_ms, up_to=up_to):
            batch.check_follows(after, mark)
            after, mark = batch.sequence, batch.mark
            marks[after] = mark
            numbers = range(batch.after + 1, batch.sequence + 1)
            events = batch.events() if self.reads_events else batch.verdicts()
            columns: list[Any] = [repeat(journal.partition), numbers, batch.records(), events, repeat(batch.edition)]
            taken.append(list(map(Entry, *columns)))
        return taken

    def _load_cursors(self) -> dict[str, int]:
        cursors = {}
        for name, journal in self.journals.items():
            check_not_behind(journal)
            cursors[name] = Cursor.objects.get_or_create(reader=self.name, partition=name)[0].sequence
            cursor = Cursor.objects.get_or_create(reader=self.name, partition=name)[0]
            cursors[name], self._marks[name] = cursor.sequence, {cursor.sequence: cursor.mark.encode()}
            check_not_ahead(journal)
            journal.report_reader(self.name, cursors[name])
        return cursors


def check_not_ahead(journal: Journal) -> None:
    places = set(Cursor.objects.filter(partition=journal.partition).values_list("sequence", "mark"))
    sequence = max((at for at, _ in places), default=0)
    if sequence > (head := journal.head()):
        raise JournalError(
            f"The database has recorded {sequence} commands, but the journal holds only {head}: "
            "they belong to different venues, or the journal was lost"
        )
    for sequence, mark in places:
        if not journal.holds(sequence, mark.encode()):
            raise JournalError(
                f"The database has recorded {sequence} commands, but the journal holds others in their place: "
                "they belong to different venues, or a failover lost the journal's end. Restore a backup"
            )


def lost_commits(journal: Journal) -> str | None:
    """A reader tells Redis its place once that has committed, so a database that shows less has gone back in time.

    Redis is read first, and the caller must hold no older view of the database.
    """
    told = journal.redis.hmget(journal.keys.readers, *READERS)
    stored = dict(Cursor.objects.filter(partition=journal.partition).values_list("reader", "sequence"))
    for reader, place in zip(READERS, told, strict=True):
        if (reached := int(place or 0)) > (kept := stored.get(reader, 0)):
            return describe_loss(reader, journal.partition, reached, kept)
    return None


def describe_loss(role: str, partition: str, reached: int, kept: int) -> str:
    return (
        f"The database has lost commits: {role} had stored {reached} commands of partition {partition}, and it now "
        f"shows {kept}. Going on could pay twice. Stop the venue, then bring back the database that has those "
        "commits, or restore a backup into an empty database and Redis with `zaraba restore`"
    )


def check_not_behind(journal: Journal) -> None:
    """A caller who steps a reader inside a transaction has committed nothing, and may undo the step."""
    if not connection.in_atomic_block and (text := lost_commits(journal)):
        raise JournalError(text)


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
