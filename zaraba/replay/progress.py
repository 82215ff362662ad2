"""How far a long run has come, on one line of a terminal."""

from collections.abc import Iterable, Iterator
from typing import TextIO, TypeVar

T = TypeVar("T")
EVERY_ROWS = 10_000


class Progress:
    """Silent where the stream is a file or a pipe."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self._width = 0

    def through(self, rows: Iterable[T], doing: str, total: int = 0) -> Iterable[T]:
        return self._counted(rows, doing, total) if self.stream.isatty() else rows

    def _counted(self, rows: Iterable[T], doing: str, total: int) -> Iterator[T]:
        for count, row in enumerate(rows, 1):
            if not count % EVERY_ROWS:
                self._show(f"{doing} row {count:,}" + (f" of {total:,} ({100 * count // total}%)" if total else ""))
            yield row

    def _show(self, text: str) -> None:
        print(f"\r{text:{self._width}}\r", end="", file=self.stream, flush=True)
        self._width = len(text)

    def clear(self) -> None:
        if self._width:
            self._show("")
