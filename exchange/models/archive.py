"""The journal's older part. It is in the database, which every machine of a venue can reach."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, models

from exchange.journal.archive import StoredSnapshot, unpack
from exchange.journal.codec import Batch, check_format


class JournalSegment(models.Model):
    partition = models.CharField(max_length=32)
    after = models.BigIntegerField()
    sequence = models.BigIntegerField()
    data = models.BinaryField()

    class Meta:
        ordering = ["sequence"]
        constraints = [
            models.UniqueConstraint(fields=["partition", "sequence"], name="one_segment_ends_there"),
            models.UniqueConstraint(fields=["partition", "after"], name="one_segment_starts_there"),
        ]

    def __str__(self) -> str:
        return f"The archive of {self.partition} from command {self.after + 1} to {self.sequence}"


class ArchivedSnapshot(models.Model):
    partition = models.CharField(max_length=32)
    format = models.PositiveSmallIntegerField()
    sequence = models.BigIntegerField()
    cursor = models.CharField(max_length=48)
    mark = models.CharField(max_length=64, default="")
    time_ms = models.BigIntegerField()
    is_start = models.BooleanField(default=False, help_text="Retention has dropped the journal before it.")
    is_swept = models.BooleanField(default=False, help_text="And the orders before it that never traded.")
    data = models.BinaryField()

    class Meta:
        ordering = ["sequence"]
        constraints = [models.UniqueConstraint(fields=["partition", "sequence"], name="one_snapshot_there")]

    def __str__(self) -> str:
        return f"The snapshot of {self.partition} at command {self.sequence}"

    def stored(self) -> StoredSnapshot:
        check_format(b"%d" % self.format, str(self))
        return StoredSnapshot(self.sequence, self.cursor.encode(), self.time_ms, bytes(self.data), self.mark.encode())


@contextmanager
def _on_loan() -> Iterator[None]:
    """An event loop reads the archive from threads that nothing tidies up after."""
    borrowed = connection.connection is None
    try:
        yield
    finally:
        if borrowed:
            connection.close()


class DatabaseArchive:
    @_on_loan()
    def batches(self, partition: str, after: int) -> list[Batch]:
        segment = JournalSegment.objects.filter(partition=partition, sequence__gt=after).first()
        if segment is None or segment.after > after:
            return []
        return [batch for batch in unpack(bytes(segment.data), str(segment)) if batch.sequence > after]

    @_on_loan()
    def snapshot(self, partition: str, *, sequence: int, time_ms: int) -> StoredSnapshot | None:
        row = ArchivedSnapshot.objects.filter(partition=partition, sequence__lte=sequence, time_ms__lte=time_ms).last()
        return row.stored() if row else None
