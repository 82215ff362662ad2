"""Resuming a private feed: the fills that a client missed, then the snapshot, then all that came meanwhile."""

from collections.abc import Callable

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError

from exchange.models import Partition
from terminal.feeds.account import AccountTopic, fill_sequences
from terminal.feeds.topic import Subscriber, frame
from terminal.records import fills_between
from terminal.refusals import BadMessage, Trouble
from terminal.wire.orders import FillOut

MAX_MISSED = 20_000
RECORDED_WITHIN_S = 8.0


class _Held(Subscriber):
    def __init__(self) -> None:
        self.frames: list[bytes] = []

    def push(self, text: bytes) -> None:
        self.frames.append(text)


async def resume(
    topic: AccountTopic, subscriber: Subscriber, after: dict[str, int], wanted: Callable[[], bool]
) -> None:
    """A partition that `after` leaves out has no fill repeated. `wanted` says if the subscription still stands."""
    if unknown := after.keys() - topic.board.gateways.keys():
        raise BadMessage.RESUMING_UNKNOWN_PARTITION(partition=min(unknown))
    await topic.board.caught_up()
    held, up_to = _Held(), fill_sequences(topic.board)
    for name, sequence in after.items():
        if sequence > up_to[name]:
            raise BadMessage.SEQUENCE_YET_TO_COME(partition=name, sequence=up_to[name])
    topic.join(held)
    try:
        behind = Trouble.MISSED_FILLS_UNREADABLE(1000)
        if not await topic.board.recorded(within_s=RECORDED_WITHIN_S):
            raise behind
        try:
            missed = await database_sync_to_async(_missed)(topic.key, after, up_to)
        except DatabaseError:
            raise behind from None
        if wanted():
            topic.subscribers.add(subscriber)
            snapshot, *since = held.frames
            for fill in missed:
                subscriber.push(frame("fill", fill))
            subscriber.push_snapshot(snapshot, topic.key)
            for text in since:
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
        raise BadMessage.TOO_MANY_FILLS_MISSED(most=MAX_MISSED)
    return missed
