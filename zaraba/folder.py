"""A venue's data folder."""

import fcntl
import hashlib
import os
import secrets
import stat
import tempfile
import time
from pathlib import Path
from typing import IO

MAX_SOCKET_PATH = 100
"""Unix socket paths are limited to about 104 bytes."""


class VenueError(Exception):
    """A command cannot go on. The message is all that its user needs."""


class Folder:
    def __init__(self, path: Path | str) -> None:
        self.path = Path(path).resolve()
        self.database = self.path / "venue.sqlite3"
        self.journal = self.path / "journal"
        self.secret_key = self.path / "secret-key"
        self.logins = self.path / "logins.json"
        self.demo_mark = self.path / "demo"

    @property
    def socket(self) -> Path:
        path = self.path / "valkey.sock"
        if len(os.fsencode(path)) <= MAX_SOCKET_PATH and not set(str(path)) & set("%?#"):
            return path
        digest = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:16]
        short = "/tmp" if len(tempfile.gettempdir()) > 50 else tempfile.gettempdir()
        return Path(short, f"zaraba-{os.getuid()}", f"{digest}.sock")

    def create(self, *, demo: bool = False) -> None:
        try:
            self.path.mkdir(0o700, parents=True, exist_ok=True)
            if demo:
                self.demo_mark.touch()
            if not self.secret_key.exists():
                write_private(self.secret_key, secrets.token_urlsafe(50))
        except OSError as error:
            raise VenueError(f"Cannot use {self.path} as the data folder: {error.strerror}") from None

    def prepare_socket(self) -> None:
        parent = self.socket.parent
        parent.mkdir(0o700, exist_ok=True)
        found = parent.lstat()
        if parent != self.path and (found.st_uid != os.getuid() or stat.S_IMODE(found.st_mode) != 0o700):
            raise VenueError(f"{parent} must be a folder that only you can open")

    def lock(self, wait_s: float = 0) -> IO[str] | None:
        """Take the folder for as long as the returned file, or a child's copy of it, is open. None if it is taken."""
        file = (self.path / "lock").open("a")
        deadline = time.monotonic() + wait_s
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return file
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    file.close()
                    return None
                time.sleep(0.05)


def write_private(path: Path, text: str) -> None:
    """Write the whole file or none of it, for its owner's eyes only."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    os.replace(file.name, path)
