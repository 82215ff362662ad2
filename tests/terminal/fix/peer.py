"""A FIX counterparty that sends exactly what a test writes. It shares no code with the acceptor."""

import re
import socket
import uuid
from datetime import UTC, datetime, timedelta


def stamp(seconds=0):
    return f"{datetime.now(UTC) + timedelta(seconds=seconds):%Y%m%d-%H:%M:%S}"


def framed(body, version="FIX.4.4", length=0, checksum=0):
    """`body` has | for SOH. `length` and `checksum` are added to the right figures."""
    body = body.replace("|", "\x01").encode("latin-1")
    start = f"8={version}\x019={len(body) + length}\x01".encode() + body
    return start + b"10=%03d\x01" % ((sum(start) + checksum) % 256)


def order(key, symbol, side=1, price=None, lots=1):
    terms = f"40=2|44={price}|" if price is not None else "40=1|"
    return f"11={key}|55={symbol}|54={side}|38={lots}|{terms}60={stamp()}|"


class Peer:
    def __init__(self, venue, user="trader1", name=None):
        self.venue, self.user, self.name, self.number = venue, user, name or uuid.uuid4().hex[:12], 1
        self.connect()

    def connect(self):
        self.socket, self.buffer = socket.create_connection(("127.0.0.1", self.venue.fix_port), 30), b""

    def text(self, kind, body="", number=None, header=""):
        """Without a `number` it takes the next."""
        if number is None:
            number, self.number = self.number, self.number + 1
        return f"35={kind}|34={number}|49={self.name}|52={stamp()}|56=ZARABA|{header}{body}"

    def send(self, *message, **more):
        self.socket.sendall(framed(self.text(*message, **more)))

    def credentials(self, interval=30):
        return f"98=0|108={interval}|553={self.user}|554={self.venue.login(self.user)['token']}|"

    def log_on(self, body="", interval=30, **more):
        self.send("A", self.credentials(interval) + body, **more)
        return self.expect("35=A")

    def receive(self):
        """The next message's fields, or None once the venue has closed the connection."""
        while not (found := re.match(rb"(8=FIX\.4\.4\x019=(\d+)\x01(.*?\x01))10=(\d{3})\x01", self.buffer, re.S)):
            try:
                data = self.socket.recv(65536)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self.buffer += data
        assert (len(found[3]), sum(found[1]) % 256) == (int(found[2]), int(found[4]))
        self.buffer, self.last = self.buffer[found.end() :], found[3].decode("latin-1").replace("\x01", "|")
        return {int(tag): value for tag, _, value in (each.partition("=") for each in self.last[:-1].split("|"))}

    def expect(self, fields):
        """`tag=` with no value means that the tag is absent."""
        message = self.receive()
        wanted = {int(tag): value for tag, _, value in (each.partition("=") for each in fields.split("|"))}
        assert message and {tag: message.get(tag, "") for tag in wanted} == wanted, message  # noqa: PT018
        return message

    def expect_close(self):
        assert self.receive() is None

    def is_in_step(self):
        """The next thing to come answers a TestRequest under the next number."""
        self.send("1", "112=STEP|")
        return self.expect("35=0|112=STEP")
