import json
import re
import subprocess

import httpx
import pytest

from tests.support.services import eventually, free_ports, hosts_of, run_cluster, run_node
from tests.support.venue import ZARABA, environment, new_order, receive, send, zaraba

UNDERLYINGS = "GLD,PLT"
GOLD, PLATINUM = "GLD-202706", "PLT-202706"


@pytest.fixture
def cluster(tmp_path):
    with run_cluster(tmp_path, "--cluster-require-full-coverage", "no") as running:
        yield running


@pytest.fixture
def run_role():
    processes = []

    def start(venue, *arguments):
        command = [*ZARABA, *map(str, arguments), "--data", venue.folder.path]
        processes.append(subprocess.Popen(command, env=environment(**venue.env)))

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_two_web_processes_and_two_partitions_trade_on_a_cluster_and_move_to_one_machine(
    new_venue, cluster, postgres, run_role, tmp_path
):
    (_, nodes), layout = cluster, {"ZARABA_PARTITIONS": "white=PLT"}
    url = f"redis://{hosts_of(*nodes[:2])}"
    venue = new_venue("--no-bots", "--paused", env={"REDIS_URL": url, "DATABASE_URL": postgres.url, **layout})
    [port] = free_ports(1)
    run_role(venue, "web", "--port", port)
    one, two = venue.api("trader1"), venue.api("trader2")
    two.base_url = f"http://127.0.0.1:{port}/api/v1"
    eventually(lambda: answers(two))
    venue.quiet()
    assert [bool(node.keys("*:events")) for node in nodes] == [False, True, True]
    nodes[0].process.kill()  # The URL's first node is needed neither by running roles nor by new commands.

    with venue.socket("trader1") as socket:
        send(socket, "subscribe", topic="account")
        start = receive(socket, "account")["sequences"]
        for symbol, price in ((GOLD, 21795), (PLATINUM, 8750)):
            send(socket, "new", **new_order(symbol, "sell", price, 3, client_order_id=symbol))
            receive(socket, "order")
            assert two.get(f"/book/{symbol}").json()["asks"] == [[str(price), 3]]
            assert two.order(symbol, "buy", price, 2).json()["status"] == "filled"
            assert receive(socket, "fill")["symbol"] == symbol
        send(socket, "new", **new_order(PLATINUM, "buy", 8700, client_order_id="hasty"))
        send(socket, "cancel", client_order_id="hasty")
        assert [receive(socket, "order", "rejected")["status"] for _ in range(2)] == ["open", "cancelled"]
        send(socket, "subscribe", topic="account", after=start)
        assert [receive(socket, "fill")["partition"] for _ in range(2)] == ["main", "white"]
    assert one.order(PLATINUM, "buy", 8700, client_order_id=GOLD).json()["reason"] == "duplicate_order"
    assert one.delete("/orders/never").json()["reason"] == "unknown_order"
    first = one.get("/fills", params={"limit": 1}).json()
    second = one.get("/fills", params={"limit": 1, "cursor": first["next"]}).json()
    assert ({page["items"][0]["symbol"] for page in (first, second)}, second["next"]) == ({GOLD, PLATINUM}, None)
    assert one.post("/mass-cancel", json={}).json() == {"cancelled": 2}

    allotment = {"client_order_id": "back", "source": "white", "target": "main", "amount": 1_250_000_000}
    assert two.post("/allotments", json=allotment).json()["reason"] == "insufficient_margin"
    for _ in ("once", "again"):
        assert two.post("/allotments", json=allotment | {"client_order_id": "some", "amount": 10**9}).is_success
    assert (
        "Done"
        in venue.signed_in("trader1").submit("/account/partitions/", source="main", target="white", amount="1,000").text
    )
    venue.move_to("15:45")
    venue.move_to("08-10T09:00")
    margin = two.get("/margin").json()
    assert margin["cash"] == two.get("/statements/2026-08-07").json()["cash"]
    assert 249_000_000 < int(margin["partitions"]["white"]["cash"]) <= 250_000_000
    assert venue.verify().returncode == 0
    metrics = venue.api("staff").get(f"{venue.url}/metrics").text
    assert 'zaraba_worker_up{partition="white"} 1.0' in metrics
    eventually(
        lambda: len(set(re.findall(r'process="([^"]+)"', venue.api("staff").get(f"{venue.url}/metrics").text))) == 2
    )

    one.order(PLATINUM, "buy", 8745, client_order_id="kept")
    assert zaraba("backup", tmp_path / "backup.zip", "--data", venue.folder.path, **venue.env).returncode == 0
    assert "ZARABA_PARTITIONS" in zaraba("restore", tmp_path / "backup.zip", "--data", tmp_path / "venue1").stderr
    assert zaraba("restore", tmp_path / "backup.zip", "--data", tmp_path / "venue1", **layout).returncode == 0
    venue.kill()
    moved = new_venue("--no-bots", "--web-processes", "2", env={"DATABASE_URL": "", **layout})
    assert moved.api("trader2").order(PLATINUM, "sell", 8745).json()["status"] == "filled"
    assert moved.api("trader1").position(PLATINUM) == -1
    moved.quiet()
    assert moved.verify().returncode == 0


def answers(api):
    try:
        return api.get("/margin").is_success
    except httpx.TransportError:
        return False


@pytest.mark.parametrize(
    ("options", "fault"),
    [(["--appendfsync", "everysec"], "appendfsync is everysec"), (["--maxmemory-policy", "allkeys-lru"], "noeviction")],
    ids=["sync", "eviction"],
)
def test_a_redis_that_could_lose_orders_is_refused_unless_the_operator_insists(tmp_path, options, fault):
    [port] = free_ports(1)
    with run_node(tmp_path / "node", port, *options):
        env = {"REDIS_URL": f"redis://127.0.0.1:{port}", "ZARABA_UNDERLYINGS": "GLD", "ZARABA_JSON_LOGS": "yes"}
        refused = zaraba("serve", "--data", tmp_path / "venue", "--port", 0, **env)
        assert (refused.returncode, fault in refused.stderr) == (1, True)
        if "everysec" in options:
            warned = zaraba("prepare", "--data", tmp_path / "venue", ZARABA_REDIS_UNSAFE="yes", **env)
            line = json.loads(warned.stderr)
            assert (warned.returncode, line["level"], line["role"], fault in line["message"]) == (
                0,
                "WARNING",
                "prepare",
                True,
            )
