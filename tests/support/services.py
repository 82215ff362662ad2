"""Real Valkey and PostgreSQL servers for a test's own use."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from exchange.journal.streams import Journal
from zaraba.folder import Folder
from zaraba.runtime import valkey


def missing(what):
    (pytest.fail if os.environ.get("ZARABA_REQUIRE_SERVICES") else pytest.skip)(f"{what} is not installed")


def eventually(read, within_s=30):
    """The first true value that `read` gives."""
    deadline = time.monotonic() + within_s
    while not (value := read()):
        assert time.monotonic() < deadline, f"still {value!r} after {within_s} s"
        time.sleep(0.03)
    return value


@contextmanager
def run_valkey(path):
    folder = Folder(path)
    url = f"unix://{folder.socket}"
    with subprocess.Popen(valkey.arguments(folder)) as process:
        try:
            eventually(lambda: valkey.answers(Journal(url)))
            yield url
        finally:
            process.kill()


@contextmanager
def run_postgres():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        missing("PostgreSQL")
    tools = Path(found).resolve().parent
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        if user:
            shutil.chown(home, user)

        def run(tool, *arguments):
            subprocess.run([tools / tool, *arguments], user=user, cwd=home, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-D", "data", "-U", "zaraba", "-A", "trust", "-E", "UTF8", "--no-sync")
        run("pg_ctl", "-D", "data", "-l", "log", "-o", f"-c listen_addresses='' -c fsync=off -k {home}", "start")
        try:
            yield f"postgres://zaraba@/{home}/postgres"
        finally:
            run("pg_ctl", "-D", "data", "-m", "immediate", "stop")
