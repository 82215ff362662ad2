"""Restoring a backup into an empty venue, on either kind of database."""

from collections.abc import Iterator
from itertools import islice
from typing import Any
from zipfile import BadZipFile, ZipFile

import msgspec
from django.conf import settings
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader

from exchange.connection import journals
from exchange.journal.archive import StoredSnapshot, unpack
from exchange.journal.pulses import Pulses
from exchange.journal.streams import Journal
from exchange.models import Outbox
from exchange.recording.reader import insert_rows
from zaraba.backup import fitting
from zaraba.backup.manifest import FOLDER_FILES, FORMAT, MANIFEST, Manifest
from zaraba.folder import VenueError, write_private
from zaraba.runtime.database import create_tables, migrate, models_after

ROWS_AN_INSERT = 200


def check(file: ZipFile) -> Manifest:
    """All that can be known before anything is written."""
    if damaged := file.testzip():
        raise BadZipFile(f"{damaged} is damaged")
    manifest = msgspec.json.decode(file.read(MANIFEST), type=Manifest)
    if manifest.format != FORMAT:
        raise VenueError(f"The backup has format {manifest.format}, and this release reads format {FORMAT}")
    if list(manifest.heads) != list(settings.PARTITIONS):
        raise VenueError(f"The backup has the partitions {', '.join(manifest.heads)}. Set ZARABA_PARTITIONS as it was")
    return manifest


def restore(file: ZipFile, manifest: Manifest) -> list[str]:
    """Returns what the operator should know."""
    if connection.introspection.table_names():
        raise VenueError("A backup is restored into an empty database only, and this one has tables")
    if any(journal.head() or journal.last_time_ms() is not None for journal in journals()):
        raise VenueError("A backup is restored into an empty Redis only, and this one holds a journal")
    if unknown := set(manifest.migrations) - set(MigrationLoader(None).graph.nodes):
        raise VenueError(f"The backup is from a later release, with the migration {'.'.join(min(unknown))}")
    notes = restore_tables(file, manifest)
    for journal in journals():
        _restore_journal(file, journal)
    migrate()
    # What was on its way to an engine is not in the journal's copy.
    Outbox.objects.filter(applied=None).update(sent=False)
    for name in FOLDER_FILES:
        if f"folder/{name}" in file.namelist():
            write_private(settings.FOLDER.path / name, file.read(f"folder/{name}").decode())
    return notes


def restore_tables(file: ZipFile, manifest: Manifest) -> list[str]:
    """Makes them as they were when the backup was taken."""
    apps = models_after(manifest.migrations)
    create_tables(apps, manifest.migrations)
    return _fill_tables(file, manifest, apps)


@transaction.atomic
def _fill_tables(file: ZipFile, manifest: Manifest, apps: Any) -> list[str]:
    """`apps` has the models as they were then."""
    models = {model._meta.label_lower: model for model in apps.get_models(include_auto_created=True)}
    tables = {
        label: [models[label]._meta.get_field(name) for name in columns] for label, columns in manifest.tables.items()
    }
    notes = []
    for label, fields in tables.items():
        notes += fitting.make_room(models[label], fields, _rows(file, label))
    for label, fields in tables.items():
        rows = _rows(file, label)
        while some := list(islice(rows, ROWS_AN_INSERT)):
            stored = [[fitting.stored(field, value) for field, value in zip(fields, row, strict=True)] for row in some]
            insert_rows(models[label], [field.column for field in fields], stored)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)
    return notes


def _rows(file: ZipFile, label: str) -> Iterator[list[Any]]:
    with file.open(f"tables/{label}.jsonl") as lines:
        yield from map(msgspec.json.decode, lines)


def _restore_journal(file: ZipFile, journal: Journal) -> None:
    # What another venue's readers left in this Redis would pass for commits that the database has lost.
    journal.redis.delete(journal.keys.readers)
    Pulses(journal).clear()
    folder = f"journal/{journal.partition}/"
    for name in sorted(file.namelist()):
        if name.startswith(f"{folder}batches/"):
            journal.put_back(unpack(file.read(name), f"The backup's {name}"))
    if f"{folder}snapshot" in file.namelist():
        journal.save_snapshot(msgspec.msgpack.decode(file.read(f"{folder}snapshot"), type=StoredSnapshot))
