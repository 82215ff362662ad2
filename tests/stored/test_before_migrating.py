"""Today's commands on a released venue that has not been started since the upgrade."""

import json
import sqlite3
import zlib
from contextlib import closing
from zipfile import ZipFile

import msgspec
import psycopg

from tests.stored.opening import succeed, unpack
from tests.support.venue import zaraba

RELEASED_TABLES = """
from zipfile import ZipFile
from zaraba.backup import reading
file = ZipFile({path!r})
reading.restore_tables(file, reading.check(file))
"""


def contents(folder):
    with closing(sqlite3.connect(folder / "venue.sqlite3")) as database:
        return list(database.iterdump())


def test_verify_and_backup_change_nothing_and_the_backup_is_whole_and_in_the_first_format(tmp_path):
    env = unpack("format-1-killed", folder := tmp_path / "venue", dict)
    before = contents(folder)
    verified = zaraba("verify", "--data", folder, **env)
    assert verified.stdout.startswith("All agree"), verified.stdout + verified.stderr
    succeed("backup", tmp_path / "new.zip", "--data", folder, **env)
    assert contents(folder) == before

    with ZipFile(tmp_path / "new.zip") as file:
        manifest = json.loads(file.read("manifest.json"))
        assert f"All agree: {sum(manifest['heads'].values()):,} commands" in verified.stdout
        assert [name for app, name in manifest["migrations"] if app == "exchange"] == ["0001_initial"]
        assert len(msgspec.msgpack.decode(file.read("journal/main/snapshot"))) == 4
        last = max(name for name in file.namelist() if name.startswith("journal/main/batches/"))
        version, _, packed = file.read(last).partition(b"\n")
    batches = msgspec.msgpack.decode(zlib.decompress(packed))
    assert (version, {len(batch) for batch in batches}, batches[-1][1]) == (b"1", {5}, manifest["heads"]["main"])


def test_a_backup_does_not_send_again_what_the_engine_took_and_the_recorder_has_yet_to_hear_of(tmp_path):
    env = unpack("format-1", folder := tmp_path / "venue", dict)
    with closing(sqlite3.connect(folder / "venue.sqlite3")) as database, database:
        taken = {key for (key,) in database.execute("SELECT id FROM exchange_outbox WHERE applied IS NOT NULL")}
        database.execute("UPDATE exchange_outbox SET applied = NULL, sent = 0")
        database.execute("UPDATE exchange_cursor SET sequence = 0")
    forget = (
        "from exchange.connection import journals; from zaraba.runtime.valkey import reachable_journal\n"
        "with reachable_journal():\n"
        "    for each in journals(): each.redis.delete(each.keys.readers)"
    )
    succeed("manage", "--data", folder, "shell", "-c", forget, **env)
    succeed("backup", tmp_path / "new.zip", "--data", folder, **env)
    with ZipFile(tmp_path / "new.zip") as file:
        columns = json.loads(file.read("manifest.json"))["tables"]["exchange.outbox"]
        lines = file.read("tables/exchange.outbox.jsonl").splitlines()
    rows = [dict(zip(columns, json.loads(line), strict=True)) for line in lines]
    assert {row["id"] for row in rows if row["sent"] and row["applied"]} == taken != set()


def test_verify_leaves_postgresql_unmigrated_and_a_later_releases_database_is_refused(postgres, tmp_path):
    postgres.run("createdb", "-h", postgres.home, "-U", "zaraba", "released")
    url = postgres.url.removesuffix("postgres") + "released"
    env = unpack("format-1", folder := tmp_path / "venue", dict) | {"DATABASE_URL": url}
    script = RELEASED_TABLES.format(path=str(tmp_path / "unpacked" / "backup.zip"))
    succeed("manage", "--data", folder, "shell", "-c", script, **env)
    succeed("verify", "--data", folder, **env)
    with psycopg.connect(host=str(postgres.home), user="zaraba", dbname="released") as database:
        applied = database.execute("SELECT name FROM django_migrations WHERE app = 'exchange'").fetchall()
        assert applied == [("0001_initial",)]
        database.execute("INSERT INTO django_migrations (app, name, applied) VALUES ('exchange', '9999_later', now())")
    assert "later release, with the migration exchange.9999_later" in zaraba("prepare", "--data", folder, **env).stderr
