"""Taking a backup of a venue that may be trading.

The journal is cut exactly where the recorder stood in the database's copy. Any later, and it would hold payments from
outbox rows that the copy lacks, which clearing would then make a second time.
"""

from itertools import count, islice
from zipfile import ZipFile

import msgspec
from django.apps import apps
from django.conf import settings
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from exchange.connection import journals
from exchange.journal.archive import pack
from exchange.journal.streams import BATCHES_AT_A_TIME
from exchange.models import Cursor, JournalSegment
from exchange.recording.audit import consistent_read
from exchange.recording.reader import check_not_behind
from exchange.recording.recorder import Recorder
from zaraba.backup.manifest import FOLDER_FILES, FORMAT, MANIFEST, Manifest

ROWS_A_FETCH = 200


def write(file: ZipFile) -> int:
    """It holds all that was acknowledged before the call. Returns how many commands that is."""
    for journal in journals():
        # A copy would hide the loss, and pay twice when it was restored.
        check_not_behind(journal)
        if stored := journal.snapshot():
            file.writestr(f"journal/{journal.partition}/snapshot", msgspec.msgpack.encode(stored))
    for journal in journals():
        head, recorder = journal.head(), Recorder(journal)
        while _recorded().get(journal.partition, 0) < head:
            recorder.step()
    with consistent_read():
        heads = {partition: _recorded().get(partition, 0) for partition in settings.PARTITIONS}
        # Redis must hold a partition's last batch, so the copy starts with the last segment of the archive.
        starts = dict(JournalSegment.objects.values_list("partition", "after"))
        manifest = Manifest(
            FORMAT, list(MigrationRecorder(connection).applied_migrations()), _write_tables(file), heads
        )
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


def _write_tables(file: ZipFile) -> dict[str, list[str]]:
    tables = {}
    for model in apps.get_models(include_auto_created=True):
        if model._meta.managed and not model._meta.proxy:
            columns = tables[model._meta.label_lower] = [field.attname for field in model._meta.local_fields]
            with file.open(f"tables/{model._meta.label_lower}.jsonl", "w", force_zip64=True) as lines:
                for row in model._base_manager.order_by("pk").values_list(*columns).iterator(ROWS_A_FETCH):
                    lines.write(msgspec.json.encode(row) + b"\n")
    return tables
