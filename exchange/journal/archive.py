"""Where the journal's older part is kept once it has left Redis."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import msgspec

from exchange.engine import snapshot
from exchange.engine.state import EDITION, State
from exchange.journal.codec import FORMAT, Batch, JournalError, check_format

FORMAT_1_FIELDS = 5


class StoredSnapshot(NamedTuple):
    sequence: int
    cursor: bytes
    time_ms: int
    data: bytes
    """Compressed."""
    mark: bytes = b""
    """Of the batch that ends with its last command. Format 1 has none."""

    @classmethod
    def of(cls, state: State, sequence: int, cursor: bytes, mark: bytes = b"") -> "StoredSnapshot":
        return cls(sequence, cursor, state.now_ms, zlib.compress(snapshot.dump(state), 1), mark)

    def state(self) -> State:
        try:
            state = snapshot.load(zlib.decompress(self.data))
        except (msgspec.DecodeError, KeyError, zlib.error) as error:
            raise JournalError(f"The snapshot at command {self.sequence} is damaged: {error}") from None
        if state.edition > EDITION:
            raise JournalError(
                f"The snapshot at command {self.sequence} is of edition {state.edition} of the rules, and this release "
                f"knows editions 1 to {EDITION}. Install the later release again"
            )
        return state


class Archive(Protocol):
    def batches(self, partition: str, after: int) -> list[Batch]:
        """Some of the batches that follow that command, or none if the archive does not hold the next."""

    def snapshot(self, partition: str, *, sequence: int, time_ms: int) -> StoredSnapshot | None:
        """The latest that is past neither."""


def shortest(row: Batch | StoredSnapshot) -> tuple[object, ...]:
    """Without the last fields while they have their defaults, so a release that lacks them can read what it made."""
    size = len(row)
    while (name := row._fields[size - 1]) in row._field_defaults and row[size - 1] == row._field_defaults[name]:
        size -= 1
    return row[:size]


def pack(batches: Sequence[Batch]) -> bytes:
    """Batches that the first release wrote keep its format."""
    rows = [shortest(batch) for batch in batches]
    version = FORMAT if any(len(row) > FORMAT_1_FIELDS for row in rows) else 1
    return b"%d\n" % version + zlib.compress(msgspec.msgpack.encode(rows), 1)


def unpack(data: bytes, where: str) -> list[Batch]:
    version, _, packed = data.partition(b"\n")
    check_format(version[:20], where)
    try:
        return msgspec.msgpack.decode(zlib.decompress(packed), type=list[Batch])
    except (msgspec.DecodeError, zlib.error) as error:
        raise JournalError(f"{where} is damaged: {error}") from None
