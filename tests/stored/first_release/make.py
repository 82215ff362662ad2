"""`python tests/stored/first_release/make.py CHECKOUT NAME` stores what the first release, eeb2add, makes.

The modules beside this one run on CHECKOUT's code, its `tests.support` included. Nothing stored is ever replaced.
"""

import importlib
import io
import os
import sys
import tarfile
import tempfile
from pathlib import Path

import django

MAKERS = {"format-1-corpus": "corpus"}


def store(name, files):
    with tarfile.open(Path(__file__).parent.with_name(f"{name}.tar.xz"), "x:xz", preset=9) as archive:
        for path, data in files.items():
            entry = tarfile.TarInfo(path)
            entry.size, entry.mode = len(data), 0o600
            archive.addfile(entry, io.BytesIO(data))


def main(checkout, name):
    sys.path.insert(0, checkout)
    sys.dont_write_bytecode = True
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(DJANGO_SETTINGS_MODULE="zaraba.settings", ZARABA_DATA=folder)
        os.environ.update(PYTHONPATH=checkout, PYTHONDONTWRITEBYTECODE="1")
        os.chdir(folder)
        django.setup()
        if importlib.import_module("exchange.journal.codec").FORMAT != 1:
            sys.exit(f"{checkout} is not a checkout of the first release")
        store(name, importlib.import_module(MAKERS[name]).files())


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[2] not in MAKERS:
        sys.exit(f"Give a checkout of the first release, and one of: {', '.join(MAKERS)}")
    main(str(Path(sys.argv[1]).resolve()), sys.argv[2])
