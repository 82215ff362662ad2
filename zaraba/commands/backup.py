"""`zaraba backup` and `zaraba restore`."""

import os
import tempfile
import zipfile
import zlib
from argparse import Namespace
from pathlib import Path

from django.conf import settings

from zaraba.backup import reading, writing
from zaraba.folder import VenueError
from zaraba.runtime.valkey import reachable_journal


def backup(args: Namespace) -> None:
    path: Path = args.file
    if path.exists():
        raise VenueError(f"{path} exists already. Name a new file")
    with reachable_journal(), tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.") as draft:
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as file:
            commands = writing.write(file)
        draft.flush()
        os.fsync(draft.fileno())
        os.link(draft.name, path)
    print(f"Saved {commands:,} commands and the database in {path}")


def restore(args: Namespace) -> None:
    folder = settings.FOLDER
    try:
        with zipfile.ZipFile(args.file) as file:
            manifest = reading.check(file)
            folder.create()
            with reachable_journal():
                notes = reading.restore(file, manifest)
    except (zipfile.BadZipFile, zlib.error, KeyError) as error:
        raise VenueError(f"{args.file} is not a whole backup: {error}") from None
    print(f"Restored {sum(manifest.heads.values()):,} commands and the database into {folder.path}", *notes, sep="\n")
