"""A venue on an outside Redis that starts late, fails over, or is not durable."""

import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from exchange.engine.commands import Tick
from exchange.journal.streams import Journal
from tests.support.services import eventually, free_ports, hosts_of, port_of, run_node, run_pair, run_sentinel
from tests.support.venue import ZARABA, environment, zaraba
from tests.terminal.fix.peer import Peer, order

UNDERLYINGS = "GLD"
GOLD = "GLD-202706"
NO_DATABASE = f"sqlite:///{os.devnull}"


def start_role(running, tmp_path, url, *arguments):
    log = tmp_path / f"{arguments[0]}.log"
    env = environment(REDIS_URL=url, DATABASE_URL=NO_DATABASE, ZARABA_DATA=str(tmp_path / "venue"))
    process = subprocess.Popen([*ZARABA, *arguments], env=env, stderr=running.enter_context(log.open("w")))
    running.callback(process.wait)
    running.callback(process.kill)
    return process, log


def wait_until_idle_connections_are_closed(node):
    """One that is opened now outlasts all that are idle already."""
    with socket.create_connection(("127.0.0.1", port_of(node)), 30) as idle:
        assert idle.recv(1) == b""


def test_a_worker_that_starts_before_redis_still_refuses_one_that_could_lose_orders(tmp_path):
    [port] = free_ports(1)
    with ExitStack() as running:
        worker, log = start_role(running, tmp_path, f"redis://127.0.0.1:{port}", "worker")
        eventually(lambda: "Waiting for Redis" in log.read_text())
        node = running.enter_context(run_node(tmp_path / "node", port, "--appendfsync", "everysec"))
        assert (worker.wait(30), "appendfsync is everysec" in log.read_text(), node.keys()) == (1, True, [])


def test_a_worker_commits_nothing_to_a_new_primary_that_could_lose_orders(tmp_path):
    with run_pair(tmp_path) as pair, ExitStack() as running:
        journal = Journal(f"redis://{hosts_of(pair.primary)}")
        worker, log = start_role(running, tmp_path, journal.url, "worker")
        journal.append(Tick())
        eventually(journal.head)
        pair.replica.config_set("appendfsync", "no")
        pair.hand_over()
        promoted = Journal(f"redis://{hosts_of(pair.primary)}")
        head = promoted.head()
        promoted.append(Tick())
        assert (worker.wait(30), "appendfsync is no" in log.read_text(), promoted.head()) == (1, True, head)


def test_a_malformed_url_stops_a_command_with_one_line(tmp_path):
    refused = zaraba("worker", "--data", tmp_path, REDIS_URL="redis+sentinel://127.0.0.1:1", DATABASE_URL=NO_DATABASE)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "REDIS_URL names no service" in refused.stderr


def test_every_role_and_150_fix_sessions_outlast_a_failover_under_sentinel(new_venue, tmp_path):
    with (
        run_pair(tmp_path, password="p@ss") as pair,
        run_sentinel(tmp_path / "sentinel", pair.primary, "sentinel auth-pass venue p@ss", password="word") as sentinel,
        ExitStack() as running,
    ):
        [down] = free_ports(1)
        url = f"redis+sentinel://:p%40ss@127.0.0.1:{down},{hosts_of(sentinel)}/venue/2?sentinel_password=word"
        venue = new_venue("--no-bots", "--fix-port", "0", env={"REDIS_URL": url, "ZARABA_REDIS_REPLICAS": "1"})
        roles, api = venue.role_pids(), venue.api("trader1")
        peers = [Peer(venue, user) for user in ("trader1", "trader2") for _ in range(75)]
        for peer in peers:
            running.callback(peer.socket.close)
            peer.send("A", peer.credentials(interval=0))
        for peer in peers:
            peer.expect("35=A")
            peer.send("V", f"262=book|263=1|264=1|265=0|267=2|269=0|269=1|146=1|55={GOLD}|")
            peer.expect("35=W")
        assert api.order(GOLD, "buy", 21790).json()["status"] == "open"
        for peer in peers:
            peer.expect("35=W|34=3|270=21790")

        eventually(lambda: sentinel.execute_command("SENTINEL", "REPLICAS", "venue"))
        pair.kill_primary()
        peers[0].send("1", "112=MEANWHILE|")
        eventually(lambda: pair.primary.info()["role"] == "master", 60)
        # On a busy machine the new primary can miss a second's pings, and Sentinel would fail over again.
        sentinel.execute_command("SENTINEL", "SET", "venue", "down-after-milliseconds", 600_000)
        pair.start_replica(port_of(pair.replica))
        peers[0].expect("35=0|34=4|112=MEANWHILE")
        eventually(lambda: api.get(f"{venue.url}/readyz").is_success)
        peers[-1].send("D", order("after", GOLD, side=2, price=21790))
        for peer in peers[:-1]:
            peer.expect("35=W|270=")
        venue.quiet()
        assert api.position(GOLD) == 1
        assert roles <= venue.role_pids()
        assert list(pair.primary.info("keyspace")) == ["db2"]

        venue.role("fix").terminate()
        for peer in peers[:-1]:
            assert peer.expect("35=5")[58].startswith("shutting_down")


def test_an_idle_timeout_or_a_handover_fails_no_order_and_a_broken_fix_session_is_told_why(new_venue, tmp_path):
    with run_pair(tmp_path, "--timeout", 1) as pair, ExitStack() as running:
        venue = new_venue("--no-bots", "--fix-port", "0", env={"REDIS_URL": f"redis://{hosts_of(pair.primary)}"})
        roles, api = venue.role_pids(), venue.api()
        assert api.order(GOLD, "buy", 21780).status_code == 201
        wait_until_idle_connections_are_closed(pair.primary)
        assert api.order(GOLD, "buy", 21780).status_code == 201

        with ThreadPoolExecutor() as thread:
            handing_over, placed = thread.submit(pair.hand_over), 2
            while not handing_over.done():
                placed += 1
                assert api.order(GOLD, "buy", 21780).status_code == 201
            handing_over.result()
        venue.quiet()
        assert venue.query("SELECT count(*) FROM exchange_order") == [(placed,)]
        assert roles <= venue.role_pids()

        node, peer = pair.primary, Peer(venue)
        peer.log_on()
        peer.send("D", order("one", GOLD, price=21790))
        peer.expect("35=8|34=2")
        [sent] = node.keys("*:fix:*:sent")
        node.delete(sent)
        node.xadd(sent, {"sent": "damaged"}, id="2-0")
        peer.send("2", "7=2|16=2|")
        assert peer.expect("35=5|34=3")[58].startswith("internal_error")
        peer.expect_close()
        peer.socket.close()
        peer.connect()
        running.callback(peer.socket.close)
        assert peer.log_on()[34] == "4"

        node.process.kill()
        late = Peer(venue)
        running.callback(late.socket.close)
        late.send("A", late.credentials())
        assert late.expect("35=5")[58].startswith("busy")
