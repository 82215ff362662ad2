"""Restoring a backup into an empty venue, on either kind of database."""

from itertools import islice
from typing import Any
from zipfile import BadZipFile, ZipFile

import msgspec
from django.apps import apps as todays_apps
from django.conf import settings
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from exchange.connection import journals
from exchange.journal.archive import StoredSnapshot, unpack
from exchange.journal.streams import Journal
from exchange.models import Outbox
from exchange.recording.reader import insert_rows
from zaraba.backup.manifest import FOLDER_FILES, FORMAT, MANIFEST, Manifest
from zaraba.folder import VenueError, write_private
from zaraba.runtime.database import create_tables, migrate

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


def restore(file: ZipFile, manifest: Manifest) -> None:
    if connection.introspection.table_names():
        raise VenueError("A backup is restored into an empty database only, and this one has tables")
    if any(journal.head() or journal.last_time_ms() is not None for journal in journals()):
        raise VenueError("A backup is restored into an empty Redis only, and this one holds a journal")
    executor = MigrationExecutor(connection)
    if unknown := set(manifest.migrations) - set(executor.loader.graph.nodes):
        raise VenueError(f"The backup is from a later release, with the migration {'.'.join(min(unknown))}")
    if len(manifest.migrations) == len(executor.loader.graph.nodes):
        create_tables()
        _restore_tables(file, manifest, todays_apps)
    else:
        _restore_tables(file, manifest, executor.migrate(_leaves(executor, manifest)).apps)
    for journal in journals():
        _restore_journal(file, journal)
    migrate()
    # What was on its way to an engine is not in the journal's copy.
    Outbox.objects.filter(applied=None).update(sent=False)
    for name in FOLDER_FILES:
        if f"folder/{name}" in file.namelist():
            write_private(settings.FOLDER.path / name, file.read(f"folder/{name}").decode())


def _leaves(executor: MigrationExecutor, manifest: Manifest) -> list[tuple[str, str]]:
    """Each app's last migration at the time of the backup."""
    applied, nodes = set(manifest.migrations), executor.loader.graph.node_map
    return [
        key
        for key in manifest.migrations
        if not any(each[0] == key[0] and each.key in applied for each in nodes[key].children)
    ]


@transaction.atomic
def _restore_tables(file: ZipFile, manifest: Manifest, apps: Any) -> None:
    """`apps` has the models as they were then."""
    models = {model._meta.label_lower: model for model in apps.get_models(include_auto_created=True)}
    for label, columns in manifest.tables.items():
        fields = [models[label]._meta.get_field(name) for name in columns]
        with file.open(f"tables/{label}.jsonl") as lines:
            while rows := [msgspec.json.decode(line) for line in islice(lines, ROWS_AN_INSERT)]:
                stored = [[_stored(field, value) for field, value in zip(fields, row, strict=True)] for row in rows]
                insert_rows(models[label], [field.column for field in fields], stored)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)


def _stored(field: Any, value: Any) -> Any:
    return None if value is None else field.get_db_prep_save(field.to_python(value), connection)


def _restore_journal(file: ZipFile, journal: Journal) -> None:
    folder = f"journal/{journal.partition}/"
    for name in sorted(file.namelist()):
        if name.startswith(f"{folder}batches/"):
            journal.put_back(unpack(file.read(name), f"The backup's {name}"))
    if f"{folder}snapshot" in file.namelist():
        journal.save_snapshot(msgspec.msgpack.decode(file.read(f"{folder}snapshot"), type=StoredSnapshot))
