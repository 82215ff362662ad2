"""The journal's format."""

import zlib
from collections.abc import Iterable, Iterator
from itertools import repeat
from typing import Any, NamedTuple, Union

import msgspec
from msgspec import Struct

from exchange.engine.commands import Command, Unusable
from exchange.engine.editions import FIRST
from exchange.engine.events import Event
from exchange.engine.machine import HANDLERS
from exchange.engine.reasons import Reason
from exchange.engine.state import EDITION
from exchange.engine.verdicts import ACCEPTED, MARKS, Verdict

FORMAT = 2
"""What this release writes. It reads every earlier one too."""
_READABLE = {b"%d" % number for number in range(1, FORMAT + 1)}


class JournalError(Exception):
    """The journal cannot be trusted or read from here on. Retrying will not help."""

    EXIT_STATUS = 3


class LostHistory(JournalError):
    """Redis does not hold a batch that the caller has acted on, as after a failover to a replica that lacked it."""

    def __init__(self, sequence: int, head: int | None = None) -> None:
        holds = f"holds {head}" if head is not None and head < sequence else "holds others in their place"
        super().__init__(f"Redis has lost the journal's end: it held {sequence} commands, and {holds}")


def check_format(version: bytes | None, where: str) -> None:
    if version not in _READABLE:
        found = (version or b"none").decode(errors="replace")
        raise JournalError(f"{where} has format {found}, and this release reads formats 1 to {FORMAT}")


def _leaves(kind: type[Event]) -> Iterator[type[Event]]:
    for subclass in kind.__subclasses__():
        yield from _leaves(subclass) if subclass.__subclasses__() else [subclass]


_AnyCommand: Any = Union[tuple(HANDLERS)]  # noqa: UP007
_AnyEvent: Any = Union[tuple(_leaves(Event))]  # noqa: UP007


class Request(Struct, array_like=True, gc=False):
    """A command on its way to the worker. `origin` lets its sender find the outcome."""

    origin: str
    command: _AnyCommand


class Record(Struct, array_like=True, gc=False):
    """A command as the engine ran it."""

    time_ms: int
    origin: str
    command: _AnyCommand


encode = msgspec.json.Encoder().encode
decode_command = msgspec.json.Decoder(_AnyCommand).decode
_decode_requests = msgspec.json.Decoder(list[Request]).decode
_decode_loosely = msgspec.json.Decoder(list[tuple[str, msgspec.Raw]]).decode
_decode_records = msgspec.json.Decoder(list[Record]).decode
_decode_events = msgspec.json.Decoder(list[list[_AnyEvent]]).decode


def read_requests(fields: dict[bytes, bytes]) -> list[Record]:
    """An entry of the command stream. What cannot be read becomes a command that the engine refuses."""
    try:
        check_format(fields.get(b"format"), "A command")
        time_ms, data = int(fields[b"time_ms"]), fields[b"requests"]
        try:
            return [Record(time_ms, request.origin, request.command) for request in _decode_requests(data)]
        except msgspec.ValidationError:
            return [Record(time_ms, origin, _read_command(raw)) for origin, raw in _decode_loosely(data)]
    except (JournalError, KeyError, ValueError, RecursionError, msgspec.DecodeError) as error:
        return [Record(0, "", _unreadable(error))]


def _read_command(raw: msgspec.Raw) -> Command:
    try:
        return decode_command(raw)
    except msgspec.DecodeError as error:
        return _unreadable(error)


def _unreadable(error: Exception) -> Unusable:
    return Unusable(Reason.INVALID_REQUEST, f"The command cannot be read: {error}"[:300])


class Batch(NamedTuple):
    """An entry of the event stream: some commands and, for each, its events."""

    after: int
    sequence: int
    """How many commands the journal holds before this batch, and with it."""
    cursor: bytes
    """The last entry of the command stream that it covers."""
    raw_records: bytes
    raw_events: bytes
    edition: int = FIRST
    """Of the rules that ran it."""
    stamp: bytes = b""
    follows: bytes = b""
    """The mark of the batch before it. Format 1 has neither this nor a stamp."""

    @property
    def mark(self) -> bytes:
        """It tells this batch from another that ends at the same count, in a history that a failover has lost."""
        return self.stamp or self.cursor

    def check_follows(self, sequence: int, mark: bytes) -> None:
        """That it comes next after that command, whose batch had that mark, if the mark is known."""
        if self.after > sequence:
            raise JournalError(f"The journal has a gap: command {self.after + 1} follows {sequence}")
        if self.after < sequence or (mark and self.follows and self.follows != mark):
            raise LostHistory(sequence)

    def records(self) -> list[Record]:
        if self.edition > EDITION:
            raise JournalError(
                f"Edition {self.edition} of the rules ran the journal's batch {self.sequence}, and this release knows "
                f"editions 1 to {EDITION}. Install the later release again"
            )
        return self._decoded(_decode_records, self.raw_records)

    def events(self) -> list[list[Event]]:
        return self._decoded(_decode_events, self.raw_events)

    def verdicts(self) -> Iterable[Verdict]:
        """For each command. Most batches hold no refusal, and their events need not be decoded."""
        decided = any(mark in self.raw_events for mark in MARKS)
        return self.events() if decided else repeat(ACCEPTED, self.sequence - self.after)

    def _decoded(self, decode: Any, data: bytes) -> Any:
        try:
            return decode(data)
        except msgspec.DecodeError as error:
            raise JournalError(f"The journal's batch {self.sequence} is damaged: {error}") from None


def stamp_of(cursor: bytes, raw_records: bytes) -> bytes:
    """Workers that run the same commands give the same stamp. The cursor alone is too little: two servers can give
    one id to different entries."""
    return b"%s/%08x" % (cursor, zlib.crc32(raw_records))


def read_batch(entry_id: bytes, fields: dict[bytes, bytes]) -> Batch:
    sequence = int(entry_id.partition(b"-")[0])
    check_format(fields.get(b"format"), f"The journal's batch {sequence}")
    contents = fields[b"cursor"], fields[b"records"], fields[b"events"]
    marks = fields.get(b"stamp", b""), fields.get(b"follows", b"")
    return Batch(int(fields[b"after"]), sequence, *contents, int(fields.get(b"edition", FIRST)), *marks)
