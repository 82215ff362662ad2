"""What a session keeps between connections. It is in Redis, synced like the journal, and written in one step."""

import asyncio
import hashlib
import secrets
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import NamedTuple

import msgspec
from msgspec import Struct

from exchange.journal.gateway import Gateway

MESSAGES_KEPT = 100_000
IDLE_DAYS_KEPT = 90
MESSAGES_A_READ = 500

_SAVE = """
if redis.call('HGET', KEYS[1], 'owner') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], 'numbers', ARGV[2])
if ARGV[3] == '1' then redis.call('DEL', KEYS[2]) end
local orders = 7 + 2 * ARGV[6]
for at = 7, orders - 1, 2 do redis.call('XADD', KEYS[2], 'MAXLEN', '~', ARGV[4], ARGV[at], 'sent', ARGV[at + 1]) end
for at = orders, #ARGV, 2 do
  if ARGV[at + 1] == '' then redis.call('HDEL', KEYS[3], ARGV[at])
  else redis.call('HSET', KEYS[3], ARGV[at], ARGV[at + 1]) end
end
for _, key in ipairs(KEYS) do redis.call('EXPIRE', key, ARGV[5]) end
return 1
"""
"""KEYS: session, sent, orders. ARGV: owner, numbers, reset, messages kept, seconds kept, how many messages,
each message's id and data, and then each changed order's id and data."""
_CLAIM = """
redis.call('HSET', KEYS[1], 'owner', ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[2])
return {redis.call('HGET', KEYS[1], 'numbers') or '{}', redis.call('HVALS', KEYS[3])}
"""


class TakenOver(Exception):
    """Another acceptor process has logged this session on."""


class Numbers(Struct):
    next_in: int = 1
    next_out: int = 1
    resets: int = 0
    cursors: dict[str, int] = {}
    """How far into each partition's journal its reports have come."""
    done: set[int] = set()
    """Requests from `next_in` on that the journal already holds, and that a resend must not run again."""


class Sent(NamedTuple):
    number: int
    type: str
    time: str
    body: bytes


class Store:
    def __init__(self, gateway: Gateway, username: str, comp_id: str) -> None:
        self.name = hashlib.sha256(f"{username}\x01{comp_id}".encode()).hexdigest()[:16]
        self._gateway, self._owner = gateway, secrets.token_hex(8)
        self._keys = [f"{gateway.journal.keys.prefix}fix:{self.name}{part}" for part in ("", ":sent", ":orders")]

    async def claim(self) -> tuple[Numbers, list[bytes]]:
        """From now on no earlier connection can write. Returns the numbers and the session's orders."""
        numbers, orders = await self._gateway.redis.eval(_CLAIM, 3, *self._keys, self._owner, IDLE_DAYS_KEPT * 86_400)
        return msgspec.json.decode(numbers, type=Numbers), orders

    async def save(self, numbers: Numbers, sent: Sequence[Sent], orders: Mapping[int, bytes], *, reset: bool) -> None:
        arguments = [
            self._owner,
            msgspec.json.encode(numbers),
            int(reset),
            MESSAGES_KEPT,
            IDLE_DAYS_KEPT * 86_400,
            len(sent),
        ]
        arguments += [part for each in sent for part in (f"{each.number}-0", msgspec.msgpack.encode(each))]
        arguments += [part for order in orders.items() for part in order]
        if not await self._gateway.redis.eval(_SAVE, 3, *self._keys, *arguments):
            raise TakenOver
        if self._gateway.journal.replicas:
            await asyncio.to_thread(self._gateway.journal.wait_for_replicas)

    async def sent(self, first: int, last: int) -> AsyncIterator[Sent]:
        while found := await self._gateway.redis.xrange(self._keys[1], f"{first}-0", f"{last}-0", MESSAGES_A_READ):
            for _, fields in found:
                message = msgspec.msgpack.decode(fields[b"sent"], type=Sent)
                first = message.number + 1
                yield message
