"""Connections that make sure, before each use, that they are open and lead to the primary.

A pool calls `connect` whenever it lends one. Nothing is ever sent twice: a command that fails only makes the next
one look for the primary first.
"""

import asyncio
import time
from typing import Any

import redis
import redis.asyncio

from exchange.journal.primary import ASK_WITHIN_S, Place, Primary

IDLE_S = 0.9
"""A server's `timeout` is a second at least. After a longer rest a PING goes first, which also starts it anew."""
_LOST = (redis.ConnectionError, redis.TimeoutError, OSError)


def _tells_of_failover(error: Exception) -> bool:
    demoted = redis.ReadOnlyError, redis.exceptions.MasterDownError
    return isinstance(error, (*_LOST, *demoted)) or str(error).startswith("UNBLOCKED")


class _Watched:
    """Without a `primary`, it stays with the address that it is given."""

    def __init__(self, *, primary: Primary | None = None, **options: Any) -> None:
        super().__init__(**options)
        self._primary = primary
        self._place: Place | None = None
        self._heard_at = 0.0

    def _aim_at(self, place: Place) -> None:
        self._place, (self.host, self.port) = place, place.node

    def _has_rested(self: Any) -> bool:
        return bool(self.is_connected and time.monotonic() - self._heard_at > IDLE_S)

    def _note(self, error: Exception) -> None:
        if self._primary and _tells_of_failover(error):
            self._primary.doubt()


class _Blocking(_Watched, redis.connection.AbstractConnection):
    def connect(self) -> None:
        try:
            self._prepare()
        except _LOST:
            self.disconnect()
            if self._primary:
                self._primary.doubt()
            self._prepare()

    def _prepare(self) -> None:
        if self._primary and (place := self._primary.trusted() or self._primary.find()) != self._place:
            self.disconnect()
            self._aim_at(place)
        if self._has_rested():
            self.send_command("PING")
            self.read_response()
        super().connect()

    def read_response(self, *args: Any, **options: Any) -> Any:
        try:
            return super().read_response(*args, **options)
        except Exception as error:
            self._note(error)
            raise
        finally:
            self._heard_at = time.monotonic()


class _Async(_Watched, redis.asyncio.connection.AbstractConnection):
    async def connect(self) -> None:
        try:
            await self._prepare()
        except _LOST:
            await self.disconnect(nowait=True)
            if self._primary:
                self._primary.doubt()
            await self._prepare()

    async def _prepare(self) -> None:
        if self._primary:
            place = self._primary.trusted() or await asyncio.to_thread(self._primary.find)
            if place != self._place:
                await self.disconnect(nowait=True)
                self._aim_at(place)
        if self._has_rested():
            async with asyncio.timeout(ASK_WITHIN_S):
                await self.send_command("PING")
                await self.read_response()
        if not self.is_connected:
            await super().connect()
        elif await self.can_read():
            raise redis.ConnectionError("The server has closed the connection")

    async def read_response(self, *args: Any, **options: Any) -> Any:
        try:
            return await super().read_response(*args, **options)
        except Exception as error:
            self._note(error)
            raise
        finally:
            self._heard_at = time.monotonic()


class Tcp(_Blocking, redis.Connection):
    pass


class Tls(_Blocking, redis.SSLConnection):
    pass


class Unix(_Blocking, redis.UnixDomainSocketConnection):
    pass


class AsyncTcp(_Async, redis.asyncio.Connection):
    pass


class AsyncTls(_Async, redis.asyncio.SSLConnection):
    pass


class AsyncUnix(_Async, redis.asyncio.UnixDomainSocketConnection):
    pass
