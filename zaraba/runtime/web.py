"""Daphne, with the flow control and the bound on a request's size that it lacks."""

import json
import socket
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from daphne.server import Server  # isort: skip (it installs Twisted's reactor, which the others import)
from daphne.http_protocol import HTTPFactory, WebRequest

from exchange.engine.reasons import Reason
from exchange.files.decoding import MAX_FILE_BYTES
from terminal.hub import the_hub
from terminal.socket import FLOW_CONTROL
from terminal.wire.requests import MAX_MESSAGE_BYTES

MAX_BODY_BYTES = MAX_FILE_BYTES + 2**20
PING_AFTER_S, PONG_WITHIN_S = 10, 20
"""A silent peer is given up after these two, which is when its cancel on disconnect runs."""


READ_BYTES = 4096
"""What one socket may have read before the others have their turn."""


@lru_cache(maxsize=4096)
def _text_header(size: int) -> bytes:
    if size < 126:
        return bytes([0x81, size])
    return b"\x81\x7e" + size.to_bytes(2) if size < 2**16 else b"\x81\x7f" + size.to_bytes(8)


class Flow:
    def __init__(self, protocol: Any) -> None:
        self.protocol, self.transport = protocol, protocol.transport
        self.transport.bufferSize = READ_BYTES

    def write(self, messages: Sequence[bytes]) -> None:
        """Text frames in one system call. Through ASGI each would cost about as much as matching an order."""
        if self.protocol.state != self.protocol.STATE_OPEN:
            return
        data = b"".join([part for message in messages for part in (_text_header(len(message)), message)])
        sent = 0 if self.unsent_bytes() else self.transport.writeSomeData(data)
        # In place of a count Twisted returns the reason why the connection is lost, and will notice it again itself.
        self.transport.write(data[sent:] if isinstance(sent, int) else data)

    def unsent_bytes(self) -> int:
        transport = self.transport
        return len(transport.dataBuffer) - transport.offset + transport._tempDataLen

    def pause_reading(self) -> None:
        self.transport.pauseProducing()

    def resume_reading(self) -> None:
        self.transport.resumeProducing()


class BoundedRequest(WebRequest):
    """Daphne stores a whole body before Django's limits can see it, and lets any client name the root path."""

    received = 0

    def handleContentChunk(self, data: bytes) -> None:
        self.received += len(data)
        if self.received <= MAX_BODY_BYTES:
            super().handleContentChunk(data)

    def requestReceived(self, *line: bytes) -> None:
        self.requestHeaders.removeHeader(b"daphne-root-path")
        # Twisted would parse a form too, in the event loop, for nobody to read.
        self._parsePOSTFormSubmission = False
        super().requestReceived(*line)

    def process(self) -> Any:
        if self.received <= MAX_BODY_BYTES:
            return super().process()
        message = f"The request is too large. A file may have {MAX_FILE_BYTES // 2**20} MiB"
        body = json.dumps({"reason": Reason.INVALID_REQUEST, "message": message}).encode()
        headers = [(b"Content-Type", b"application/json")]
        self.handle_reply({"type": "http.response.start", "status": 413, "headers": headers})
        return self.handle_reply({"type": "http.response.body", "body": body})


class BoundedFactory(HTTPFactory):
    def buildProtocol(self, address: Any) -> Any:
        protocol = super().buildProtocol(address)
        protocol.requestFactory = BoundedRequest
        return protocol


class BoundedServer(Server):
    @property
    def http_factory(self) -> HTTPFactory:
        return self._http_factory

    @http_factory.setter
    def http_factory(self, daphnes_own: HTTPFactory) -> None:
        self._http_factory = BoundedFactory(self)

    def create_application(self, protocol: Any, scope: dict[str, Any]) -> Any:
        if scope["type"] == "websocket":
            # A reader that is cut off for being slow needs longer than the default second to reach the reason.
            protocol.closeHandshakeTimeout = 15
            scope["extensions"] = {FLOW_CONTROL: Flow(protocol)}
        return super().create_application(protocol, scope)


def serve_on(listener: socket.socket) -> None:
    from zaraba.asgi import application

    listener.setblocking(False)
    BoundedServer(
        application,
        endpoints=[f"fd:fileno={listener.detach()}"],
        ready_callable=the_hub,
        ping_interval=PING_AFTER_S,
        ping_timeout=PONG_WITHIN_S,
        websocket_timeout=-1,
        websocket_max_message_size=4 * MAX_MESSAGE_BYTES,
        websocket_max_frame_size=4 * MAX_MESSAGE_BYTES,
    ).run()
