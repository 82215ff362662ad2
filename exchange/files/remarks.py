"""What a reader passed over or had to guess. Whoever takes a file collects these, and shows them to its sender."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MOST_REMARKS = 30
_CONTROL = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]")
_collected: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    remarks: list[str] = []
    token = _collected.set(remarks)
    try:
        yield remarks
    finally:
        _collected.reset(token)


def printable(text: str) -> str:
    """With line breaks and control characters spelt out, so that they do nothing to a terminal or a log."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def remark(text: str) -> None:
    """A file that is read twice is remarked on once."""
    remarks, text = _collected.get(), printable(text)
    if remarks is not None and text not in remarks and len(remarks) <= MOST_REMARKS:
        remarks.append(text if len(remarks) < MOST_REMARKS else "There are more warnings, which are not shown")
