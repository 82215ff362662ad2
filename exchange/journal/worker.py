"""The matching worker: the journal's only writer."""

import logging
import os
import socket
import time
import uuid
from datetime import date

from exchange.engine import editions
from exchange.engine.commands import Tick, Unusable
from exchange.engine.events import Event
from exchange.engine.machine import apply
from exchange.engine.reasons import Reason
from exchange.engine.state import EDITION
from exchange.journal.archive import StoredSnapshot
from exchange.journal.clock import Witness
from exchange.journal.codec import Batch, LostHistory, Record, encode, read_requests, stamp_of
from exchange.journal.replica import Replica
from exchange.journal.streams import LEASE_MS, Journal

log = logging.getLogger(__name__)

ENTRIES_A_BATCH, COMMANDS_A_BATCH = 100, 2_000
"""A larger batch saves little more on syncs, and outgrows the processor's cache."""
IDLE_MS = 200
RENEW_S = LEASE_MS / 3000
KEEP_TIME_EVERY_S = 1.0
SNAPSHOT_EVERY = 50_000
"""Commands. A state with more orders waits for as many as it has, so that snapshots stay a small share of the work."""
SAVER_NICENESS = 5
FAILED = Unusable(Reason.INTERNAL_ERROR, "The engine could not run this command, and nothing was changed")


class Worker:
    """It takes a snapshot after so many commands and as a trading day begins, or with `snapshot_every` 0 never."""

    def __init__(self, journal: Journal, snapshot_every: int = SNAPSHOT_EVERY) -> None:
        self.journal = journal
        self.name = f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex}"
        self.snapshot_every = snapshot_every
        self.leading = False
        self._replica: Replica | None = None
        self._snapshot_due = 0
        self._snapshot_day = date.min
        self._saver = self._clock_ms = 0
        self._entries = ENTRIES_A_BATCH
        self._renew_at = 0.0
        self._tick_at = 0.0
        self._witness = Witness(journal.partition)
        self._keep_time_at = 0.0

    @property
    def replica(self) -> Replica:
        if self._replica is None:
            self._replica = Replica.recover(self.journal)
            self._snapshot_due = self.journal.snapshot_place()[0] + self.snapshot_every
            self._snapshot_day = self._replica.state.trading_day
        return self._replica

    def step(self, wait_ms: int = IDLE_MS) -> int:
        """Run one batch, or follow the leader as its standby. Returns how many commands it ran."""
        if time.monotonic() >= self._keep_time_at:
            self.journal.keep_time(self._witness)
            self._keep_time_at = time.monotonic() + KEEP_TIME_EVERY_S
        try:
            if self._lead():
                return self._run_batch(wait_ms)
            self._follow(wait_ms)
        except LostHistory as lost:
            if not self.journal.replicas:
                raise
            # What no replica had was never acknowledged, nor shown to any reader.
            log.warning("%s. Rebuilding the state", lost)
            self._replica, self.leading = None, False
        return 0

    def _run_batch(self, wait_ms: int) -> int:
        replica = self.replica
        waiting = self._wait(replica, wait_ms)
        records = [record for _, fields in waiting for record in read_requests(fields)]
        if not records:
            replica.cursor = waiting[-1][0] if waiting else replica.cursor
            return 0
        self._entries = min(max(COMMANDS_A_BATCH * len(waiting) // len(records), 1), ENTRIES_A_BATCH)
        events = self._run(records)
        if events is None:
            self.leading = False
            return 0
        # Until the commit is known to have happened, the state is ahead of the journal and must not be used again.
        replica, self._replica = self.replica, None
        (cursor, last_entry), raw_records = waiting[-1], encode(records)
        place = replica.sequence, replica.sequence + len(records), cursor
        batch = Batch(*place, raw_records, encode(events), EDITION, stamp_of(cursor, raw_records), replica.mark)
        # A standby that took over a slow batch would be as slow, and lose the lease in turn. So the first done wins.
        overtime = time.monotonic() > self._renew_at + RENEW_S
        self.leading = self.journal.commit(self.name, batch, overtime=overtime, last_entry=last_entry)
        if self.leading or self.journal.holds(batch.sequence, batch.mark):
            replica.sequence, replica.cursor, replica.mark = batch.sequence, cursor, batch.mark
            self._replica = replica
        if not self.leading:
            log.warning("Another worker has the lease, or the journal has changed; standing by")
            return 0
        self._renew_at = time.monotonic() + RENEW_S
        due = replica.sequence >= self._snapshot_due or replica.state.trading_day != self._snapshot_day
        if self.snapshot_every and (due or self._saver):
            self._snapshot_in_background()
        return len(records)

    def _follow(self, wait_ms: int) -> None:
        replica = self.replica
        batches = self.journal.batches(replica.sequence, wait_ms)
        for batch in batches:
            replica.replay(batch)
        if not batches and not self.journal.holds(replica.sequence, replica.mark):
            raise LostHistory(replica.sequence, self.journal.head())

    def _lead(self) -> bool:
        if not self.leading or time.monotonic() >= self._renew_at:
            replica, led = self.replica, self.leading
            self._renew_at = time.monotonic() + RENEW_S
            self.leading = self.journal.hold_lease(self.name, replica.sequence, replica.mark)
            if self.leading and not led:
                log.info("Leading partition %s from command %d", self.journal.partition, replica.sequence)
        return self.leading

    def _wait(self, replica: Replica, wait_ms: int) -> list[tuple[bytes, dict[bytes, bytes]]]:
        """A command brings its own time, so the clock is read only after a wait in which none came."""
        until_due_ms = replica.state.due_ms - max(replica.state.now_ms, self._clock_ms)
        wait_ms = min(wait_ms, until_due_ms) if until_due_ms > 0 else wait_ms
        if waiting := self.journal.waiting(replica.cursor, self._entries, wait_ms):
            return waiting
        self._clock_ms = self.journal.now_ms()
        if self._clock_ms < replica.state.due_ms or time.monotonic() < self._tick_at:
            return []
        self.journal.append(Tick())
        return self.journal.waiting(replica.cursor, self._entries, 0)

    def _run(self, records: list[Record]) -> list[list[Event]] | None:
        """A command that breaks the engine is replaced by a refusal, and the batch runs again on a clean state.

        None if the journal has moved on by then, since these commands may be in it.
        """
        start = self.replica.sequence, self.replica.mark
        while (self.replica.sequence, self.replica.mark) == start:
            state, events = self.replica.state, []
            if state.edition < EDITION:
                editions.advance(state)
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
        return None

    def save_snapshot(self) -> None:
        replica = self.replica
        self.journal.save_snapshot(StoredSnapshot.of(replica.state, replica.sequence, replica.cursor, replica.mark))

    def _snapshot_in_background(self) -> None:
        """A forked copy of this process writes the snapshot, so that trading waits only for the fork."""
        if self._saver:
            self._saver = 0 if os.waitpid(self._saver, os.WNOHANG)[0] else self._saver
            return
        state = self.replica.state
        orders = sum(len(account.orders) for account in state.accounts.values())
        self._snapshot_due = self.replica.sequence + max(self.snapshot_every, orders)
        self._snapshot_day = state.trading_day
        self._saver = os.fork()
        if not self._saver:
            try:
                os.nice(SAVER_NICENESS)
                self.save_snapshot()
            except BaseException as error:
                log.warning("No snapshot was saved: %s", error)
            finally:
                os._exit(0)

    def stop(self) -> None:
        """Hand over at once, and spare the next start a replay."""
        if self.leading and self._replica is not None:
            self.save_snapshot()
        self.journal.release_lease(self.name)
