"""The engine as it stood at an earlier time, or after an earlier command."""

from exchange.engine import editions
from exchange.engine.commands import Tick
from exchange.engine.machine import apply, follow
from exchange.engine.state import State
from exchange.journal.replica import Replica
from exchange.journal.streams import Journal


def state_at(journal: Journal, time_ms: int) -> State:
    """After every command and deadline up to and including that millisecond."""
    replica = Replica(journal.snapshot(time_ms=time_ms))
    state = replica.state
    for batch in journal.history(replica.sequence, journal.head()):
        records = batch.records()
        if max(record.time_ms for record in records) <= time_ms:
            replica.replay(batch)
            continue
        editions.advance(state, batch.edition)
        for record, verdict in zip(records, batch.verdicts(), strict=True):
            if record.time_ms > time_ms:
                break
            follow(state, record.command, record.time_ms, verdict)
        break
    apply(state, Tick(), time_ms)
    return state


def state_after(journal: Journal, sequence: int) -> State:
    """`sequence` is the last command of a batch."""
    replica = Replica(journal.snapshot(sequence=sequence))
    for batch in journal.history(replica.sequence, sequence):
        replica.replay(batch)
    return replica.state
