"""Keeps Redis small: moves the journal's older part to the database, and drops what retention no longer wants."""

from django.db import transaction
from django.db.models import Max, Min

from exchange.engine.units import to_datetime
from exchange.engine.vocabulary import Status
from exchange.journal.archive import pack
from exchange.journal.codec import FORMAT, Batch, JournalError, read_batch
from exchange.journal.streams import Journal
from exchange.models import ArchivedSnapshot, Cursor, JournalSegment, Order, OrderEvent, Partition
from exchange.recording.reader import READERS, check_not_behind, describe_loss

DAY_MS = 86_400_000
COMMANDS_A_SEGMENT = 20_000
BYTES_A_SEGMENT = 8 * 2**20
SNAPSHOT_EVERY, SNAPSHOT_EVERY_MS = 1_000_000, DAY_MS // 2
"""An archived snapshot is where a past book starts its replay, and where retention cuts."""
ORDERS_A_DELETE = 500


class Archivist:
    name = "archivist"

    def __init__(self, journal: Journal, retain_days: int | None = None) -> None:
        self.journal, self.retain_days = journal, retain_days
        self.segments = JournalSegment.objects.filter(partition=journal.partition)
        self.snapshots = ArchivedSnapshot.objects.filter(partition=journal.partition)
        self._tried = 0

    def step(self) -> bool:
        """A bounded piece of work. False if there was none."""
        sequence, time_ms = self.journal.snapshot_place()
        cursors = Cursor.objects.filter(partition=self.journal.partition, reader__in=READERS)
        slowest = cursors.aggregate(at=Min("sequence"))["at"] if cursors.count() == len(READERS) else 0
        return self._keep_snapshot(sequence, time_ms) or self._archive(min(sequence, slowest)) or self._retire(slowest)

    @property
    def archived(self) -> int:
        """The last command that Redis need not hold."""
        return self.segments.aggregate(at=Max("sequence"))["at"] or 0

    def _keep_snapshot(self, sequence: int, time_ms: int) -> bool:
        last, last_ms = self.snapshots.values_list("sequence", "time_ms").last() or (0, 0)
        if sequence <= last or (sequence < last + SNAPSHOT_EVERY and time_ms < last_ms + SNAPSHOT_EVERY_MS):
            return False
        if stored := self.journal.snapshot():
            self.journal.wait_for_replicas()
            fields = {
                **stored._asdict(),
                "cursor": stored.cursor.decode(),
                "mark": stored.mark.decode(),
                "format": FORMAT,
            }
            ArchivedSnapshot.objects.bulk_create(
                [ArchivedSnapshot(partition=self.journal.partition, **fields)], ignore_conflicts=True
            )
        return True

    def _archive(self, up_to: int) -> bool:
        """Only behind the snapshot and the slowest reader, and only once the database has committed the copy."""
        after = self.archived
        if up_to <= after or up_to == self._tried:
            return False
        self._check_nothing_lost()
        batches: list[Batch] = []
        size = 0
        for batch in self.journal.history(after, up_to):
            batches.append(batch)
            size += len(batch.raw_records) + len(batch.raw_events)
            if size >= BYTES_A_SEGMENT or batch.sequence - after >= COMMANDS_A_SEGMENT:
                break
        else:
            if up_to < self.journal.snapshot_place()[0]:
                self._tried = up_to  # A reader is on its way, and the segment can be fuller.
                return False
        # Once its batch has left Redis, nothing would show that a failover had lost a snapshot's history.
        for kept in self.snapshots.filter(sequence__range=(after + 1, batches[-1].sequence)).defer("data"):
            if not self.journal.holds(kept.sequence, kept.mark.encode()):
                kept.delete()
        fields = {"partition": self.journal.partition, "after": after, "sequence": batches[-1].sequence}
        JournalSegment.objects.bulk_create([JournalSegment(**fields, data=pack(batches))], ignore_conflicts=True)
        self.journal.trim(self.archived)
        return True

    def _check_nothing_lost(self) -> None:
        """Redis is trimmed only behind what the database has committed, and never for one that has gone back."""
        check_not_behind(self.journal)
        for entry in self.journal.redis.xrange(self.journal.keys.events, count=1):
            if (trimmed := read_batch(*entry).after) > (kept := self.archived):
                raise JournalError(describe_loss(self.name, self.journal.partition, trimmed, kept))

    def _retire(self, slowest: int) -> bool:
        """Drop the journal, and the orders that never traded, from before the last snapshot that is old enough."""
        if self.retain_days is None:
            return False
        old = self.snapshots.filter(
            time_ms__lte=self.journal.now_ms() - self.retain_days * DAY_MS, sequence__lte=min(slowest, self.archived)
        )
        if (start := old.defer("data").last()) is None or start.is_swept:
            return False
        first, last = Partition.objects.get(name=self.journal.partition).ids
        unfilled = Order.objects.filter(id__range=(first, last), time__lt=to_datetime(start.time_ms), filled_quantity=0)
        ids = list(unfilled.exclude(status=Status.OPEN).order_by("id").values_list("id", flat=True)[:ORDERS_A_DELETE])
        with transaction.atomic():
            self.snapshots.filter(sequence__lt=start.sequence).delete()
            self.segments.filter(sequence__lt=start.sequence).delete()
            OrderEvent.objects.filter(order__in=ids).delete()
            Order.objects.filter(id__in=ids).delete()
            self.snapshots.filter(pk=start.pk).update(is_start=True, is_swept=not ids)
        return True
