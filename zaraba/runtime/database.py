"""Bringing a venue's database up to date."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.apps import apps
from django.core.management import call_command
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from zaraba.folder import VenueError


def migrate() -> None:
    """A new database gets today's tables directly, which is seconds faster than replaying every migration."""
    if not connection.introspection.table_names():
        create_tables()
    if _is_behind():
        call_command("migrate", verbosity=0, skip_checks=True)
    else:
        emit_post_migrate_signal(0, False, connection.alias)


def _is_behind() -> bool:
    loader = MigrationLoader(connection)
    return bool(set(loader.graph.nodes) - set(loader.applied_migrations or ()))


def check_migrated() -> None:
    if _is_behind():
        raise VenueError(
            "The database is not yet migrated to this release. Use the release that made it, or stop the venue and "
            "upgrade it with `zaraba prepare`"
        )


@contextmanager
def as_if_migrated() -> Iterator[None]:
    """For reading a stopped venue of an earlier release, which must still open its database afterwards."""
    if connection.vendor != "sqlite" or not _is_behind():
        check_migrated()
        yield
        return
    original = connection.settings_dict["NAME"]
    with tempfile.TemporaryDirectory() as folder:
        with closing(sqlite3.connect(path := Path(folder) / "copy.sqlite3")) as copy:
            connection.connection.backup(copy)
        connection.close()
        connection.settings_dict["NAME"] = path
        try:
            migrate()
            yield
        finally:
            connection.close()
            connection.settings_dict["NAME"] = original


def create_tables() -> None:
    recorder = MigrationRecorder(connection)
    with connection.schema_editor() as editor:
        editor.create_model(recorder.Migration)
        for model in apps.get_models():
            if model._meta.managed and not model._meta.proxy:
                editor.create_model(model)
        for app, name in MigrationLoader(None).graph.nodes:
            recorder.migration_qs.create(app=app, name=name)
