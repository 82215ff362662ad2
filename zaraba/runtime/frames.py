"""A WebSocket's traffic, straight between Twisted's transport and the consumer.

Through Autobahn and ASGI, a message in and its answer out cost ten times as much as matching the order. So the usual
frame, a whole short text, is read and written here. Every other is left to Autobahn, and so is one that breaks
RFC 6455, for Autobahn to end the connection.
"""

import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from terminal.socket import SEVERAL

READ_BYTES = 8192
"""What one socket may have read before the others have their turn."""
WHOLE_TEXT, MASKED, TWO_BYTE_SIZE, EIGHT_BYTE_SIZE = 0x81, 0x80, 126, 127
MASK_BYTES = 4


@lru_cache(maxsize=4096)
def _header(size: int) -> bytes:
    if size < TWO_BYTE_SIZE:
        return bytes([WHOLE_TEXT, size])
    marker, width = (TWO_BYTE_SIZE, 2) if size < 2**16 else (EIGHT_BYTE_SIZE, 8)
    return bytes([WHOLE_TEXT, marker]) + size.to_bytes(width)


def read_texts(data: bytes) -> tuple[list[bytes], int, bool]:
    """The usual frames that it starts with, where they end, and whether what follows is only the start of another."""
    texts: list[bytes] = []
    at, length = 0, len(data)
    while at + 2 <= length:
        size, start = data[at + 1] - MASKED, at + 6
        if data[at] != WHOLE_TEXT or not 0 <= size <= TWO_BYTE_SIZE:
            return texts, at, False
        if size == TWO_BYTE_SIZE:
            if at + 4 > length:
                break
            size, start = data[at + 2] << 8 | data[at + 3], at + 8
            if size < TWO_BYTE_SIZE:
                return texts, at, False
        if start + size > length:
            break
        mask = int.from_bytes((data[start - 4 : start] * (size // 4 + 1))[:size])
        at = start + size
        texts.append((int.from_bytes(data[start:at]) ^ mask).to_bytes(size))
    return texts, at, True


def _while_utf8(texts: list[bytes]) -> tuple[list[bytes], int]:
    """Those before the first that is not UTF-8, and where their frames end."""
    end = 0
    for count, text in enumerate(texts):
        try:
            text.decode()
        except UnicodeDecodeError:
            return texts[:count], end
        end += len(_header(len(text))) + MASK_BYTES + len(text)
    return texts, end


def unsent_bytes(transport: Any) -> int:
    return len(transport.dataBuffer) - transport.offset + transport._tempDataLen


class Flow:
    def __init__(self, protocol: Any) -> None:
        self.protocol, self.transport = protocol, protocol.transport
        self.transport.bufferSize = READ_BYTES
        self._autobahn, protocol.dataReceived = protocol.dataReceived, self._read
        self._unread = b""
        self.heard_at = time.monotonic()

    def _read(self, data: bytes) -> None:
        protocol, data, self._unread = self.protocol, self._unread + data, b""
        self.heard_at = time.monotonic()
        between_messages = protocol.state == protocol.STATE_OPEN and not (
            protocol.data or protocol.current_frame or protocol.inside_message
        )
        if between_messages:
            texts, end, is_usual = read_texts(data)
            if not all(map(bytes.isascii, texts)):
                texts, valid_end = _while_utf8(texts)
                end, is_usual = valid_end, is_usual and valid_end == end
            if texts:
                protocol.application_queue.put_nowait({"type": SEVERAL, "texts": texts})
            self._unread, data = (data[end:], b"") if is_usual else (b"", data[end:])
        if data:
            self._autobahn(data)

    def write(self, messages: Sequence[bytes]) -> None:
        if self.protocol.state != self.protocol.STATE_OPEN:
            return
        data = b"".join([part for message in messages for part in (_header(len(message)), message)])
        sent = 0 if self.unsent_bytes() else self.transport.writeSomeData(data)
        # In place of a count Twisted returns the reason why the connection is lost, and will notice it again itself.
        self.transport.write(data[sent:] if isinstance(sent, int) else data)

    def unsent_bytes(self) -> int:
        return unsent_bytes(self.transport)

    def pause_reading(self) -> None:
        self.transport.pauseProducing()

    def resume_reading(self) -> None:
        self.transport.resumeProducing()
