"""Today's commands on a released venue that has not been started since the upgrade."""

import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

from tests.stored.making import SETTINGS
from tests.support.venue import zaraba


def test_verify_agrees_and_backup_says_what_to_do_and_neither_migrates(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    verified = zaraba("verify", "--data", tmp_path / "venue", **SETTINGS)
    assert verified.stdout.startswith("All agree"), verified.stdout + verified.stderr
    assert "zaraba prepare" in zaraba("backup", tmp_path / "new.zip", "--data", tmp_path / "venue", **SETTINGS).stderr
    with closing(sqlite3.connect(tmp_path / "venue" / "venue.sqlite3")) as database:
        applied = database.execute("SELECT name FROM django_migrations WHERE app = 'exchange'").fetchall()
    assert applied == [("0001_initial",)]
