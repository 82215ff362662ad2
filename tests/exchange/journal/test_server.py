import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import redis

from exchange.journal import server
from exchange.journal.line import Line
from exchange.journal.streams import Journal
from tests.support.services import (
    eventually,
    free_ports,
    hosts_of,
    port_of,
    run_cluster,
    run_node,
    run_pair,
    run_sentinel,
    wait_until_in_step,
)

MANY = 150


class Clients:
    """A process's three ways to Redis."""

    def __init__(self, url, runner):
        self.journal, self.run = Journal(url), runner.run
        self.key = self.journal.keys.probe
        self.pooled, self.line = server.connect_async(url, self.journal.redis), Line(self.journal)

    def write(self):
        return [
            self.run(self.line.call("INCR", self.key)),
            self.run(self.pooled.incr(self.key)),
            self.journal.redis.incr(self.key),
        ]

    def write_in_the_end(self):
        def attempt():
            with suppress(*server.UNREACHABLE):
                return self.write()
            return None

        return eventually(attempt)[-1]

    def crowd(self):
        """More callers than a pool has connections, each holding one for a while."""
        streams = {self.journal.keys.events: "$"}

        async def all_at_once():
            return await asyncio.gather(*(self.pooled.xread(streams, block=100) for _ in range(MANY)))

        with ThreadPoolExecutor(MANY) as threads:
            blocking = list(threads.map(lambda _: self.journal.redis.xread(streams, block=200), range(MANY)))
        return blocking + self.run(all_at_once())


@pytest.fixture
def clients_of():
    made = []
    with asyncio.Runner() as runner:

        def make(url):
            made.append(Clients(url, runner))
            return made[-1]

        yield make
        for each in made:
            runner.run(each.line.close())
            runner.run(each.pooled.aclose())


def test_clients_wait_for_a_free_connection_and_notice_a_closed_one_before_they_write(tmp_path, clients_of):
    with run_node(tmp_path / "node", *free_ports(1), "--timeout", 1) as node:
        clients = clients_of(f"redis://{hosts_of(node)}")
        assert clients.write() == [1, 2, 3]
        assert clients.crowd() == [[]] * 2 * MANY
        eventually(lambda: node.info()["connected_clients"] == 1)
        assert clients.write() == [4, 5, 6]


def test_clients_follow_the_primary_from_the_one_node_that_they_were_given(tmp_path, clients_of):
    with run_pair(tmp_path) as pair:
        clients = clients_of(f"redis://{hosts_of(pair.primary)}")
        clients.write()
        pair.hand_over()
        # One that only reads gets no error from a demoted primary.
        eventually(lambda: clients.journal.redis.info()["role"] == "master")
        assert clients.write() == [4, 5, 6]
        with ThreadPoolExecutor() as thread:
            handing_over, count = thread.submit(pair.hand_over), 6
            while not handing_over.done():
                count += 1
                assert clients.run(clients.line.call("INCR", clients.key)) == count
            handing_over.result()
        pair.lose_primary()
        assert clients.write_in_the_end() == int(pair.primary.get(clients.key))

        pair.replica.replicaof("NO", "ONE")
        with pytest.raises(redis.ConnectionError, match="each claim to be it"):
            server.connect(f"redis://{hosts_of(pair.primary, pair.replica)}")
        pair.kill_primary()
        assert clients.write_in_the_end() == int(pair.primary.get(clients.key))


def test_a_cluster_needs_no_particular_node(tmp_path, clients_of):
    options = "--cluster-require-full-coverage", "no", "--repl-diskless-sync-delay", 0
    port, bus = free_ports(2)
    with (
        run_cluster(tmp_path, *options) as (url, nodes),
        run_node(tmp_path / "replica", port, "--cluster-enabled", "yes", "--cluster-port", bus, *options) as replica,
    ):
        clients = clients_of(url)
        assert clients.write() == [1, 2, 3]
        assert clients.crowd() == [[]] * 2 * MANY
        [holder] = [node for node in nodes if node.keys()]
        assert holder is not nodes[0]
        name = holder.execute_command("CLUSTER", "MYID")
        for node in nodes:
            node.execute_command("CLUSTER", "MEET", "127.0.0.1", port, bus)
        eventually(lambda: name in replica.execute_command("CLUSTER", "NODES"))
        replica.execute_command("CLUSTER", "REPLICATE", name)
        wait_until_in_step(replica)
        eventually(lambda: all(node.execute_command("CLUSTER", "REPLICAS", name) for node in nodes))

        nodes[0].process.kill()
        nodes[0].process.wait()
        blocking, stream = clients.journal.redis, {clients.journal.keys.events: 0}
        # redis-py goes back to its first node for questions, whenever it reads the map of slots.
        blocking.set_default_node(blocking.get_node("127.0.0.1", port_of(nodes[0])))
        clients.pooled.commands_parser.node = clients.pooled.get_node("127.0.0.1", port_of(nodes[0]))
        assert blocking.xread(stream) == clients.run(clients.pooled.xread(stream)) == []
        assert clients.write() == [4, 5, 6]
        assert clients_of(url).write() == [7, 8, 9]
        assert clients_of(f"redis://{hosts_of(nodes[0], holder)}/0").write() == [10, 11, 12]
        for _ in range(10):
            fresh = clients_of(url)
            assert fresh.run(fresh.pooled.incr(fresh.key, 0)) == 12

        holder.process.kill()
        replica.execute_command("CLUSTER", "FAILOVER", "TAKEOVER")
        assert clients.write_in_the_end() == int(replica.get(clients.key))


def test_a_wrong_word_about_a_sentinel_is_named(tmp_path):
    with (
        run_node(tmp_path / "node", *free_ports(1)) as node,
        run_sentinel(tmp_path / "sentinel", node) as sentinel,
    ):
        with pytest.raises(redis.ConnectionError, match="knows no service other"):
            server.connect(f"redis+sentinel://{hosts_of(sentinel)}/other")
        with pytest.raises(redis.ConnectionError, match="is a sentinel"):
            server.connect(f"redis://{hosts_of(sentinel)}")
        client = server.connect(f"redis+sentinel://{hosts_of(sentinel)}/venue")
        sentinel.process.kill()
        node.client_kill_filter(_type="normal")
        assert client.info()["tcp_port"] == port_of(node)


def test_a_setting_that_the_server_does_not_give_is_not_taken_as_safe(tmp_path, monkeypatch):
    with run_node(tmp_path / "node", *free_ports(1)) as node:
        assert list(server.faults(node, 0)) == []
        monkeypatch.setitem(server.REQUIRED, "withheld", "yes")
        assert list(server.faults(node, 0)) == ["CONFIG GET does not give withheld, which must be yes"]
