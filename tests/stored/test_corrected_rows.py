"""A corrected row of the shipped rulebook reaches a venue that an earlier release made."""

import sqlite3
from contextlib import closing

from tests.stored.opening import archive_of
from tests.support.venue import zaraba
from zaraba.folder import Folder

UPGRADE_AND_COMPARE = """
from exchange.rulebook.shipped import load_shipped, shipped_rows, tables
from zaraba.runtime.database import migrate

migrate()
load_shipped()
for model in tables():
    stored = {row.key: row for row in model.objects.all()}
    for row in shipped_rows(model):
        found = stored.pop(row.key, None)
        for field in model.columns():
            if found is None or field.value_from_object(found) != field.value_from_object(row):
                print("differs:", model.data_file, row.key[0], field.name)
    for key in stored:
        print("differs:", model.data_file, key[0], "is no longer shipped")
"""


def test_an_upgraded_venue_has_todays_rulebook_but_for_the_rows_that_staff_edited(tmp_path):
    with archive_of("format-1") as archive:
        archive.extractall(tmp_path, filter="data")
    path = Folder(tmp_path / "venue").database
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("UPDATE exchange_strategyrule SET jnet_band_percent = 50000 WHERE product_id = '225M'")
    done = zaraba("manage", "shell", "-c", UPGRADE_AND_COMPARE, DATABASE_URL=f"sqlite:///{path}")
    assert done.returncode == 0, done.stderr
    assert [line for line in done.stdout.splitlines() if line.startswith("differs:")] == [
        f"differs: strategy_rules 225M {column}"
        for column in ("jnet_band_percent", "spread_tick", "spread_auction", "note")
    ]
