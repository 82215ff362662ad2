"""Which server is the primary now, by the word of the sentinels or of the servers themselves."""

import logging
import os
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from exchange.journal.address import Address, Node

log = logging.getLogger(__name__)

ASK_WITHIN_S = 2
CHECK_EVERY_S = 1.0
"""A demoted primary still answers reads, and a deposed one writes too, so no error need tell of a failover."""
TRUSTED_FOR_S = 3.0
REPLICA_REMEMBERED_S = 60.0
"""One that has left a healthy primary for longer is somebody's copy, and no successor."""


class Place(NamedTuple):
    node: Node
    run_id: str = ""
    """It tells apart two servers that have had one address."""
    clustered: bool = False


def client_of(address: Address, node: Node | None, **more: Any) -> Any:
    """A client of this very node, or of the Unix socket, for a question or two."""
    timeouts = {"socket_timeout": ASK_WITHIN_S, "socket_connect_timeout": ASK_WITHIN_S}
    options = {"protocol": 2, **timeouts, **address.options, "retry": Retry(NoBackoff(), 0), **more}
    if node is None:
        options["connection_class"] = redis.UnixDomainSocketConnection
    else:
        options |= {"connection_class": redis.SSLConnection if address.tls else redis.Connection, **node._asdict()}
    return redis.Redis.from_pool(redis.ConnectionPool(**options))


class Primary:
    """All of a process's connections share one, so that none reads from a server that another has left."""

    def __init__(self, address: Address) -> None:
        self.address = address
        self.place: Place | None = None
        self._learnt: dict[Node, float] = {}
        self._outcome: Place | str = ""
        """Of the last search: the primary, or why there is none."""
        self._checked_at = 0.0
        self._doubted = True
        self._unlock()
        os.register_at_fork(after_in_child=self._unlock)

    def _unlock(self) -> None:
        self._finding, self._checking = threading.Lock(), False

    def trusted(self) -> Place | None:
        """The primary, unless it must be found first. This never waits."""
        age_s = time.monotonic() - self._checked_at
        if self._doubted or (age_s > TRUSTED_FOR_S and not self._checking):
            return None
        if age_s > CHECK_EVERY_S and not self._checking:
            self._checking = True
            threading.Thread(target=self._check, daemon=True).start()
        return self.place

    def doubt(self) -> None:
        self._doubted = True

    def find(self) -> Place:
        asked_at = time.monotonic()
        with self._finding:
            # Those who waited for another thread's search share its outcome, or each would wait out a dead node.
            if self._checked_at < asked_at:
                self._search()
            if isinstance(self._outcome, str):
                raise redis.ConnectionError(self._outcome)
            return self._outcome

    def nodes(self) -> list[Node]:
        """Those of the URL, and then those that servers have named."""
        return list(dict.fromkeys([*(() if self.address.service else self.address.nodes), *self._learnt]))

    def learn(self, nodes: list[Node]) -> None:
        now = time.monotonic()
        kept = {node: at for node, at in self._learnt.items() if now - at < REPLICA_REMEMBERED_S}
        self._learnt = kept | dict.fromkeys(nodes, now)

    def _check(self) -> None:
        with suppress(redis.ConnectionError):
            self.find()
        self._checking = False

    def _search(self) -> None:
        faults: list[str] = []
        place = self._by_sentinels(faults) if self.address.service else self._by_servers(faults)
        self._outcome = place or f"No primary was found: {'; '.join(faults)}"
        if place:
            if self.place and place.node != self.place.node and not place.clustered:
                log.warning("Redis's primary is now %s, and was %s", place.node, self.place.node)
            self.place, self._doubted = place, False
        self._checked_at = time.monotonic()

    def _by_servers(self, faults: list[str]) -> Place | None:
        """A primary is kept for as long as it is one."""
        asked: set[Node] = set()
        if self.place and (place := self._follow(self.place.node, asked, faults)):
            return place
        found: dict[str, Place] = {}
        for node in self.nodes():
            if place := self._follow(node, asked, faults):
                if place.clustered:
                    return place
                found.setdefault(place.run_id, place)
        if len(found) > 1:
            rivals = " and ".join(str(place.node) for place in found.values())
            faults.append(f"{rivals} each claim to be it. Make all but the right one its replicas")
            return None
        return next(iter(found.values()), None)

    def _by_sentinels(self, faults: list[str]) -> Place | None:
        """The sentinel that knows of the latest failover is right. With none, the last primary serves on."""
        views = []
        for node in self.address.nodes:
            try:
                views.append(self._ask_sentinel(node))
            except (redis.RedisError, OSError) as error:
                faults.append(f"sentinel {node}: {error}")
        if views:
            return self._follow(max(views)[1], set(), faults)
        return self._follow(self.place.node, set(), faults) if self.place else None

    def _ask_sentinel(self, node: Node) -> tuple[int, Node]:
        service, login = self.address.service, {"username": None, "password": None, **self.address.sentinel_login}
        with client_of(self.address, node, db=0, **login) as sentinel:
            named = sentinel.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", service)
            if not named:
                raise redis.ResponseError(f"it knows no service {service}")
            state = sentinel.execute_command("SENTINEL", "MASTER", service)
        epoch = state[b"config-epoch"] if isinstance(state, dict) else state[state.index(b"config-epoch") + 1]
        return int(epoch), Node(named[0].decode(), int(named[1]))

    def _follow(self, node: Node, asked: set[Node], faults: list[str]) -> Place | None:
        """From a replica to the server that it names, until one is a primary. Any node of a cluster will do."""
        while node not in asked:
            asked.add(node)
            try:
                with client_of(self.address, node) as client:
                    info = client.info()
            except (redis.RedisError, OSError) as error:
                faults.append(f"{node}: {error}")
                return None
            if info.get("cluster_enabled"):
                return Place(node, clustered=True)
            if "role" not in info:
                faults.append(f"{node} is a sentinel, so REDIS_URL must start with redis+sentinel://")
                return None
            if info["role"] == "master":
                replicas = [info.get(f"slave{number}") for number in range(info.get("connected_slaves", 0))]
                self.learn([node, *(Node(str(each["ip"]), each["port"]) for each in replicas if each)])
                return Place(node, str(info.get("run_id", node)))
            replica, node = node, Node(str(info["master_host"]), info["master_port"])
            faults.append(f"{replica} is a replica of {node}")
        return None
