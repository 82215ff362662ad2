from collections.abc import Mapping
from typing import Any, Protocol

import msgspec

from exchange.journal.switchboard import Switchboard

_encode = msgspec.json.Encoder().encode


def frame(kind: str, fields: Mapping[str, Any]) -> bytes:
    return _encode({"type": kind, **fields})


class Subscriber(Protocol):
    def push(self, text: bytes) -> None: ...

    def push_snapshot(self, text: bytes, account: str = "") -> None:
        """One that names an account may be of any size."""
        self.push(text)


class Topic:
    """Joining gives a snapshot, and from that instant on every update."""

    def __init__(self, board: Switchboard, key: str) -> None:
        self.board = board
        self.key = key
        self.subscribers: set[Subscriber] = set()

    def join(self, subscriber: Subscriber) -> None:
        subscriber.push_snapshot(self.snapshot())
        self.subscribers.add(subscriber)

    def snapshot(self) -> bytes:
        return frame("subscribed", {"key": self.key})

    def publish(self, kind: str, fields: Mapping[str, Any]) -> None:
        if self.subscribers:
            text = frame(kind, fields)
            for subscriber in tuple(self.subscribers):
                subscriber.push(text)
