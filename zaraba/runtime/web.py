"""Daphne, with the flow control that ASGI lacks."""

import socket
from typing import Any

from daphne.server import Server

from terminal.hub import the_hub
from terminal.socket import FLOW_CONTROL
from terminal.wire.requests import MAX_MESSAGE_BYTES


class Flow:
    def __init__(self, transport: Any) -> None:
        self.transport = transport

    def unsent_bytes(self) -> int:
        transport = self.transport
        return len(transport.dataBuffer) - transport.offset + transport._tempDataLen

    def pause_reading(self) -> None:
        self.transport.pauseProducing()

    def resume_reading(self) -> None:
        self.transport.resumeProducing()


class FlowControlledServer(Server):
    def create_application(self, protocol: Any, scope: dict[str, Any]) -> Any:
        if scope["type"] == "websocket":
            # A reader that is cut off for being slow needs longer than the default second to reach the reason.
            protocol.closeHandshakeTimeout = 15
            scope["extensions"] = {FLOW_CONTROL: Flow(protocol.transport)}
        return super().create_application(protocol, scope)


def serve_on(listener: socket.socket) -> None:
    from zaraba.asgi import application

    listener.setblocking(False)
    FlowControlledServer(
        application,
        endpoints=[f"fd:fileno={listener.detach()}"],
        ready_callable=the_hub,
        websocket_timeout=-1,
        websocket_max_message_size=4 * MAX_MESSAGE_BYTES,
        websocket_max_frame_size=4 * MAX_MESSAGE_BYTES,
    ).run()
