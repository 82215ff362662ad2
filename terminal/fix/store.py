"""What a session keeps between connections. It is in Redis, synced like the journal, and written in one step."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from exchange.journal import server
from exchange.journal.gateway import Gateway
from exchange.journal.streams import Journal

MESSAGES_KEPT = 100_000
IDLE_DAYS_KEPT = 90
MESSAGES_A_READ = 500
SAVE_WITHIN_S, RETRY_S = 30.0, 0.25
"""A session waits so long for a Redis that is restarting or failing over."""

_SAVE = """
if redis.call('HGET', KEYS[1], 'owner') ~= ARGV[1] then return 0 end
if tonumber(redis.call('HGET', KEYS[1], 'saves')) >= tonumber(ARGV[7]) then return 1 end
redis.call('HSET', KEYS[1], 'numbers', ARGV[2])
if ARGV[3] == '1' then redis.call('DEL', KEYS[2]) end
local orders = 8 + 2 * ARGV[6]
for at = 8, orders - 1, 2 do redis.call('XADD', KEYS[2], 'MAXLEN', '~', ARGV[4], ARGV[at], 'sent', ARGV[at + 1]) end
for at = orders, #ARGV, 2 do
  if ARGV[at + 1] == '' then redis.call('HDEL', KEYS[3], ARGV[at])
  else redis.call('HSET', KEYS[3], ARGV[at], ARGV[at + 1]) end
end
redis.call('HSET', KEYS[1], 'saves', ARGV[7])
for _, key in ipairs(KEYS) do redis.call('EXPIRE', key, ARGV[5]) end
return 1
"""
"""KEYS: session, sent, orders. ARGV: owner, numbers, reset, messages kept, seconds kept, how many messages,
which of the owner's saves this is, each message's id and data, and then each changed order's id and data.
A save that is sent again changes nothing."""
_CLAIM = """
redis.call('HSET', KEYS[1], 'owner', ARGV[1], 'saves', 0)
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


class _Replication:
    """One wait covers every write before it, so sessions share it and do not each hold a thread."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._turn = asyncio.Lock()
        self._next: asyncio.Task[None] | None = None

    async def wait(self) -> None:
        self._next = self._next or asyncio.create_task(self._wait_in_turn())
        await asyncio.shield(self._next)

    async def _wait_in_turn(self) -> None:
        async with self._turn:
            self._next = None
            await asyncio.to_thread(self._journal.wait_for_replicas)


@cache
def _replication(gateway: Gateway) -> _Replication:
    return _Replication(gateway.journal)


class Store:
    def __init__(self, gateway: Gateway, username: str, comp_id: str) -> None:
        self.name = hashlib.sha256(f"{username}\x01{comp_id}".encode()).hexdigest()[:16]
        self._gateway, self._owner = gateway, secrets.token_hex(8)
        self._keys = [f"{gateway.journal.keys.prefix}fix:{self.name}{part}" for part in ("", ":sent", ":orders")]
        self._saves, self._saved = 0, b"{}"

    async def claim(self) -> tuple[Numbers, list[bytes]]:
        """From now on no earlier connection can write. Returns the numbers and the session's orders."""
        numbers, orders = await self._gateway.redis.eval(_CLAIM, 3, *self._keys, self._owner, IDLE_DAYS_KEPT * 86_400)
        self._saves, self._saved = 0, numbers
        return self.last_saved(), orders

    def last_saved(self) -> Numbers:
        return msgspec.json.decode(self._saved, type=Numbers)

    async def save(self, numbers: Numbers, sent: Sequence[Sent], orders: Mapping[int, bytes], *, reset: bool) -> None:
        self._saves += 1
        encoded = msgspec.json.encode(numbers)
        arguments = [
            self._owner,
            encoded,
            int(reset),
            MESSAGES_KEPT,
            IDLE_DAYS_KEPT * 86_400,
            len(sent),
            self._saves,
        ]
        arguments += [part for each in sent for part in (f"{each.number}-0", msgspec.msgpack.encode(each))]
        arguments += [part for order in orders.items() for part in order]
        give_up_at = time.monotonic() + SAVE_WITHIN_S
        while True:
            try:
                await self._save_once(arguments)
                break
            except server.UNREACHABLE:
                if time.monotonic() >= give_up_at:
                    raise
                await asyncio.sleep(RETRY_S)
        self._saved = encoded

    async def _save_once(self, arguments: list[Any]) -> None:
        journal = self._gateway.journal
        before = server.whereabouts(journal.url, journal.redis, self._keys[0])
        if not await self._gateway.redis.eval(_SAVE, 3, *self._keys, *arguments):
            raise TakenOver
        if journal.replicas:
            await _replication(self._gateway).wait()
            if before != server.whereabouts(journal.url, journal.redis, self._keys[0]):
                raise ConnectionError("Redis has failed over, and the new primary may lack this save")

    async def sent(self, first: int, last: int) -> AsyncIterator[Sent]:
        while found := await self._gateway.redis.xrange(self._keys[1], f"{first}-0", f"{last}-0", MESSAGES_A_READ):
            for _, fields in found:
                message = msgspec.msgpack.decode(fields[b"sent"], type=Sent)
                first = message.number + 1
                yield message
