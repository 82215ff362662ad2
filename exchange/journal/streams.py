"""One partition's keys in Redis, and the blocking operations on them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import redis

from exchange.engine.commands import Command
from exchange.engine.units import NEVER_MS
from exchange.journal import scripts, server
from exchange.journal.archive import Archive, StoredSnapshot
from exchange.journal.clock import Reading, Witness
from exchange.journal.codec import FORMAT, Batch, JournalError, Request, check_format, encode, read_batch
from exchange.journal.layout import MAIN

COMMANDS_A_READ = 20_000
BATCHES_AT_A_TIME = 50
LAST = 2**62
LEASE_MS = 3_000
REPLICAS_WITHIN_MS = 2_000
START = b"0-0"


class Keys:
    """The partition is the hash tag, so that one script may touch all of its keys on a cluster."""

    def __init__(self, partition: str) -> None:
        self.prefix = prefix = f"zaraba:{{{partition}}}:"
        self.commands = prefix + "commands"
        self.events = prefix + "events"
        self.head = prefix + "head"
        self.tip = prefix + "tip"
        self.lease = prefix + "lease"
        self.snapshot = prefix + "snapshot"
        self.clock = prefix + "clock"
        self.readers = prefix + "readers"
        self.access = prefix + "access"
        self.probe = prefix + "probe"
        self.metrics = prefix + "metrics"


def entries(reply: Any) -> list[tuple[bytes, Any]]:
    """The entries in XREAD's reply for one stream."""
    return reply[0][1] if reply else []


class Journal:
    """With `replicas`, no reader is given a batch until that many replicas have it on their disks."""

    def __init__(self, url: str, partition: str = MAIN, archive: Archive | None = None, replicas: int = 0) -> None:
        self.url, self.partition, self.archive, self.replicas = url, partition, archive, replicas
        self.keys = Keys(partition)

    @cached_property
    def redis(self) -> Any:
        return server.connect(self.url)

    def _run(self, script: str, keys: Sequence[str], *args: Any) -> Any:
        """EVAL and not EVALSHA, since a restart or a failover empties the server's cache of scripts."""
        return self.redis.eval(script, len(keys), *keys, *args)

    def append(self, *commands: Command, origin: str = "", once: str = "") -> None:
        """Queue commands for the worker. Of several calls with the same `once`, only the first has effect."""
        keys = [self.keys.commands, self.keys.clock, *([f"{self.keys.prefix}sent:{once}"] if once else [])]
        self._run(scripts.APPEND, keys, FORMAT, encode([Request(origin, command) for command in commands]))

    def waiting(self, cursor: bytes, limit: int, wait_ms: int) -> list[tuple[bytes, dict[bytes, bytes]]]:
        return entries(self.redis.xread({self.keys.commands: cursor}, count=limit, block=wait_ms or None))

    def head(self) -> int:
        return int(self.redis.get(self.keys.head) or 0)

    def holds(self, sequence: int, mark: bytes) -> bool:
        """Whether the batch with that mark ends with that command. With no mark, whether the journal is that long."""
        return bool(self._run(scripts.HOLDS, [self.keys.head, self.keys.events, self.keys.tip], sequence, mark))

    def batches(self, after: int, wait_ms: int = 0, *, up_to: int = LAST) -> list[Batch]:
        """Some of the batches that follow that command, from Redis or else from the archive. `up_to` ends a batch."""
        if after >= up_to:
            return []
        found = self.redis.xrange(self.keys.events, f"{after + 1}-0", f"{min(after + COMMANDS_A_READ, up_to)}-0")
        found = found or entries(self.redis.xread({self.keys.events: f"{after}-0"}, count=1, block=wait_ms or None))
        return [
            batch for batch in self.vouch_for([read_batch(*entry) for entry in found], after) if batch.sequence <= up_to
        ]

    def vouch_for(self, batches: list[Batch], after: int) -> list[Batch]:
        """Given what Redis has after that command, the batches that a reader may act on."""
        if batches and batches[0].after != after:
            if archived := self.archive and self.archive.batches(self.partition, after):
                return archived
            batches[0].check_follows(after, b"")
        if batches:
            self.wait_for_replicas(batches[-1])
        return batches

    def wait_for_replicas(self, read: Batch | None = None) -> None:
        """WAITAOF covers its own connection's writes only. Replicas apply writes in order, so one more covers all.

        A failover may have come since a batch was `read`, so the server that answers must still have it.
        """
        if not self.replicas:
            return
        pipeline = server.holder_of(self.redis, self.keys.probe).pipeline(transaction=False)
        # WAITAOF alone asks the replicas just before they sync, and then waits for their next report, a second later.
        pipeline.incr(self.keys.probe).wait(self.replicas, REPLICAS_WITHIN_MS).execute_command(
            "WAITAOF", 0, self.replicas, REPLICAS_WITHIN_MS
        )
        if read:
            pipeline.eval(scripts.HOLDS, 3, self.keys.head, self.keys.events, self.keys.tip, read.sequence, read.mark)
        _, _, (_, have), *held = pipeline.execute()
        if have < self.replicas:
            raise redis.TimeoutError(f"{have} of {self.replicas} replicas have the journal")
        if read and held != [1]:
            raise redis.ConnectionError("The journal has changed since it was read")

    def history(self, after: int, up_to: int) -> Iterator[Batch]:
        mark = b""
        while after < up_to:
            batches = self.batches(after, up_to=up_to)
            if not batches:
                raise JournalError(f"The journal ends at command {after}, and should reach {up_to}")
            batches[0].check_follows(after, mark)
            yield from batches
            after, mark = batches[-1].sequence, batches[-1].mark

    def trim(self, sequence: int) -> None:
        """Drop the batches before the one that ends with that command. They must be in the archive."""
        self.redis.xtrim(self.keys.events, minid=f"{sequence}-0", approximate=False)

    def hold_lease(self, worker: str, sequence: int, mark: bytes = b"") -> bool:
        keys = [self.keys.lease, self.keys.head, self.keys.events, self.keys.tip]
        return bool(self._run(scripts.HOLD_LEASE, keys, worker, LEASE_MS, sequence, mark))

    def release_lease(self, worker: str) -> None:
        self._run(scripts.RELEASE_LEASE, [self.keys.lease], worker)

    def commit(
        self, worker: str, batch: Batch, *, overtime: bool = False, last_entry: Mapping[bytes, bytes] | None = None
    ) -> bool:
        """Append a batch, unless another worker holds the lease or the journal does not end where the batch begins.

        A worker whose lease ran out during the batch is in `overtime`, and takes it back if nothing has been written.
        `last_entry` is what it read at the cursor: a server that lacks it may have other commands waiting before it.
        """
        keys = [self.keys.lease, self.keys.head, self.keys.events, self.keys.commands, self.keys.tip]
        contents = batch.after, batch.sequence, FORMAT, batch.cursor, batch.raw_records, batch.raw_events
        begins = b""
        if last_entry:
            begins = b"%s %s" % (last_entry.get(b"time_ms", b""), last_entry.get(b"requests", b"")[:200])
        fence = batch.follows, batch.mark, int(overtime), begins
        return bool(self._run(scripts.COMMIT, keys, worker, LEASE_MS, *contents, batch.edition, *fence))

    def put_back(self, batches: Sequence[Batch]) -> None:
        """From a backup. The command stream is left at the last cursor, so that new entries follow it on any clock."""
        pipeline, last = self.redis.pipeline(transaction=False), batches[-1]
        for batch in batches:
            fields = {
                "after": batch.after,
                "cursor": batch.cursor,
                "records": batch.raw_records,
                "events": batch.raw_events,
                "edition": batch.edition,
                "stamp": batch.mark,
                "follows": batch.follows,
            }
            pipeline.xadd(self.keys.events, {"format": FORMAT, **fields}, id=f"{batch.sequence}-0")
        mark = {"format": FORMAT, "time_ms": last.records()[-1].time_ms, "requests": "[]"}
        pipeline.xadd(self.keys.commands, mark, id=last.cursor)
        pipeline.set(self.keys.head, last.sequence)
        pipeline.execute()

    def snapshot(self, *, sequence: int = LAST, time_ms: int = NEVER_MS) -> StoredSnapshot | None:
        """The latest, or the latest that is past neither that command nor that time, and of no lost history."""
        stored = self._snapshot(sequence, time_ms)
        # One past the journal's end is given all the same, for its user to stop and say what was lost.
        while stored and not self.holds(stored.sequence, stored.mark) and stored.sequence <= self.head():
            stored = self._snapshot(stored.sequence - 1, time_ms)
        return stored

    def _snapshot(self, sequence: int, time_ms: int) -> StoredSnapshot | None:
        if fields := self.redis.hgetall(self.keys.snapshot):
            check_format(fields.get(b"format"), "The snapshot")
            try:
                at, at_ms = int(fields[b"sequence"]), int(fields[b"time_ms"])
                if at <= sequence and at_ms <= time_ms:
                    return StoredSnapshot(at, fields[b"cursor"], at_ms, fields[b"data"], fields.get(b"mark", b""))
            except (KeyError, ValueError) as error:
                raise JournalError(f"The snapshot is damaged: {error}") from None
        if fields and self.archive:
            return self.archive.snapshot(self.partition, sequence=sequence, time_ms=time_ms)
        return None

    def snapshot_place(self) -> tuple[int, int]:
        """The latest snapshot's sequence and time, without its bulk."""
        sequence, time_ms = self.redis.hmget(self.keys.snapshot, "sequence", "time_ms")
        return int(sequence or 0), int(time_ms or 0)

    def save_snapshot(self, snapshot: StoredSnapshot) -> None:
        keys = [self.keys.snapshot, self.keys.head, self.keys.events, self.keys.tip]
        self._run(scripts.SAVE_SNAPSHOT, keys, FORMAT, *snapshot)

    def report_reader(self, reader: str, sequence: int) -> None:
        self.redis.hset(self.keys.readers, reader, sequence)

    def now_ms(self) -> int:
        """The venue's clock. It lives in Redis, so that every process and machine reads the same one."""
        return int(self._run(scripts.NOW, [self.keys.clock])[0])

    def is_paused(self) -> bool:
        return bool(self._run(scripts.NOW, [self.keys.clock])[1])

    def read_clock(self) -> Reading:
        return Reading.of(self._run(scripts.NOW, [self.keys.clock]))

    def keep_time(self, witness: Witness) -> None:
        """The venue's time stops if nobody calls this for as long as a large jump, and goes on at the next call."""
        witness.saw(Reading.of(self._run(scripts.KEEP_TIME, [self.keys.clock], witness.expected())))

    def confirm_jump(self, ahead_ms: int) -> bool:
        """Let the venue's time follow the system's, if a jump of about that length is held."""
        return bool(self._run(scripts.CONFIRM_JUMP, [self.keys.clock], ahead_ms))

    def set_clock(self, time_ms: int, mode: Literal["pause", "run", "keep"] = "keep", *, back: bool = False) -> int:
        """Move a demo's clock. It goes `back` only while no worker runs, and never behind the journal."""
        return int(self._run(scripts.SET_CLOCK, [self.keys.clock], time_ms, mode, "any" if back else "forward"))

    def last_time_ms(self) -> int | None:
        """The time of the latest command, run or waiting."""
        latest = self.redis.xrevrange(self.keys.commands, count=1)
        return int(latest[0][1].get(b"time_ms", 0)) if latest else None
