"""Any bytes give messages, garbled stretches or TooLong, and a message's checks give nothing but a Fault."""

import os
from contextlib import suppress
from random import Random

import pytest

from terminal.fix import dictionary
from terminal.fix.framing import Framer, TooLong, frame
from tests.terminal.fix.peer import framed
from tests.terminal.fix.test_framing import stream

SPLINTERS = [
    *("|", "=", "8=FIX.4.4|", "9=5|", "9=70000|", "10=000|", "35=", "354=999999|", "354=0|355=|", "355=x|", "453=2|"),
    *("-1=", "9" * 5000, "1e5000000", " " * 3000, "\0", "\xff", "²", "\n", ""),
]


def damaged(dice, text):
    for _ in range(dice.randint(0, 4)):
        at = dice.randrange(len(text) + 1)
        text = text[:at] + dice.choice(SPLINTERS) + text[at + dice.choice([0, 0, 1, 8, 200]) :]
    return text


def messages(data, sizes):
    framer, found, at = Framer(), [], 0
    with suppress(TooLong):
        while at < len(data):
            size = sizes()
            for message in framer.feed(data[at : at + size]):
                found += [message] if message else []
            at += size
    return found


@pytest.mark.parametrize("seed", range(int(os.environ.get("ZARABA_FUZZ_SEEDS", "4"))))
def test_damage_inside_and_outside_a_right_checksum(seed):
    dice, taken = Random(seed), 0
    whole = stream(1)[0].decode("latin-1").replace("\x01", "|")
    body = whole.split("|", 2)[2][: -len("10=000|")]
    for _ in range(150):
        parts = [
            dice.choice([framed(damaged(dice, body)), damaged(dice, whole).replace("|", "\x01").encode("latin-1")])
            for _ in range(3)
        ]
        data = b"".join(parts)
        found = messages(data, lambda: dice.choice([1, 5, 60, 4000]))
        assert [each.fields for each in found] == [each.fields for each in messages(data, lambda: 10**6)]
        for message in found:
            sent = b"".join(b"%d=%s\x01" % (tag, value.encode("latin-1")) for tag, value in message.fields[2:-1])
            with suppress(dictionary.Fault):
                dictionary.check(message.type, message.fields)
                assert frame([], sent) in data or message[8] != "FIX.4.4"
                assert max(len(message.get(tag) or "") for tag in (34, 38, 44)) <= 64
                taken += 1
    assert taken
