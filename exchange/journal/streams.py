"""One partition's keys in Redis, and the blocking operations on them."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from exchange.engine.commands import Command
from exchange.journal import scripts
from exchange.journal.codec import FORMAT, Batch, JournalError, Request, check_format, encode, read_batch

DEFAULT_PARTITION = "main"
BATCHES_A_READ = 200
LEASE_MS = 3_000
START = b"0-0"
CONNECTION: dict[str, Any] = {"protocol": 2, "socket_timeout": 30, "socket_connect_timeout": 2}
UNREACHABLE = (redis.RedisError, OSError)
"""What a call raises when Redis is down, still loading, or cannot write."""


class Keys:
    """The partition is the hash tag, so that one script may touch all of its keys on a cluster."""

    def __init__(self, partition: str) -> None:
        self.prefix = prefix = f"zaraba:{{{partition}}}:"
        self.commands = prefix + "commands"
        self.events = prefix + "events"
        self.head = prefix + "head"
        self.lease = prefix + "lease"
        self.snapshot = prefix + "snapshot"
        self.clock = prefix + "clock"
        self.readers = prefix + "readers"
        self.access = prefix + "access"


class StoredSnapshot(NamedTuple):
    sequence: int
    cursor: bytes
    data: bytes


def entries(reply: Any) -> list[tuple[bytes, dict[bytes, bytes]]]:
    """The entries in XREAD's reply for one stream."""
    return reply[0][1] if reply else []


class Journal:
    def __init__(self, url: str, partition: str = DEFAULT_PARTITION) -> None:
        self.url = url
        self.partition = partition
        self.keys = Keys(partition)
        # A retry could append the same commands twice.
        self.redis: Any = redis.Redis.from_url(url, retry=Retry(NoBackoff(), 0), **CONNECTION)
        self._scripts: dict[str, Any] = {}

    def _run(self, source: str, keys: Sequence[str], *args: Any) -> Any:
        if source not in self._scripts:
            self._scripts[source] = self.redis.register_script(source)
        return self._scripts[source](keys, args)

    def append(self, *commands: Command, origin: str = "", once: str = "") -> None:
        """Queue commands for the worker. Of several calls with the same `once`, only the first has effect."""
        keys = [self.keys.commands, self.keys.clock, *([f"{self.keys.prefix}sent:{once}"] if once else [])]
        self._run(scripts.APPEND, keys, FORMAT, encode([Request(origin, command) for command in commands]))

    def waiting(self, cursor: bytes, limit: int, wait_ms: int) -> list[tuple[bytes, dict[bytes, bytes]]]:
        return entries(self.redis.xread({self.keys.commands: cursor}, count=limit, block=wait_ms or None))

    def head(self) -> int:
        return int(self.redis.get(self.keys.head) or 0)

    def batches(self, after: int, wait_ms: int = 0) -> list[Batch]:
        reply = self.redis.xread({self.keys.events: f"{after}-0"}, count=BATCHES_A_READ, block=wait_ms or None)
        return [read_batch(*entry) for entry in entries(reply)]

    def history(self, after: int, up_to: int) -> Iterator[Batch]:
        while after < up_to:
            batches = self.batches(after)
            if not batches:
                raise JournalError(f"The journal ends at command {after}, and should reach {up_to}")
            yield from (batch for batch in batches if batch.sequence <= up_to)
            after = batches[-1].sequence

    def hold_lease(self, worker: str, sequence: int) -> bool:
        return bool(self._run(scripts.HOLD_LEASE, [self.keys.lease, self.keys.head], worker, LEASE_MS, sequence))

    def release_lease(self, worker: str) -> None:
        self._run(scripts.RELEASE_LEASE, [self.keys.lease], worker)

    def commit(self, worker: str, after: int, batch: Batch) -> bool:
        """Append a batch, unless another worker holds the lease or has written since `after`."""
        keys = [self.keys.lease, self.keys.head, self.keys.events, self.keys.commands]
        contents = batch.sequence, FORMAT, batch.cursor, batch.raw_records, batch.raw_events
        return bool(self._run(scripts.COMMIT, keys, worker, LEASE_MS, after, *contents))

    def snapshot(self) -> StoredSnapshot | None:
        fields = self.redis.hgetall(self.keys.snapshot)
        if not fields:
            return None
        check_format(fields.get(b"format"), "The snapshot")
        try:
            return StoredSnapshot(int(fields[b"sequence"]), fields[b"cursor"], zlib.decompress(fields[b"data"]))
        except (KeyError, zlib.error) as error:
            raise JournalError(f"The snapshot is damaged: {error}") from None

    def save_snapshot(self, snapshot: StoredSnapshot) -> None:
        fields = {**snapshot._asdict(), "format": FORMAT, "data": zlib.compress(snapshot.data, 1)}
        self.redis.hset(self.keys.snapshot, mapping=fields)

    def report_reader(self, reader: str, sequence: int) -> None:
        self.redis.hset(self.keys.readers, reader, sequence)

    def now_ms(self) -> int:
        """The venue's clock. It lives in Redis, so that every process and machine reads the same one."""
        return int(self._run(scripts.NOW, [self.keys.clock])[0])

    def is_paused(self) -> bool:
        return bool(self._run(scripts.NOW, [self.keys.clock])[1])

    def set_clock(self, time_ms: int, mode: Literal["pause", "run", "keep"] = "keep", *, back: bool = False) -> int:
        """Move a demo's clock. It goes `back` only while no worker runs, and never behind the journal."""
        return int(self._run(scripts.SET_CLOCK, [self.keys.clock], time_ms, mode, "any" if back else "forward"))

    def last_time_ms(self) -> int | None:
        """The time of the latest command, run or waiting."""
        latest = self.redis.xrevrange(self.keys.commands, count=1)
        return int(latest[0][1].get(b"time_ms", 0)) if latest else None
