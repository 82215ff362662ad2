"""The engine's state, rebuilt from the journal. The worker, its standby, web processes and bots each hold one."""

from collections.abc import Callable

from exchange.engine import editions
from exchange.engine.events import Event
from exchange.engine.machine import follow
from exchange.engine.state import EDITION, State
from exchange.journal.archive import StoredSnapshot
from exchange.journal.codec import Batch, JournalError, Record, encode
from exchange.journal.streams import START, Journal

Observer = Callable[[Record, list[Event]], None]
"""Called after each command, while the state is as that command left it."""


class Replica:
    def __init__(self, stored: StoredSnapshot | None = None) -> None:
        self.state = stored.state() if stored else State(edition=editions.FIRST)
        self.sequence, self.cursor = (stored.sequence, stored.cursor) if stored else (0, START)
        self.mark = stored.mark if stored else b""

    @classmethod
    def recover(cls, journal: Journal) -> "Replica":
        """The latest snapshot, plus a replay of all that came after it."""
        replica = cls(journal.snapshot())
        journal.wait_for_replicas()
        for batch in journal.history(replica.sequence, journal.head()):
            replica.replay(batch)
        return replica

    def replay(self, batch: Batch, observer: Observer | None = None, *, decide_again: bool = False) -> None:
        """It takes the journal's verdicts. With `decide_again`, what today's edition ran must pass today's checks."""
        batch.check_follows(self.sequence, self.mark)
        state, records, replayed = self.state, batch.records(), []
        if batch.edition > state.edition:
            editions.advance(state, batch.edition)
        decide_again = decide_again and batch.edition == EDITION
        for record, verdict in zip(records, batch.verdicts(), strict=False):
            events = follow(state, record.command, record.time_ms, verdict, decide_again=decide_again)
            replayed.append(events)
            self.sequence += 1
            if observer:
                observer(record, events)
        self.cursor, self.mark = batch.cursor, batch.mark
        if len(replayed) != len(records):
            raise JournalError(f"The journal's batch {batch.sequence} is damaged: some commands have no events")
        if encode(replayed) != batch.raw_events:
            _compare(batch, replayed)


def _compare(batch: Batch, replayed: list[list[Event]]) -> None:
    """The bytes differ. They may still be the same events, written before a field was added."""
    journalled = batch.events()
    for index, events in enumerate(replayed):
        if [events] != journalled[index : index + 1]:
            raise JournalError(
                f"Replay differs from the journal at command {batch.after + index + 1}: "
                f"it gives {str(events)[:400]}, and the journal has {str(journalled[index : index + 1])[1:401]}"
            )
