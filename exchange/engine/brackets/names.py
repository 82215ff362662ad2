"""The ids of exits: `a1!target` and `a1!stop`, then `a1!target2` and so on if the entry fills after those have ended.

No client can send a new order with a `!` in its id.
"""

from enum import StrEnum

from exchange.engine.accounts import Account
from exchange.engine.book import Order
from exchange.engine.commands import Bracket

REST_MARK = "!rest"
"""Follows a stop's id, for the limit order that takes the lots which the stop left."""
SUFFIX_PATTERN = rf"!(target|stop)[0-9]{{0,9}}({REST_MARK})?"


class Exit(StrEnum):
    TARGET = "target"
    STOP = "stop"

    def is_in(self, terms: Bracket) -> bool:
        if self is Exit.TARGET:
            return terms.target is not None or terms.target_offset is not None
        return terms.stop is not None or terms.stop_offset is not None or terms.trail is not None


def entry_id(key: str) -> str | None:
    """None unless the id is an exit's."""
    entry, _, suffix = key.partition("!")
    return entry if entry and suffix.startswith(tuple(Exit)) else None


def kind_of(key: str) -> Exit:
    return Exit.TARGET if key.partition("!")[2].startswith(Exit.TARGET) else Exit.STOP


def _id(entry: Order, kind: Exit, number: int) -> str:
    return f"{entry.request.client_order_id}!{kind}{number if number > 1 else ''}"


def _made(entry: Order, kind: Exit) -> int:
    return entry.cover.made.get(kind, 0) if entry.cover else 0


def next_id(entry: Order, kind: Exit) -> str:
    return _id(entry, kind, _made(entry, kind) + 1)


def working(entry: Order, kind: Exit) -> Order | None:
    made = _made(entry, kind)
    return entry.holding.account.open_order(_id(entry, kind, made)) if made else None


def open_entry(account: Account, key: str) -> Order | None:
    """The entry of that exit, while it may still fill."""
    entry = account.open_order(entry_id(key))
    return entry if entry and entry.cover else None


def awaited_entry(account: Account, key: str) -> Order | None:
    """The entry whose next fill would start an exit of that id, or would have until that exit was cancelled."""
    entry, kind = open_entry(account, key), kind_of(key)
    extra = entry.request.instructions if entry else None
    if entry and extra and extra.bracket and kind.is_in(extra.bracket):
        return entry if key == next_id(entry, kind) and not working(entry, kind) else None
    return None
