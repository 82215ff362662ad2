"""The engine's state, rebuilt from the journal. The worker, its standby, web processes and bots each hold one."""

from collections.abc import Callable

import msgspec

from exchange.engine import snapshot
from exchange.engine.events import Event
from exchange.engine.machine import apply
from exchange.engine.state import State
from exchange.journal.codec import Batch, JournalError, Record, encode
from exchange.journal.streams import START, Journal

Observer = Callable[[Record, list[Event]], None]
"""Called after each command, while the state is as that command left it."""


class Replica:
    def __init__(self) -> None:
        self.state = State()
        self.sequence = 0
        self.cursor = START

    @classmethod
    def recover(cls, journal: Journal) -> "Replica":
        """The latest snapshot, plus a replay of all that came after it."""
        replica = cls()
        if stored := journal.snapshot():
            try:
                replica.state = snapshot.load(stored.data)
            except (msgspec.DecodeError, KeyError) as error:
                raise JournalError(f"The snapshot at command {stored.sequence} is damaged: {error}") from None
            replica.sequence, replica.cursor = stored.sequence, stored.cursor
        replica.catch_up(journal)
        return replica

    def catch_up(self, journal: Journal) -> None:
        for batch in journal.history(self.sequence, journal.head()):
            self.replay(batch)

    def replay(self, batch: Batch, observer: Observer | None = None) -> None:
        records = batch.records()
        batch.check_follows(self.sequence, len(records))
        replayed = []
        for record in records:
            events = apply(self.state, record.command, record.time_ms)
            replayed.append(events)
            self.sequence += 1
            if observer:
                observer(record, events)
        self.cursor = batch.cursor
        if encode(replayed) != batch.raw_events:
            _compare(batch, replayed)


def _compare(batch: Batch, replayed: list[list[Event]]) -> None:
    """The bytes differ. They may still be the same events, written before a field was added."""
    journalled = batch.events()
    for index, events in enumerate(replayed):
        if [events] != journalled[index : index + 1]:
            raise JournalError(
                f"Replay differs from the journal at command {batch.sequence - len(replayed) + index + 1}: "
                f"it gives {str(events)[:400]}, and the journal has {str(journalled[index : index + 1])[1:401]}"
            )
