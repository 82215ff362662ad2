"""Connecting to Redis or Valkey, alone or as a cluster, and what the journal needs of it."""

from collections.abc import Iterator
from typing import Any

import redis
import redis.asyncio
import redis.asyncio.retry
import redis.retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException

OPTIONS: dict[str, Any] = {"protocol": 2, "socket_timeout": 10, "socket_connect_timeout": 2}
"""Every blocking read is far shorter than the timeout. The clients never retry: that could append a command twice."""
UNREACHABLE = (redis.RedisError, RedisClusterException, OSError)
"""What a call raises when Redis is down, still loading, or cannot write."""
REQUIRED = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}
OLDEST, OLDEST_WITH_WAITAOF = (7, 0), (7, 2)


def connect(url: str) -> Any:
    retry = redis.retry.Retry(NoBackoff(), 0)
    client: Any = redis.Redis.from_url(url, retry=retry, **OPTIONS)
    if url.startswith("unix:") or not client.info("cluster").get("cluster_enabled"):
        return client
    client.close()
    return redis.RedisCluster.from_url(url, retry=retry, require_full_coverage=False, **OPTIONS)


def connect_async(url: str, like: Any) -> Any:
    """`like` is what `connect` gave for this URL."""
    retry = redis.asyncio.retry.Retry(NoBackoff(), 0)
    if isinstance(like, redis.RedisCluster):
        return redis.asyncio.RedisCluster.from_url(url, retry=retry, require_full_coverage=False, **OPTIONS)
    return redis.asyncio.Redis.from_url(url, retry=retry, **OPTIONS)


def holder_of(client: Any, key: str) -> Any:
    """A client of the one server that holds this key."""
    if isinstance(client, redis.RedisCluster):
        return client.get_redis_connection(client.get_node_from_key(key))
    return client


def faults(server: Any, replicas: int) -> Iterator[str]:
    """Why this server could lose an acknowledged order."""
    info, oldest = server.info(), OLDEST_WITH_WAITAOF if replicas else OLDEST
    if tuple(map(int, str(info["redis_version"]).split(".")[:2])) < oldest:
        yield f"it is version {info['redis_version']}, and must be {oldest[0]}.{oldest[1]} or later"
    if info["maxmemory_policy"] != "noeviction":
        yield f"maxmemory-policy is {info['maxmemory_policy']}, and must be noeviction"
    try:
        found = server.config_get(*REQUIRED)
    except redis.ResponseError:
        yield "it does not allow CONFIG GET, so its syncing cannot be checked"
        return
    for name, wanted in REQUIRED.items():
        if found.get(name, wanted) != wanted:
            yield f"{name} is {found[name]}, and must be {wanted}"
