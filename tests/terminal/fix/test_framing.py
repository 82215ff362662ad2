import sys
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest

from terminal.fix import dictionary
from terminal.fix.framing import Framer, TooLong
from tests.terminal.fix.peer import framed, order, stamp

QUICKFIX_DICTIONARY = Path(sys.prefix, "share/quickfix/FIX44.xml")


def stream(count):
    head = "35=D|34={}|49=A|52=" + stamp() + "|56=B|"
    return [
        framed(head.format(number) + order(number, "GLDD", price=1) + "354=5|355=|10=||") for number in range(count)
    ]


def read(random, data):
    framer, found, at = Framer(), [], 0
    while at < len(data):
        size = random.choice([1, 2, 7, 50, 1000])
        found += framer.feed(data[at : at + size])
        at += size
    return [message for message in found if message]


@pytest.mark.parametrize("seed", range(5))
def test_messages_come_out_whole_however_they_are_split(seed):
    messages = read(Random(seed), b"".join(stream(50)))
    assert [(each.number, each[355]) for each in messages] == [(number, "\x0110=\x01") for number in range(50)]


@pytest.mark.parametrize("seed", range(5))
def test_damage_never_passes_for_a_message_and_the_reader_finds_its_feet_again(seed):
    random, good = Random(seed), stream(16)
    for _ in range(100):
        at = random.randrange(len(good[1]))
        other = bytes([good[1][at] ^ random.randrange(1, 256)])
        bad = random.choice(
            [good[1][:at], good[1][at + 1 :], good[1][:at] + other + good[1][at + 1 :], random.randbytes(at)]
        )
        numbers = [message.number for message in read(random, b"".join([good[0], bad, *good[2:]]))]
        assert numbers[0] == 0
        assert numbers[-1] == 15
        assert 1 not in numbers


def test_any_fields_are_valid_or_a_fault():
    random, faults = Random(1), set()
    [message] = Framer().feed(stream(1)[0])
    for _ in range(3000):
        fields = list(message.fields)
        for _ in range(random.randint(1, 4)):
            tag = random.choice([*dictionary.FIELDS, -1, 10**8, 453, 448, 802, 523])
            fields.insert(
                random.randrange(3, len(fields)), (tag, random.choice(["", "1", "2", "-1", "Y", "²", "1e9", "9" * 99]))
            )
        try:
            dictionary.check(random.choice("DDDFGVq0"), fields)
        except dictionary.Fault as fault:
            faults.add(fault.why)
    assert len(faults) >= 8


def test_a_message_with_no_end_is_not_kept_for_ever():
    with pytest.raises(TooLong):
        list(Framer().feed(b"8=FIX.4.4\x019=5\x01" + b"x" * 200_000))


def test_the_valid_tags_and_message_types_are_those_that_quickfix_knows():
    theirs = ElementTree.parse(QUICKFIX_DICTIONARY).getroot()
    tags = {int(field.get("number")) for field in theirs.find("fields")}
    assert tags == set(range(1, dictionary.LAST_TAG + 1)) - dictionary.RETIRED_TAGS
    assert {message.get("msgtype") for message in theirs.find("messages")} == set(dictionary.MESSAGES)
