"""`python tests/stored/first_release/make.py CHECKOUT corpus|venues` stores what the first release, eeb2add, makes.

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

MAKERS = ("corpus", "venues", "overflowed")
SETTINGS = {"ZARABA_UNDERLYINGS": "GLD,DGOLD,JBL", "ZARABA_PARTITIONS": "bonds=JBL"}
STORED = Path(__file__).resolve().parent.parent


def store(name, files):
    with tarfile.open(STORED / f"{name}.tar.xz", "x:xz", preset=9) as archive:
        for path, data in files.items():
            entry = tarfile.TarInfo(path)
            entry.size, entry.mode = len(data), 0o600
            archive.addfile(entry, io.BytesIO(data))


def main(checkout, maker):
    sys.path.insert(0, checkout)
    sys.dont_write_bytecode = True
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(SETTINGS, DJANGO_SETTINGS_MODULE="zaraba.settings", ZARABA_DATA=f"{folder}/venue")
        os.environ.update(PYTHONPATH=checkout, PYTHONDONTWRITEBYTECODE="1")
        os.chdir(folder)
        django.setup()
        if importlib.import_module("exchange.journal.codec").FORMAT != 1:
            sys.exit(f"{checkout} is not a checkout of the first release")
        for name, files in importlib.import_module(maker).archives().items():
            if named := [path for path, data in files.items() if folder.encode() in data or checkout.encode() in data]:
                sys.exit(f"{named[0]} of {name} holds a path of this machine")
            store(name, files)


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[2] not in MAKERS:
        sys.exit(f"Give a checkout of the first release, and one of: {', '.join(MAKERS)}")
    main(str(Path(sys.argv[1]).resolve()), sys.argv[2])
