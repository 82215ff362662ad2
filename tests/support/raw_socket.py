"""A WebSocket that reads only when it is told to, and answers no ping by itself."""

import socket
from collections import deque
from contextlib import suppress

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.uri import parse_uri


class RawSocket:
    def __init__(self, venue, user="trader1"):
        self._socket = socket.create_connection(("127.0.0.1", venue.port), 60)
        self._protocol = ClientProtocol(parse_uri(f"ws://127.0.0.1:{venue.port}/ws/v1/"), max_size=None)
        self._events = deque()
        request = self._protocol.connect()
        request.headers.update(venue.headers(user))
        self._socket.sendall(request.serialize())
        assert self.next_frame().status_code == 101

    def __enter__(self):
        return self

    def __exit__(self, *about):
        self._socket.close()

    def next_frame(self, opcode=None):
        """None once the venue has dropped the connection."""
        with suppress(ConnectionResetError):
            while True:
                while self._events:
                    frame = self._events.popleft()
                    if opcode is None or frame.opcode is opcode:
                        return frame
                if not (data := self._socket.recv(2**20)):
                    break
                self._protocol.receive_data(data)
                self._events.extend(self._protocol.events_received())
        return None

    def send_frame(self, frame):
        self._socket.sendall(frame.serialize(mask=True))

    def send(self, text):
        self.send_frame(Frame(Opcode.TEXT, text.encode()))

    def recv(self, timeout=None):
        frame = self.next_frame(Opcode.TEXT)
        assert frame, "the venue has dropped the connection"
        return bytes(frame.data)
