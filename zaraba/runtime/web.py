"""Daphne, with the flow control and the bound on a request's size that it lacks."""

import json
import socket
from typing import Any

from daphne.server import Server  # isort: skip (it installs Twisted's reactor, which the others import)
from daphne.http_protocol import HTTPFactory, WebRequest

from exchange.files.decoding import MAX_FILE_BYTES
from terminal.hub import the_hub
from terminal.refusals import Malformed
from terminal.socket import FLOW_CONTROL
from terminal.wire.refusals import refusal_out
from terminal.wire.requests import MAX_MESSAGE_BYTES
from zaraba.runtime.frames import Flow

MAX_BODY_BYTES = MAX_FILE_BYTES + 2**20
PING_AFTER_S, PONG_WITHIN_S = 10, 20
"""A silent peer is given up after these two, which is when its cancel on disconnect runs."""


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
        body = json.dumps(refusal_out(Malformed.FILE_TOO_LARGE(most=MAX_FILE_BYTES // 2**20))).encode()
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
