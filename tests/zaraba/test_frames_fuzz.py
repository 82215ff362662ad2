"""The fast way of reading frames, against Autobahn's own: the same bytes give the same messages, answers and end."""

import os
from random import Random
from types import SimpleNamespace

import pytest
from autobahn.twisted.websocket import WebSocketServerFactory, WebSocketServerProtocol
from twisted.internet.testing import StringTransport

from zaraba.runtime.frames import Flow

HANDSHAKE = (
    b"GET / HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)
TEXTS = [b"", b"a", b"{}" * 62, b"x" * 125, b"x" * 126, b"y" * 700, "金😀é".encode()]
NOT_UTF8 = [b"\xff", b"a\xc3", b"\xc0\xaf", b"\xed\xa0\x80", b"\xf4\x90\x80\x80", b"x" * 200 + b"\x80"]


class Server(WebSocketServerProtocol):
    def onOpen(self):
        self.messages = []
        self.application_queue = SimpleNamespace(put_nowait=lambda message: self.messages.extend(message["texts"]))

    def onMessage(self, payload, is_binary):
        self.messages.append(("binary", payload) if is_binary else payload)


def outcome(pieces, *, fast):
    factory = WebSocketServerFactory()
    factory.protocol = Server
    factory.setProtocolOptions(openHandshakeTimeout=0, closeHandshakeTimeout=0)
    server, transport = factory.buildProtocol(None), StringTransport()
    transport.registerProducer(server, streaming=True)
    server.makeConnection(transport)
    server.dataReceived(HANDSHAKE)
    transport.clear()
    if fast:
        Flow(server)
    for piece in pieces:
        if server.state == server.STATE_OPEN:
            server.dataReceived(piece)
    return server.messages, transport.value(), server.state == server.STATE_OPEN


def frame(dice, payload, first=0x81, width=None, masked=True):
    width = (0 if len(payload) < 126 else 2) if width is None else width
    size = {0: len(payload), 2: 126, 8: 127}[width] | 0x80 * masked
    mask = dice.randbytes(4) if masked else b""
    body = bytes(byte ^ mask[at % 4] for at, byte in enumerate(payload)) if masked else payload
    return bytes([first, size]) + (len(payload).to_bytes(width) if width else b"") + mask + body


def lawful(dice):
    text = dice.choice(TEXTS)
    cut = dice.randint(0, len(text))
    return dice.choice(
        [
            *[frame(dice, text)] * 4,
            frame(dice, dice.choice(NOT_UTF8), 0x82),
            frame(dice, b"ping", 0x89),
            frame(dice, text[:cut], 0x01) + frame(dice, b"", 0x8A) + frame(dice, text[cut:], 0x80),
        ]
    )


def unlawful(dice):
    return dice.choice(
        [
            frame(dice, dice.choice(NOT_UTF8)),
            frame(dice, dice.choice(TEXTS[:4]), width=2),
            frame(dice, dice.choice(TEXTS), width=8),
            frame(dice, dice.choice(TEXTS), masked=False),
            frame(dice, b"a", dice.choice([0x80, 0x83, 0x91, 0xC1, 0x09])),
            frame(dice, b"a", 0x01) + frame(dice, b"b"),
            frame(dice, b"\x03\xe8", 0x88),
        ]
    )


def in_pieces(dice, data):
    while data:
        size = dice.choice([1, 2, 3, 7, 130, 5000])
        yield data[:size]
        data = data[size:]


@pytest.mark.parametrize("seed", range(int(os.environ.get("ZARABA_FUZZ_SEEDS", "4"))))
def test_the_fast_path_reads_as_autobahn_does(seed):
    dice, ends = Random(seed), set()
    for _ in range(100):
        frames = [lawful(dice) for _ in range(dice.randint(0, 5))]
        frames += [unlawful(dice), lawful(dice)][: dice.randint(0, 2)]
        pieces = list(in_pieces(dice, b"".join(frames)))
        expected = outcome(pieces, fast=False)
        assert outcome(pieces, fast=True) == expected
        ends.add(expected[2])
    assert ends == {True, False}
