"""Taking a backup of a venue that may be trading.

The journal is cut where it ended before the database was copied, or where the recorder stood in the copy if that is
later. Any later, and it would hold payments from outbox rows that the copy lacks, which clearing would then make a
second time.

The backup of a venue that is not yet migrated is in its own release's format, so that release can restore it too.
"""

from datetime import datetime
from itertools import count, islice
from typing import Any
from zipfile import ZipFile

import msgspec
from django.conf import settings
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from exchange.connection import journals
from exchange.engine.units import to_datetime
from exchange.journal.archive import pack, shortest
from exchange.journal.streams import BATCHES_AT_A_TIME
from exchange.models import Cursor, JournalSegment, Outbox
from exchange.recording.audit import consistent_read
from exchange.recording.reader import check_not_behind
from exchange.recording.recorder import Recorder
from exchange.relay import ORIGIN
from zaraba.backup.manifest import FOLDER_FILES, FORMAT, MANIFEST, Manifest
from zaraba.runtime.database import is_behind, models_after

ROWS_A_FETCH = 200


def write(file: ZipFile) -> int:
    """It holds all that was acknowledged before the call. Returns how many commands that is."""
    for journal in journals():
        # A copy would hide the loss, and pay twice when it was restored.
        check_not_behind(journal)
        if stored := journal.snapshot():
            file.writestr(f"journal/{journal.partition}/snapshot", msgspec.msgpack.encode(shortest(stored)))
    ends = {journal.partition: journal.head() for journal in journals()}
    # Today's recorder cannot write to an earlier release's tables. It catches up after the restore instead.
    if not is_behind():
        for journal in journals():
            recorder = Recorder(journal)
            while _recorded().get(journal.partition, 0) < ends[journal.partition]:
                recorder.step()
    with consistent_read():
        heads = {partition: max(end, _recorded().get(partition, 0)) for partition, end in ends.items()}
        # Redis must hold a partition's last batch, so the copy starts with the last segment of the archive.
        starts = dict(JournalSegment.objects.values_list("partition", "after"))
        manifest = write_tables(file, heads, _answered(heads))
    for journal in journals():
        batches = journal.history(starts.get(journal.partition, 0), heads[journal.partition])
        for number in count():
            if not (some := list(islice(batches, BATCHES_AT_A_TIME))):
                break
            file.writestr(f"journal/{journal.partition}/batches/{number:08}", pack(some))
    for name in FOLDER_FILES:
        if (settings.FOLDER.path / name).exists():
            file.write(settings.FOLDER.path / name, f"folder/{name}")
    file.writestr(MANIFEST, msgspec.json.encode(manifest))
    return sum(heads.values())


def _recorded() -> dict[str, int]:
    return dict(Cursor.objects.filter(reader=Recorder.name).values_list("partition", "sequence"))


def _answered(heads: dict[str, int]) -> dict[int, datetime]:
    """When the engine took each outbox row that the recorder has yet to hear of."""
    recorded = _recorded()
    return {
        int(record.origin.removeprefix(ORIGIN)): to_datetime(record.time_ms)
        for journal in journals()
        for batch in journal.history(recorded.get(journal.partition, 0), heads[journal.partition])
        for record in batch.records()
        if record.origin.startswith(ORIGIN)
    }


def write_tables(file: ZipFile, heads: dict[str, int], answered: dict[int, datetime]) -> Manifest:
    """As the release that last migrated them has them. Call it within one consistent read."""
    migrations, tables = list(MigrationRecorder(connection).applied_migrations()), {}
    for model in models_after(migrations).get_models(include_auto_created=True):
        if model._meta.managed and not model._meta.proxy:
            label = model._meta.label_lower
            columns = tables[label] = [field.attname for field in model._meta.local_fields]
            rows = model._base_manager.order_by("pk").values_list(*columns).iterator(ROWS_A_FETCH)
            if label == Outbox._meta.label_lower:
                rows = (_outbox_row(dict(zip(columns, row, strict=True)), answered) for row in rows)
            with file.open(f"tables/{label}.jsonl", "w", force_zip64=True) as lines:
                for row in rows:
                    lines.write(msgspec.json.encode(row) + b"\n")
    return Manifest(FORMAT, migrations, tables, heads)


def _outbox_row(row: dict[str, Any], answered: dict[int, datetime]) -> list[Any]:
    """A restore sends again each row that is not marked as applied."""
    if row["id"] in answered:
        row.update(sent=True, applied=answered[row["id"]])
    return list(row.values())
