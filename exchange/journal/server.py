"""Connecting to Redis or Valkey, alone, under Sentinel or as a cluster, and what the journal needs of it."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import redis
import redis.asyncio
import redis.asyncio.cluster
import redis.asyncio.retry
import redis.cluster
import redis.retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisClusterException

from exchange.journal import clients, connections
from exchange.journal.address import Address, Node, parse_address
from exchange.journal.primary import Primary, client_of

OPTIONS: dict[str, Any] = {"protocol": 2, "socket_timeout": 10, "socket_connect_timeout": 2}
"""Every blocking read is far shorter than the timeout. The clients never retry: that could append a command twice."""
UNREACHABLE = (redis.RedisError, RedisClusterException, OSError)
"""What a call raises when Redis is down, still loading, or cannot write."""
REQUIRED = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}
OLDEST, OLDEST_WITH_WAITAOF = (7, 0), (7, 2)
CONNECTIONS = 50
"""To a server, for each client. A caller who finds them all in use waits for one."""
_UNBOUNDED = 2**31

Vet = Callable[[Any], None]
_vets: dict[str, Vet] = {}


@cache
def _primary(url: str) -> Primary:
    return Primary(parse_address(url))


def vet_servers(url: str, vet: Vet) -> None:
    """From now on, a blocking client gives `vet` a client of each server that it connects to, before any command."""
    _vets[url] = vet


def _vet(url: str, connection: Any) -> None:
    if vet := _vets.get(url):
        address = _primary(url).address
        node = Node(connection.host, connection.port) if address.nodes else None
        with client_of(address, node) as client:
            vet(client)


def _greet(url: str, connection: Any) -> None:
    connection.on_connect()
    _vet(url, connection)


def connect(url: str) -> Any:
    """A client that follows failovers by itself."""
    primary = _primary(url)
    address = primary.address
    options = {
        **OPTIONS,
        "max_connections": CONNECTIONS,
        "timeout": OPTIONS["socket_timeout"],
        "retry": redis.retry.Retry(NoBackoff(), 0),
        "connection_class": connections.Tls if address.tls else connections.Tcp if address.nodes else connections.Unix,
        **address.options,
        **address.pool_options,
    }
    if not address.nodes or not primary.find().clustered:
        pool = redis.BlockingConnectionPool(
            primary=primary if address.nodes else None, redis_connect_func=partial(_greet, url), **options
        )
        return redis.Redis.from_pool(pool)
    options.pop("db", None)  # A node refuses any but 0, so the search has checked it.
    client = clients.Cluster(
        startup_nodes=[redis.cluster.ClusterNode(*node) for node in primary.nodes()],
        dynamic_startup_nodes=False,
        require_full_coverage=False,
        connection_pool_class=redis.BlockingConnectionPool,
        redis_connect_func=partial(_vet, url),
        **options,
    )
    primary.learn(_nodes_of(client))
    return client


def connect_async(url: str, like: Any) -> Any:
    """`like` is what `connect` gave for this URL."""
    address = _primary(url).address
    client: Any
    if isinstance(like, redis.RedisCluster):
        nodes = dict.fromkeys([*_nodes_of(like), *address.nodes])
        client = clients.AsyncCluster(
            startup_nodes=[redis.asyncio.cluster.ClusterNode(*node) for node in nodes],
            dynamic_startup_nodes=False,
            require_full_coverage=False,
            max_connections=_UNBOUNDED,
            ssl=address.tls,
            **_async_options(address),
        )
    else:
        pool = redis.asyncio.ConnectionPool(
            connection_class=_async_kind(address),
            primary=_primary(url) if address.nodes else None,
            max_connections=_UNBOUNDED,
            **_async_options(address),
        )
        client = clients.Async.from_pool(pool)
    limits = {"max_connections": CONNECTIONS, "timeout": OPTIONS["socket_timeout"], **address.pool_options}
    client.take_turns(at_once=limits["max_connections"], wait_s=limits["timeout"])
    return client


def connection_async(url: str, like: Any, key: str) -> Any:
    """One connection to the holder of this key, with no timer on its reads. Call its `connect` before each use."""
    address = _primary(url).address
    options = _async_options(address) | {"socket_timeout": None}
    if isinstance(like, redis.RedisCluster):
        node = like.get_node_from_key(key)
        return _async_kind(address)(host=node.host, port=node.port, **options)
    return _async_kind(address)(primary=_primary(url) if address.nodes else None, **options)


def _async_kind(address: Address) -> Any:
    return connections.AsyncTls if address.tls else connections.AsyncTcp if address.nodes else connections.AsyncUnix


def _async_options(address: Address) -> dict[str, Any]:
    return {**OPTIONS, "retry": redis.asyncio.retry.Retry(NoBackoff(), 0), **address.options}


def _nodes_of(cluster: Any) -> list[Node]:
    return [Node(node.host, node.port) for node in cluster.get_nodes()]


def whereabouts(url: str, client: Any, key: str) -> object:
    """It changes when this process learns that another server holds the key. It asks no server."""
    place = _primary(url).place
    return client.get_node_from_key(key).name if place and place.clustered else place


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
    if (policy := info.get("maxmemory_policy", "not given")) != "noeviction":
        yield f"maxmemory-policy is {policy}, and must be noeviction"
    try:
        found = server.config_get(*REQUIRED)
    except redis.ResponseError:
        yield "it does not allow CONFIG GET, so its syncing cannot be checked"
        return
    for name, wanted in REQUIRED.items():
        if name not in found:
            yield f"CONFIG GET does not give {name}, which must be {wanted}"
        elif found[name] != wanted:
            yield f"{name} is {found[name]}, and must be {wanted}"
