"""The engine as it stood at an earlier time."""

from exchange.engine import snapshot
from exchange.engine.commands import Tick
from exchange.engine.machine import apply
from exchange.engine.state import State
from exchange.journal.streams import Journal


def state_at(journal: Journal, time_ms: int) -> State:
    """After every command and deadline up to and including that millisecond."""
    stored = journal.snapshot()
    state, sequence = (snapshot.load(stored.data), stored.sequence) if stored else (State(), 0)
    if state.now_ms > time_ms:
        state, sequence = State(), 0
    for record in (record for batch in journal.history(sequence, journal.head()) for record in batch.records()):
        if record.time_ms > time_ms:
            break
        apply(state, record.command, record.time_ms)
    apply(state, Tick(), time_ms)
    return state
