from msgspec import Struct

FORMAT = 1
MANIFEST = "manifest.json"
FOLDER_FILES = ("secret-key", "logins.json", "demo")


class Manifest(Struct):
    format: int
    migrations: list[tuple[str, str]]
    """Those that the tables had been through."""
    tables: dict[str, list[str]]
    """The columns of each model's file."""
    heads: dict[str, int]
    """How many commands each partition's journal holds."""
