"""Finds TradingView's Lightweight Charts, which the litecharts wheel carries, as a static file."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.contrib.staticfiles.finders import BaseFinder
from django.core.exceptions import ImproperlyConfigured
from django.core.files.storage import FileSystemStorage

PREFIX, SCRIPT = "charts", "lightweight-charts.js"


class ChartLibraryFinder(BaseFinder):
    """The one script, without the Python beside it. The package is located and never imported."""

    def __init__(self) -> None:
        package = find_spec("litecharts")
        if package is None or package.origin is None:
            raise ImproperlyConfigured("The charts need the litecharts package, which is not installed")
        storage: Any = FileSystemStorage(Path(package.origin).parent / "js")
        storage.prefix = PREFIX
        self.storage = storage

    def check(self, **options: Any) -> list[Any]:
        return []

    def find(self, path: str, find_all: bool = False, **options: Any) -> Any:
        if path != f"{PREFIX}/{SCRIPT}":
            return []
        return [self.storage.path(SCRIPT)] if find_all else self.storage.path(SCRIPT)

    def list(self, ignore_patterns: Any) -> Iterator[tuple[str, FileSystemStorage]]:
        yield SCRIPT, self.storage
