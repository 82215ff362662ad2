"""What REDIS_URL says. An error never quotes the URL, which may hold a password."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

import redis
from redis.connection import parse_url

SCHEMES = ("redis", "rediss", "redis+sentinel", "rediss+sentinel", "unix")
PORT, SENTINEL_PORT = 6379, 26379
SENTINEL_FORM = "redis+sentinel://host:port,host:port/service/db"
POOL_OPTIONS = ("max_connections", "timeout")


class BadAddress(ValueError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"REDIS_URL {fault}")


class Node(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Address:
    nodes: tuple[Node, ...]
    """The sentinels if there is a `service`, and none for a Unix socket."""
    tls: bool
    service: str
    options: dict[str, Any] = field(repr=False)
    """For a connection to a server."""
    pool_options: dict[str, Any]
    sentinel_login: dict[str, str] = field(repr=False)


def parse_address(url: str) -> Address:
    scheme, separator, rest = url.partition("://")
    scheme = scheme.lower()
    if not separator or scheme not in SCHEMES:
        raise BadAddress(f"must start with one of {', '.join(f'{each}://' for each in SCHEMES)}")
    if "#" in rest:
        raise BadAddress("has a #. In a password, write it as %23")
    rest, _, query_text = rest.partition("?")
    authority, _, path = rest.partition("/")
    login, at, hosts = authority.rpartition("@")
    query = dict(parse_qsl(query_text, keep_blank_values=True))
    if scheme == "unix":
        return _address(f"unix://{authority}/{path}", query, nodes=())

    parts = [part for part in path.split("/") if part]
    service, sentinel_login = "", {}
    if scheme.endswith("+sentinel"):
        if not hosts or not parts:
            raise BadAddress(f"names no {'service' if hosts else 'sentinel'}. The form is {SENTINEL_FORM}")
        service = unquote(parts.pop(0))
        sentinel_login = {
            name: query.pop(f"sentinel_{name}") for name in ("username", "password") if f"sentinel_{name}" in query
        }
    texts = hosts.split(",") if hosts else ["localhost"]
    nodes = tuple(_node(text, number, SENTINEL_PORT if service else PORT) for number, text in enumerate(texts, 1))
    if len(parts) > 1 or not all(part.isdecimal() for part in parts):
        raise BadAddress(f"may have only a database's number after its {'service' if service else 'hosts'}")
    plain = f"{scheme.removesuffix('+sentinel')}://{login}{at}/{''.join(parts)}"
    return _address(plain, query, nodes=nodes, service=service, sentinel_login=sentinel_login)


def _node(text: str, number: int, default_port: int) -> Node:
    try:
        found = urlsplit(f"//{text}")
        host, port = unquote(found.hostname or "localhost"), found.port
        if text and port != 0 and " " not in host:
            return Node(host, port or default_port)
    except ValueError:
        pass
    raise BadAddress(
        f"is wrong at node {number}: it must be host or host:port, with a port from 1 to 65535. "
        "In a password, write / as %2F and ? as %3F"
    )


def _address(
    plain: str,
    query: dict[str, str],
    *,
    nodes: tuple[Node, ...],
    service: str = "",
    sentinel_login: dict[str, str] | None = None,
) -> Address:
    """redis-py reads the login, the database and the options, from the URL without its nodes."""
    try:
        options = parse_url(f"{plain}?{urlencode(query)}")
    except ValueError as error:
        raise BadAddress(f"has a bad option. {error}") from None
    kind = options.pop("connection_class", redis.Connection)
    pool_options = {name: options.pop(name) for name in POOL_OPTIONS if name in options}
    try:
        kind(**options)
    except (TypeError, redis.RedisError) as error:
        raise BadAddress(f"has an option that does not fit it: {str(error).rpartition('() ')[2]}") from None
    return Address(nodes, kind is redis.SSLConnection, service, options, pool_options, sentinel_login or {})
