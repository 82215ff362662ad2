"""What staff's pages read from the engine."""

from collections.abc import Callable
from typing import TypeVar

from asgiref.sync import async_to_sync

from exchange.journal.switchboard import Switchboard
from terminal.hub import following_hub

T = TypeVar("T")


def from_engine(read: Callable[[Switchboard], T]) -> T | None:
    """None until this process has the engine's state. It does not wait: staff need their pages most when all is down.

    `read` runs in the event loop, which owns that state.
    """

    async def in_the_loop() -> T | None:
        hub = following_hub()
        return read(hub.board) if hub else None

    return async_to_sync(in_the_loop)()
