"""The matching worker: the journal's only writer."""

import logging
import time
import uuid

from exchange.engine import snapshot
from exchange.engine.commands import Tick, Unusable
from exchange.engine.events import Event
from exchange.engine.machine import apply
from exchange.engine.reasons import Reason
from exchange.journal.codec import Batch, Record, encode, read_requests
from exchange.journal.replica import Replica
from exchange.journal.streams import LEASE_MS, Journal, StoredSnapshot

log = logging.getLogger(__name__)

ENTRIES_A_BATCH = 100
IDLE_MS = 200
SNAPSHOT_EVERY = 50_000
"""Commands. A large state waits longer, so that snapshots stay a small share of the work."""
SNAPSHOT_BYTES_A_COMMAND = 50
FAILED = Unusable(Reason.INTERNAL_ERROR, "The engine could not run this command, and nothing was changed")


class Worker:
    def __init__(self, journal: Journal, snapshot_every: int = SNAPSHOT_EVERY) -> None:
        self.journal = journal
        self.name = uuid.uuid4().hex
        self.snapshot_every = snapshot_every
        self.leading = False
        self._replica: Replica | None = None
        self._snapshot_due = 0
        self._renew_at = 0.0
        self._tick_at = 0.0

    @property
    def replica(self) -> Replica:
        if self._replica is None:
            self._replica = Replica.recover(self.journal)
            self._snapshot_due = self._snapshot_due or self._replica.sequence + self.snapshot_every
        return self._replica

    def step(self, wait_ms: int = IDLE_MS) -> int:
        """Run one batch, or follow the leader as its standby. Returns how many commands it ran."""
        if not self._lead():
            for batch in self.journal.batches(self.replica.sequence, wait_ms):
                self.replica.replay(batch)
            return 0
        replica = self.replica
        waiting = self.journal.waiting(replica.cursor, ENTRIES_A_BATCH, 0) or self._wait(replica, wait_ms)
        records = [record for _, fields in waiting for record in read_requests(fields)]
        if not records:
            replica.cursor = waiting[-1][0] if waiting else replica.cursor
            return 0
        events = self._run(records)
        # Until the commit is known to have happened, the state is ahead of the journal and must not be used again.
        replica, self._replica = self.replica, None
        batch = Batch(replica.sequence + len(records), waiting[-1][0], encode(records), encode(events))
        self.leading = self.journal.commit(self.name, replica.sequence, batch)
        if not self.leading:
            log.warning("Another worker has the lease; standing by")
            return 0
        replica.sequence, replica.cursor, self._replica = batch.sequence, batch.cursor, replica
        self._renew_at = time.monotonic() + LEASE_MS / 3000
        if replica.sequence >= self._snapshot_due:
            self.save_snapshot()
        return len(records)

    def _lead(self) -> bool:
        if not self.leading or time.monotonic() >= self._renew_at:
            self.leading = self.journal.hold_lease(self.name, self.replica.sequence)
            self._renew_at = time.monotonic() + LEASE_MS / 3000
        return self.leading

    def _wait(self, replica: Replica, wait_ms: int) -> list[tuple[bytes, dict[bytes, bytes]]]:
        until_due_ms = replica.state.due_ms - self.journal.now_ms()
        if until_due_ms <= 0 and time.monotonic() >= self._tick_at:
            self.journal.append(Tick())
        elif until_due_ms > 0:
            wait_ms = min(wait_ms, until_due_ms)
        return self.journal.waiting(replica.cursor, ENTRIES_A_BATCH, wait_ms)

    def _run(self, records: list[Record]) -> list[list[Event]]:
        """A command that breaks the engine is replaced by a refusal, and the batch runs again on a clean state."""
        while True:
            state, events = self.replica.state, []
            try:
                for record in records:
                    events.append(apply(state, record.command, record.time_ms))
                return events
            except Exception:
                broken = records[len(events)]
                log.exception("Refusing a command that the engine could not run: %.300r", broken.command)
                records[len(events)] = Record(0, broken.origin, FAILED)
                self._replica = None
                self._tick_at = time.monotonic() + 5

    def save_snapshot(self) -> None:
        replica = self.replica
        data = snapshot.dump(replica.state)
        self.journal.save_snapshot(StoredSnapshot(replica.sequence, replica.cursor, data))
        self._snapshot_due = replica.sequence + max(self.snapshot_every, len(data) // SNAPSHOT_BYTES_A_COMMAND)

    def stop(self) -> None:
        """Hand over at once, and spare the next start a replay."""
        if self.leading and self._replica is not None:
            self.save_snapshot()
        self.journal.release_lease(self.name)
