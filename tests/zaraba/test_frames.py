import json
import time
from random import Random

import pytest
from websockets.frames import Frame, Opcode

from tests.support.venue import receive
from zaraba.runtime.frames import read_texts


def wire(data, opcode=Opcode.TEXT, fin=True):
    return Frame(opcode, data, fin).serialize(mask=True)


@pytest.mark.parametrize("seed", range(3))
def test_texts_come_out_as_another_library_framed_them_however_they_are_split(seed):
    random = Random(seed)
    sent = [random.randbytes(random.choice([0, 1, 5, 125, 126, 127, 3000, 65535])) for _ in range(40)]
    data, unread, found = b"".join(map(wire, sent)), b"", []
    while data:
        size = random.choice([1, 3, 100, 70_000])
        unread, data = unread + data[:size], data[size:]
        texts, end, is_usual = read_texts(unread)
        unread, found = unread[end:], found + texts
        assert is_usual
    assert (found, unread) == (sent, b"")


@pytest.mark.parametrize(
    "other",
    [
        wire(b"x", Opcode.PING),
        wire(b"x", fin=False),
        wire(b"x" * 65536),
        Frame(Opcode.TEXT, b"abc").serialize(mask=False),
    ],
    ids=["ping", "fragment", "long", "unmasked"],
)
def test_any_other_frame_is_left_to_autobahn(other):
    assert read_texts(wire(b"a") + other) == ([b"a"], 7, False)


def test_messages_keep_their_order_whichever_way_they_are_read(venue):
    random, data = Random(1), b""
    for number in range(300):
        text = json.dumps({"op": "nothing", "client_order_id": str(number)}).encode()
        data += random.choice(
            [
                wire(text),
                wire(text),
                wire(text, Opcode.BINARY),
                wire(b"", Opcode.PONG) + wire(text),
                wire(text[:9], fin=False) + wire(text[9:], Opcode.CONT),
            ]
        )
    with venue.socket() as socket:
        while data:
            size = random.randrange(1, 200)
            socket.socket.sendall(data[:size])
            data = data[size:]
            time.sleep(0.001)
        assert [receive(socket)["client_order_id"] for _ in range(300)] == list(map(str, range(300)))
