"""Opening a stored venue, and holding it against what the release that made it showed."""

import json
import tarfile
from pathlib import Path

from tests.stored.first_release import showing
from tests.stored.test_stored_venues import as_far_as
from tests.support.venue import zaraba

OPTIONS = "--no-bots", "--paused"
MAY_END = {"orphan-close"}
"""Marked `close`, and its position has gone. Later rules may end it, though no past book may lose it."""


def archive_of(name):
    return tarfile.open(Path(__file__).with_name(f"{name}.tar.xz"))


def answers_of(name):
    with archive_of(name) as archive:
        return json.load(archive.extractfile("answers.json"))


def unpack(name, folder, new_database):
    """Makes `folder` that venue's data folder. Returns the settings that it runs with."""
    with archive_of(name) as archive:
        archive.extractall(unpacked := folder.with_name("unpacked"), filter="data")
    settings = json.loads((unpacked / "answers.json").read_text())["settings"]
    if (unpacked / "venue").exists():
        (unpacked / "venue").rename(folder)
        return settings | {"DATABASE_URL": ""}
    succeed("restore", unpacked / "backup.zip", "--data", folder, **(env := settings | new_database()))
    return env


def succeed(*arguments, **env):
    done = zaraba(*arguments, **env)
    assert done.returncode == 0, done.stdout + done.stderr


def verify(venue):
    succeed("verify", "--data", venue.folder.path, **venue.env)


def check_past_books(venue, books):
    staff = venue.signed_in("staff")
    for book in books:
        assert showing.past_book(staff, book["symbol"], book["time"]) == book["orders"], (book["symbol"], book["time"])


def check_accounts(found, stored):
    for code, old in stored.items():
        new = found[code]
        assert (new["funds"], new["positions"]) == (old["funds"], old["positions"]), code
        assert new["orders"].keys() - MAY_END == old["orders"].keys() - MAY_END, code
        orders = {key: order for key, order in old["orders"].items() if key not in MAY_END}
        for part, answer in (("orders", orders), ("fills", old["fills"]), ("statement", old["statement"])):
            assert as_far_as(new[part], answer) == answer, (code, part)
