"""Resuming a private feed: the fills that a client missed, then the snapshot, then all that came meanwhile."""

from collections.abc import Callable

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError

from exchange.engine.reasons import Reason, Refusal
from exchange.models import Partition
from terminal.feeds.account import AccountTopic, fill_sequences
from terminal.feeds.topic import Subscriber, frame
from terminal.records import fills_between
from terminal.wire.orders import FillOut

MAX_MISSED = 20_000
RECORDED_WITHIN_S = 8.0


class _Held:
    def __init__(self) -> None:
        self.frames: list[bytes] = []

    def push(self, text: bytes) -> None:
        self.frames.append(text)


async def resume(
    topic: AccountTopic, subscriber: Subscriber, after: dict[str, int], wanted: Callable[[], bool]
) -> None:
    """A partition that `after` leaves out has no fill repeated. `wanted` says if the subscription still stands."""
    if unknown := after.keys() - topic.board.gateways.keys():
        raise Refusal(Reason.INVALID_REQUEST, f"There is no partition {min(unknown)}")
    await topic.board.caught_up()
    held, up_to = _Held(), fill_sequences(topic.board)
    if any(sequence > up_to[name] for name, sequence in after.items()):
        raise Refusal(Reason.INVALID_REQUEST, f"That sequence is yet to come. The feed is at {up_to}")
    topic.join(held)
    try:
        behind = Refusal(Reason.BUSY, "The missed fills cannot be read just now. Subscribe again shortly", 1000)
        if not await topic.board.recorded(within_s=RECORDED_WITHIN_S):
            raise behind
        try:
            missed = await database_sync_to_async(_missed)(topic.key, after, up_to)
        except DatabaseError:
            raise behind from None
        if wanted():
            topic.subscribers.add(subscriber)
            for text in [*(frame("fill", fill) for fill in missed), *held.frames]:
                subscriber.push(text)
    finally:
        topic.subscribers.discard(held)


def _missed(account: str, after: dict[str, int], up_to: dict[str, int]) -> list[FillOut]:
    missed = [
        fill
        for partition in Partition.objects.filter(name__in=after)
        for fill in reversed(
            fills_between(account, partition, after[partition.name], up_to[partition.name], MAX_MISSED + 1)
        )
    ]
    if len(missed) > MAX_MISSED:
        raise Refusal(Reason.INVALID_REQUEST, f"More than {MAX_MISSED:,} fills were missed. Page through GET /fills")
    return missed
