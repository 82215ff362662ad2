"""Reading the database of an earlier release, which that release must still be able to open afterwards."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from zipfile import ZipFile

from django.db import DEFAULT_DB_ALIAS, connection, connections
from django.db.backends.sqlite3.base import DatabaseWrapper

from exchange.recording.audit import consistent_read
from zaraba.backup import reading, writing
from zaraba.runtime.database import migrate


@contextmanager
def migrated_copy() -> Iterator[None]:
    """Meanwhile, every query goes to a temporary copy in SQLite that has today's tables."""
    with tempfile.TemporaryDirectory() as folder, ZipFile(Path(folder) / "tables.zip", "w") as tables:
        path, manifest = Path(folder) / "copy.sqlite3", None
        if connection.vendor == "sqlite":
            connection.ensure_connection()
            with closing(sqlite3.connect(path)) as copy:
                connection.connection.backup(copy)
        else:
            with consistent_read():
                manifest = writing.write_tables(tables, heads={}, answered={})
        with _connected_to(path):
            if manifest:
                reading.restore_tables(tables, manifest)
            migrate()
            yield


@contextmanager
def _connected_to(path: Path) -> Iterator[None]:
    original = connections[DEFAULT_DB_ALIAS]
    copy = {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": {"init_command": "PRAGMA synchronous=OFF"}}
    connections[DEFAULT_DB_ALIAS] = DatabaseWrapper(original.settings_dict | copy)
    try:
        yield
    finally:
        connection.close()
        connections[DEFAULT_DB_ALIAS] = original
