"""Daphne, with the flow control and the bound on a request's size that it lacks."""

import asyncio
import json
import math
import socket
import time
from typing import Any

from daphne.server import Server  # isort: skip (it installs Twisted's reactor, which the others import)
from daphne.http_protocol import HTTPFactory, WebRequest
from django.conf import settings

from exchange.files.decoding import MAX_FILE_BYTES
from terminal.hub import the_hub
from terminal.refusals import Malformed
from terminal.socket import FLOW_CONTROL
from terminal.wire.refusals import refusal_out
from terminal.wire.requests import MAX_MESSAGE_BYTES
from zaraba.runtime.frames import Flow, unsent_bytes
from zaraba.runtime.pings import Pinger

MAX_BODY_BYTES = MAX_FILE_BYTES + 2**20
PING_AFTER_S, PONG_WITHIN_S = settings.PING_AFTER_S, settings.PONG_WITHIN_S
"""A silent peer is given up after these two, which is when its cancel on disconnect runs."""
MAX_UNSENT_BODY_BYTES = 2**20
DRAIN_POLL_S = 0.02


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

    def handle_exception(self, exception: BaseException) -> None:
        if not self._response_started:
            super().handle_exception(exception)
        elif self.channel and not self.finished:
            # Ending the body in the usual way would pass half a file off as whole.
            self.channel.transport.abortConnection()

    async def drain(self) -> None:
        """Wait for the peer to take what is written. One that takes nothing is given up as a silent socket is."""
        least, moved_at = math.inf, 0.0
        while self.channel and (unsent := unsent_bytes(self.channel.transport)) > MAX_UNSENT_BODY_BYTES:
            if unsent < least:
                least, moved_at = unsent, time.monotonic()
            elif time.monotonic() > moved_at + PING_AFTER_S + PONG_WITHIN_S:
                self.channel.transport.abortConnection()
            await asyncio.sleep(DRAIN_POLL_S)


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
            flow = Flow(protocol)
            scope["extensions"] = {FLOW_CONTROL: flow}
            self.connections[protocol]["pinger"] = Pinger(flow, PING_AFTER_S, PONG_WITHIN_S)
        return super().create_application(protocol, scope)

    def protocol_disconnected(self, protocol: Any) -> None:
        if pinger := self.connections[protocol].pop("pinger", None):
            pinger.stop()
        super().protocol_disconnected(protocol)

    async def handle_reply(self, protocol: Any, message: dict[str, Any]) -> None:
        await super().handle_reply(protocol, message)
        if message.get("more_body"):
            await protocol.drain()


def serve_on(listener: socket.socket) -> None:
    from zaraba.asgi import application

    listener.setblocking(False)
    BoundedServer(
        application,
        endpoints=[f"fd:fileno={listener.detach()}"],
        ready_callable=the_hub,
        ping_interval=math.inf,
        websocket_timeout=-1,
        websocket_max_message_size=4 * MAX_MESSAGE_BYTES,
        websocket_max_frame_size=4 * MAX_MESSAGE_BYTES,
    ).run()
    the_hub().guards.fire_all()
