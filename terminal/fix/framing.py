"""Bytes to messages and back, with BodyLength and CheckSum checked. simplefix checks neither."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from terminal.fix.dictionary import FIELDS, Field
from terminal.wire.requests import MAX_MESSAGE_BYTES

VERSION = "FIX.4.4"
SOH = b"\x01"
_START = b"8=FIX"
_OPENING = re.compile(rb"8=[^\x01]{1,16}\x019=([0-9]{1,12})\x01")
_OPENING_BYTES = 40
_CHECKSUM = re.compile(rb"\x0110=([^\x01]{0,16})\x01")
_TAG = re.compile(rb"(-?[0-9]{1,9})=")
_DATA_TAGS = frozenset(tag for tag, field in FIELDS.items() if field.type == "data")

Fields = Iterable[tuple[int, object]]
"""One whose value is None or empty is left out."""


class TooLong(Exception):
    pass


class Message:
    def __init__(self, fields: list[Field]) -> None:
        self.fields = fields
        self.type = fields[2][1]
        self._first = dict(reversed(fields))

    def get(self, tag: int) -> str | None:
        return self._first.get(tag)

    def __getitem__(self, tag: int) -> str:
        return self._first[tag]

    def all(self, tag: int) -> list[str]:
        return [value for each, value in self.fields if each == tag]

    @property
    def number(self) -> int | None:
        text = self.get(34) or ""
        return int(text) if text.isascii() and text.isdecimal() and len(text) <= 18 else None


class Framer:
    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[Message | None]:
        """The messages that are now whole, and None for each stretch of garbled bytes, which FIX says to ignore."""
        buffer = self._buffer
        buffer += data
        while len(buffer) >= len(_START):
            opening = _OPENING.match(buffer) if buffer.startswith(_START) else None
            if opening is None:
                if buffer.startswith(_START) and len(buffer) < _OPENING_BYTES and buffer.count(SOH) < 2:
                    return
                start = buffer.find(_START, 1)
                del buffer[: start if start > 0 else len(buffer) - len(_START) + 1]
                yield None
                continue
            if int(opening[1]) > MAX_MESSAGE_BYTES:
                raise TooLong
            end = opening.end() + int(opening[1])
            closing = _CHECKSUM.search(buffer, end - 1)
            if closing is None:
                if len(buffer) > 2 * MAX_MESSAGE_BYTES:
                    raise TooLong
                return
            whole = closing.start() == end - 1 and closing[1] == b"%03d" % (sum(buffer[:end]) % 256)
            frame = bytes(buffer[: closing.end()])
            del buffer[: len(frame)]
            yield _parse(frame) if whole else None


def _parse(frame: bytes) -> Message | None:
    fields: list[Field] = []
    at = 0
    while at < len(frame):
        named = _TAG.match(frame, at)
        if named is None:
            return None
        tag, at = int(named[1]), named.end()
        end = frame.find(SOH, at)
        # A data field may hold any byte, and its length comes just before it.
        if tag in _DATA_TAGS and re.fullmatch("[0-9]{1,6}", fields[-1][1]):
            end = at + int(fields[-1][1])
            if frame[end : end + 1] != SOH:
                return None
        fields.append((tag, frame[at:end].decode("latin-1")))
        at = end + 1
    return Message(fields) if fields[2][0] == 35 and fields[-1][0] == 10 else None


def join(fields: Fields) -> bytes:
    texts = (f"{tag}={value}".replace("\x01", " ") for tag, value in fields if value is not None and value != "")
    return "".join(f"{text}\x01" for text in texts).encode("latin-1", "replace")


def frame(header: Fields, body: bytes) -> bytes:
    """`header` starts with MsgType."""
    middle = join(header) + body
    head = b"8=%s\x019=%d\x01" % (VERSION.encode(), len(middle))
    return b"%s%s10=%03d\x01" % (head, middle, (sum(head) + sum(middle)) % 256)


def timestamp(time_ms: int | None = None) -> str:
    """Now by the real clock, or the time given."""
    when = datetime.now(UTC) if time_ms is None else datetime.fromtimestamp(time_ms // 1000, UTC)
    return f"{when:%Y%m%d-%H:%M:%S}.{when.microsecond // 1000 if time_ms is None else time_ms % 1000:03}"
