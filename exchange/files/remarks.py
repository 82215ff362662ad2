"""What a reader passed over or had to guess. Whoever takes a file collects these, and shows them to its sender."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MOST_REMARKS = 30
_collected: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    remarks: list[str] = []
    token = _collected.set(remarks)
    try:
        yield remarks
    finally:
        _collected.reset(token)


def remark(text: str) -> None:
    """A file that is read twice is remarked on once."""
    remarks = _collected.get()
    if remarks is not None and text not in remarks and len(remarks) <= MOST_REMARKS:
        remarks.append(text if len(remarks) < MOST_REMARKS else "There are more warnings, which are not shown")
