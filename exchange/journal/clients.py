"""redis-py's clients, where they would fail a caller although Redis could serve it."""

import asyncio
from contextlib import suppress
from typing import Any

import redis
import redis.asyncio
from redis._parsers import AsyncCommandsParser


def _streams_read(args: tuple[Any, ...]) -> tuple[Any, ...]:
    """The keys of an XREAD, for which redis-py would ask one particular node each time. That one may be down."""
    if args[0] != "XREAD":
        return ()
    keys_and_ids = args[args.index(b"STREAMS") + 1 :]
    return keys_and_ids[: len(keys_and_ids) // 2]


class _TakingTurns:
    """A full pool refuses a caller, and a cluster's has no kind that waits. So the pool is unbounded, behind this."""

    def take_turns(self, *, at_once: int, wait_s: float) -> None:
        self._turns, self._wait_s = asyncio.Semaphore(at_once), wait_s

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        try:
            async with asyncio.timeout(self._wait_s):
                await self._turns.acquire()
        except TimeoutError:
            raise redis.TimeoutError(f"No connection to Redis came free in {self._wait_s} s") from None
        try:
            return await super().execute_command(*args, **options)  # type: ignore[misc]
        finally:
            self._turns.release()


class Async(_TakingTurns, redis.asyncio.Redis):  # type: ignore[misc]
    pass


class Cluster(redis.RedisCluster):
    """A new client asks the first primary for the table of commands. That one may be down, and any node will do."""

    def command(self, **options: Any) -> Any:
        for node in self.get_nodes():
            with suppress(redis.ConnectionError, redis.TimeoutError):
                return super().command(target_nodes=node)
        return super().command(**options)

    def determine_slot(self, *args: Any) -> int | None:
        keys = _streams_read(args)
        return self.keyslot(keys[0]) if keys else super().determine_slot(*args)


class AsyncCluster(_TakingTurns, redis.asyncio.RedisCluster):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.commands_parser = _CommandsOfAnyNode(self)

    async def execute_command(self, *args: Any, **options: Any) -> Any:
        """Until it has the map of slots, redis-py takes a command to have no key, and picks any node for it."""
        if not self.get_default_node():
            await self.initialize()
        return await super().execute_command(*args, **options)


class _CommandsOfAnyNode(AsyncCommandsParser):
    def __init__(self, cluster: AsyncCluster) -> None:
        super().__init__()
        self._cluster = cluster

    async def initialize(self, node: Any = None) -> None:
        for each in self._cluster.get_nodes():
            with suppress(redis.ConnectionError, redis.TimeoutError):
                await super().initialize(each)
                return
        await super().initialize(node)

    async def get_keys(self, *args: Any) -> tuple[str, ...] | None:
        return _streams_read(args) or await super().get_keys(*args)
