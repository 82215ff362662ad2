"""Silent peers and cancel on disconnect, on a venue of two partitions with short timings."""

import subprocess
import time
from contextlib import ExitStack, contextmanager
from copy import copy

import psutil
import pytest
from websockets.frames import Frame, Opcode

from exchange.journal.disconnects import Guards
from tests.support.raw_socket import RawSocket
from tests.support.services import eventually, free_ports
from tests.support.venue import ZARABA, Venue, environment, new_order, receive, send, zaraba

PING_AFTER_S, PONG_WITHIN_S, LEASE_S = 1, 3, 2


@pytest.fixture(scope="module")
def venue(tmp_path_factory, new_database):
    env = {
        "ZARABA_UNDERLYINGS": "GLD,DGOLD",
        "ZARABA_PARTITIONS": "dojima=DGOLD",
        "ZARABA_PING_AFTER_S": str(PING_AFTER_S),
        "ZARABA_PONG_WITHIN_S": str(PONG_WITHIN_S),
        "ZARABA_GUARD_LEASE_S": str(LEASE_S),
    }
    running = Venue(tmp_path_factory.mktemp("guards") / "venue", "--no-bots", env=env | new_database())
    try:
        yield running.start()
    finally:
        running.kill()


@contextmanager
def another_web_process(venue):
    other = copy(venue)
    [other.port] = free_ports(1)
    command = [*ZARABA, "web", "--data", str(venue.folder.path), "--port", str(other.port)]
    with subprocess.Popen(command, env=environment(**venue.env)) as other.process:
        try:
            eventually(
                lambda: any(each.status == "LISTEN" for each in psutil.Process(other.process.pid).net_connections())
            )
            yield other
        finally:
            other.process.kill()


def guard_and_order(socket, **account):
    send(socket, "cancel_on_disconnect", **account)
    order = new_order("GLD-202612", "buy", 21700, **account)
    send(socket, "new", **order)
    assert (receive(socket)["type"], receive(socket)["status"]) == ("done", "open")
    return order["client_order_id"]


def open_orders(venue, user="trader1"):
    venue.quiet()
    return {each["client_order_id"] for each in venue.api(user).get("/orders").json()["items"]}


def guards_left(venue):
    """The fewest and the most that a partition has."""
    counts = [journal.redis.zcard(f"{journal.keys.prefix}guards") for journal in venue.journals]
    return min(counts), max(counts)


@pytest.fixture(autouse=True)
def _no_guard_outlives_its_socket(venue):
    yield
    eventually(lambda: not any(Guards(journal).beats() for journal in venue.journals))
    assert guards_left(venue) == (0, 0)


def test_a_late_pong_or_any_message_answers_a_ping_and_silence_is_given_its_whole_time(venue):
    with RawSocket(venue) as late, RawSocket(venue) as talking, RawSocket(venue) as silent:
        began = time.monotonic()
        send(silent, "ping")
        ping = late.next_frame(Opcode.PING)
        time.sleep(1.4 * PING_AFTER_S)
        late.send_frame(Frame(Opcode.PONG, ping.data))
        send(talking, "ping")
        late.send_frame(Frame(Opcode.PONG, late.next_frame(Opcode.PING).data))
        silent.next_frame(Opcode.PING)
        assert silent.next_frame(Opcode.PING) is None
        assert time.monotonic() - began >= PING_AFTER_S + PONG_WITHIN_S
        for socket in (late, talking):
            send(socket, "nothing")
            assert receive(socket)["type"] == "rejected"


def test_a_guard_fires_in_every_partition_and_after_the_orders_still_on_their_way(venue):
    with RawSocket(venue) as socket:
        guard_and_order(socket)
        assert guards_left(venue) == (1, 1)
        for _ in range(300):
            send(socket, "new", **new_order("GLD-202612", "buy", 21700))
    eventually(lambda: guards_left(venue) == (0, 0))
    assert open_orders(venue) == set()
    assert all(b"MassCancel" in each.batches(each.head() - 1)[-1].raw_records for each in venue.journals)


def test_a_guard_that_is_turned_off_fires_nothing(venue):
    with venue.socket() as socket:
        key = guard_and_order(socket)
        send(socket, "cancel_on_disconnect", enabled=False)
        assert receive(socket)["enabled"] is False
        assert guards_left(venue) == (0, 0)
    assert open_orders(venue) == {key}
    venue.api().delete(f"/orders/{key}")


def test_the_latest_guard_fires_without_waiting_for_an_older_one(venue):
    with venue.socket() as older:
        guard_and_order(older)
        with venue.socket() as later:
            guard_and_order(later)
        eventually(lambda: not open_orders(venue))


def test_guards_outlive_a_web_process_and_a_reconnected_client_keeps_its_orders(venue):
    with another_web_process(venue) as other, ExitStack() as sockets:
        guard_and_order(sockets.enter_context(other.socket("trader2")))
        unguarded = venue.api("maker").order("GLD-202612", "buy", 21700).json()["client_order_id"]
        half_open = sockets.enter_context(RawSocket(venue))
        kept = {guard_and_order(half_open), guard_and_order(sockets.enter_context(other.socket()))}
        while half_open.next_frame():
            pass
        eventually(lambda: guards_left(venue) == (2, 2))
        assert open_orders(venue) == kept

        kept.add(guard_and_order(sockets.enter_context(venue.socket())))
        other.process.kill()
        eventually(lambda: guards_left(venue) == (1, 1))
        assert [open_orders(venue, user) for user in ("trader1", "trader2", "maker")] == [kept, set(), {unguarded}]
    eventually(lambda: not open_orders(venue))


def test_a_redis_that_is_away_for_longer_than_the_lease_or_loses_a_guard_cancels_nothing(venue):
    with venue.socket() as socket:
        key, valkey = guard_and_order(socket), venue.role("valkey")
        valkey.suspend()
        time.sleep(1.2 * LEASE_S)
        valkey.resume()
        prefix = venue.journal.keys.prefix
        venue.journal.redis.delete(f"{prefix}guards", f"{prefix}guards:holders")
        eventually(lambda: guards_left(venue) == (1, 1))
        assert open_orders(venue) == {key}
    eventually(lambda: not open_orders(venue))


def test_a_web_process_that_is_restarted_leaves_no_guarded_order(venue):
    with venue.socket() as socket:
        guard_and_order(socket)
        venue.role("web").kill()
        eventually(lambda: guards_left(venue) == (0, 0))
    assert open_orders(venue) == set()


def test_a_web_process_that_is_stopped_fires_its_guards_itself(venue):
    with venue.socket() as socket:
        guard_and_order(socket)
        web = venue.role("web")
        web.terminate()
        eventually(lambda: guards_left(venue) == (0, 0))
    assert f"process {web.pid}-" not in venue.log.read_text()
    assert open_orders(venue) == set()


def test_a_timing_that_is_no_number_of_seconds_is_refused_by_name(venue):
    refused = zaraba("verify", "--data", venue.folder.path, ZARABA_GUARD_LEASE_S="0")
    assert "ZARABA_GUARD_LEASE_S must be a number of seconds" in refused.stderr
