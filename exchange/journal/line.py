"""A connection of its own to a partition's server, for the two loops that every order passes through."""

import asyncio
from contextlib import suppress
from typing import Any

from redis.exceptions import MovedError, ReadOnlyError

from exchange.journal import server
from exchange.journal.streams import Journal


class Line:
    """The client's pool, retries and timers cost more than all the rest of an order's way through a web process."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._connection: Any = None
        self._whereabouts: object = None

    async def call(self, *command: Any) -> Any:
        """One at a time. After any failure, the next call finds the server anew."""
        try:
            return await self._call_once(command)
        except (ReadOnlyError, MovedError):
            # A server that has handed over has written nothing, so only these may be sent again.
            return await self._call_once(command)

    async def _call_once(self, command: tuple[Any, ...]) -> Any:
        try:
            connection = await self._open()
            await connection.send_packed_command(b"".join(connection.pack_command(*command)), check_health=False)
            async with asyncio.timeout(server.OPTIONS["socket_timeout"]):
                return await connection.read_response()
        except BaseException:
            await self.close()
            raise

    async def _open(self) -> Any:
        """A server that has closed the connection, or handed over, is noticed here, while nothing has been sent."""
        journal = self._journal
        if self._connection and self._whereabouts == self._locate():
            with suppress(*server.UNREACHABLE):
                await self._connection.connect()
                return self._connection
        await self.close()
        await asyncio.to_thread(journal.head)  # A cluster's client learns of a move or a failover by using it.
        self._whereabouts = self._locate()
        self._connection = server.connection_async(journal.url, journal.redis, journal.keys.head)
        await self._connection.connect()
        return self._connection

    def _locate(self) -> object:
        return server.whereabouts(self._journal.url, self._journal.redis, self._journal.keys.head)

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await connection.disconnect(nowait=True)
