"""A connection of its own to a partition's server, for the two loops that every order passes through."""

import asyncio
from typing import Any

import redis
import redis.asyncio

from exchange.journal import server
from exchange.journal.streams import Journal

_KINDS: dict[type, Any] = {
    redis.Connection: redis.asyncio.Connection,
    redis.SSLConnection: redis.asyncio.SSLConnection,
    redis.UnixDomainSocketConnection: redis.asyncio.UnixDomainSocketConnection,
}
_ADDRESS = ("host", "port", "path", "db", "username", "password", "protocol", "socket_connect_timeout", "ssl_")


class Line:
    """The client's pool, retries and timers cost more than all the rest of an order's way through a web process."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._connection: Any = None

    async def call(self, *command: Any) -> Any:
        """One at a time. After any failure, the next call finds the server anew."""
        try:
            connection = self._connection or await self._connect()
            await connection.send_packed_command(b"".join(connection.pack_command(*command)), check_health=False)
            async with asyncio.timeout(server.OPTIONS["socket_timeout"]):
                return await connection.read_response()
        except BaseException:
            await self.close()
            raise

    async def _connect(self) -> Any:
        pool = await asyncio.to_thread(self._pool_of_server)
        address = {name: value for name, value in pool.connection_kwargs.items() if name.startswith(_ADDRESS)}
        self._connection = _KINDS[pool.connection_class](**address, socket_timeout=None)
        await self._connection.connect()
        return self._connection

    def _pool_of_server(self) -> Any:
        self._journal.head()  # A cluster's client learns of a move or a failover by using it.
        return server.holder_of(self._journal.redis, self._journal.keys.head).connection_pool

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await connection.disconnect(nowait=True)
