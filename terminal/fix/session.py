"""FIX's session layer: sequence numbers, gaps, heartbeats, rejects and logout."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from typing import Protocol

from terminal.fix import dictionary
from terminal.fix.dictionary import Fault, Why, moment
from terminal.fix.framing import VERSION, Fields, Message
from terminal.fix.sender import VENUE, Sender

CLOCK_TOLERANCE = timedelta(minutes=2)
MAX_QUEUED = 10_000
TEST_AFTER, GIVE_UP_AFTER = 1.2, 2.4
"""In heartbeat intervals of silence."""
REVERSE_ROUTES = {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}
ADMINISTRATIVE = frozenset("012345A")


class LogOut(Exception):
    """The session must end, and the text tells the peer why. With no text it answers the peer's own Logout."""


class Silence(Exception):
    pass


class Application(Protocol):
    async def take(self, message: Message) -> None:
        """A valid application message, in its turn."""

    async def answered(self) -> None:
        """Returns once every request so far has its answer, so that answers keep the order of their requests."""

    def start_again(self) -> None:
        """The sequence numbers are back at 1."""


def is_timely(message: Message) -> bool:
    sent = moment(message.get(52))
    return sent is None or abs(datetime.now(UTC) - sent) <= CLOCK_TOLERANCE


class Session:
    def __init__(self, sender: Sender, application: Application, next_in: int) -> None:
        self.sender, self.application, self.next_in = sender, application, next_in
        self.interval_s = 0
        self._heard_at, self._testing = time.monotonic(), False
        self._ahead: dict[int, Message | None] = {}
        """What came beyond a gap. None stands for a message that was acted on at once."""

    async def log_on(self, logon: Message) -> None:
        """The acceptor has checked its form and its sender."""
        number, resets = logon.number or 0, logon.get(141) == "Y"
        if resets and number != 1:
            raise LogOut("A Logon with ResetSeqNumFlag must have MsgSeqNum 1")
        if int(logon[108]) < 0 or int(logon[98]):
            raise LogOut("HeartBtInt must not be negative, and EncryptMethod must be 0")
        if resets:
            await self.sender.start_again()
            self.next_in, self._ahead = 1, {}
            self.application.start_again()
        if number < self.next_in:
            raise self._too_low(number)
        ours = self.sender.next_out
        if (expected := int(logon.get(789) or ours)) > ours or not expected:
            raise LogOut(f"NextExpectedMsgSeqNum is {expected}, and the next message is {ours}")
        self.interval_s = int(logon[108])
        self.sender.send("A", [(98, 0), (108, self.interval_s), (141, "Y" if resets else None)])
        if expected < ours:
            await self.sender.resend(expected, 0)
        self._count(number)

    async def take(self, message: Message) -> None:
        self._heard_at, self._testing = time.monotonic(), False
        number = message.number
        if message[8] != VERSION:
            self.next_in += number == self.next_in
            raise LogOut(f"Incorrect BeginString: it must be {VERSION}")
        if number is None:
            raise LogOut("MsgSeqNum is missing, or is not a number")
        if (message.get(49) or self.sender.peer, message.get(56) or VENUE) != (self.sender.peer, VENUE):
            await self._reject(message, Fault(Why.COMPID_PROBLEM))
        if not is_timely(message):
            await self._reject(message, Fault(Why.SENDINGTIME_ACCURACY_PROBLEM))
        if message.type in ("2", "5") or (message.type == "4" and message.get(123) != "Y") or _is_reset(message):
            await self._take_out_of_turn(message, number)
        elif number > self.next_in:
            self._hold(number, message)
        elif number < self.next_in and message.get(43) != "Y":
            raise self._too_low(number)
        else:
            await self._take_in_turn(message, number)
        await self._release()
        self.sender.save_soon()

    async def _take_out_of_turn(self, message: Message, number: int) -> None:
        """These are acted on whatever their number, or two sides that both have a gap would wait for each other."""
        await self.application.answered()
        try:
            dictionary.check(message.type, message.fields)
            if message.type == "A":
                await self.log_on(message)
            elif message.type == "5":
                self.next_in += number == self.next_in
                raise LogOut
            elif message.type == "2":
                first, last = int(message[7]), int(message[16])
                if not first or 0 < last < first:
                    raise Fault(Why.VALUE_IS_INCORRECT_FOR_THIS_TAG, 16 if first else 7)
                await self.sender.resend(first, last)
                self._count(number)
            elif int(message[36]) < self.next_in:
                raise Fault(Why.VALUE_IS_INCORRECT_FOR_THIS_TAG, 36)
            else:
                self.next_in = int(message[36])
        except Fault as fault:
            await self._reject(message, fault, counts=message.type != "4")

    async def _take_in_turn(self, message: Message, number: int) -> None:
        """It is the next one, or a possible duplicate of an earlier one."""
        try:
            if message.get(43) == "Y":
                _check_duplicate(message)
            if number < self.next_in:
                return
            dictionary.check(message.type, message.fields)
            if message.type == "4" and int(message[36]) <= number:
                raise Fault(Why.VALUE_IS_INCORRECT_FOR_THIS_TAG, 36)
        except Fault as fault:
            await self._reject(message, fault)
            return
        if message.type not in ADMINISTRATIVE:
            await self.application.take(message)
        elif message.type == "1":
            await self.application.answered()
            self.sender.send("0", [(112, message[112])])
        self.next_in = int(message[36]) if message.type == "4" else number + 1
        if message.type == "A":
            raise LogOut("You are logged on already")

    def _count(self, number: int) -> None:
        if number > self.next_in:
            self._hold(number, None)
        self.next_in += number == self.next_in

    def _hold(self, number: int, message: Message | None) -> None:
        if len(self._ahead) >= MAX_QUEUED:
            raise LogOut(f"Message {self.next_in} was asked for again, and {MAX_QUEUED} others have come instead")
        if not self._ahead:
            self.sender.send("2", [(7, self.next_in), (16, 0)])
        self._ahead[number] = message

    async def _release(self) -> None:
        while self.next_in in self._ahead:
            if message := self._ahead.pop(self.next_in):
                await self._take_in_turn(message, self.next_in)
            else:
                self.next_in += 1
        if self._ahead and max(self._ahead) < self.next_in:
            self._ahead.clear()

    async def _reject(self, message: Message, fault: Fault, *, counts: bool = True) -> None:
        await self.application.answered()
        about: Fields = [
            (45, message.number),
            (371, fault.tag),
            (372, message.type),
            (373, int(fault.why)),
            (58, fault),
        ]
        self.sender.send("3", [*reverse_route(message), *about])
        self.next_in += counts and message.number == self.next_in
        if fault.why in (Why.COMPID_PROBLEM, Why.SENDINGTIME_ACCURACY_PROBLEM):
            raise LogOut(str(fault))

    def _too_low(self, number: int) -> LogOut:
        return LogOut(f"MsgSeqNum too low, expecting {self.next_in} but received {number}")

    async def keep_alive(self) -> None:
        while True:
            await asyncio.sleep(0.05 if 0 < self.interval_s < 10 else 0.5)
            now = time.monotonic()
            silence = (now - self._heard_at) / self.interval_s if self.interval_s else 0
            if silence >= GIVE_UP_AFTER:
                raise Silence
            if self._testing or not self.interval_s:
                continue
            if silence >= TEST_AFTER:
                self._testing = True
                self.sender.send("1", [(112, "TEST")])
            elif now - self.sender.sent_at >= self.interval_s:
                self.sender.send("0")


def reverse_route(message: Message) -> Fields:
    """Header fields, so they go first in what follows the sender's own."""
    return [(theirs, message.get(ours)) for ours, theirs in REVERSE_ROUTES.items()]


def _is_reset(message: Message) -> bool:
    return message.type == "A" and message.get(141) == "Y"


def _check_duplicate(message: Message) -> None:
    first, again = moment(message.get(122)), moment(message.get(52))
    if message.get(122) is None and message.type != "4":
        raise Fault(Why.REQUIRED_TAG_MISSING, 122)
    if first and again and first > again:
        raise Fault(Why.SENDINGTIME_ACCURACY_PROBLEM)
