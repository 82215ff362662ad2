"""A whole venue over WebSockets on loopback, beside a bare relay and a stock group_send."""

import json
import os
import statistics
import subprocess
import tempfile
import threading
import time
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from exchange.engine.commands import SetReferences
from exchange.engine.units import SCALE
from tests.benchmarks import flow, scale
from tests.benchmarks.wires import Wire, Wires, frame, run_bare
from tests.support.floor import GOLD
from tests.support.venue import ZARABA, Venue, environment

ROUNDS, ORDERS_A_ROUND, SOCKETS, WINDOW = 3, 20_000, 8, 100
OFFERED, LATENCY_S = 1_000, 3
WATCHERS, WATCH_S = 1_000, 3
USERS = ["trader1", "trader2"] * (SOCKETS // 2)
RESTING = int(os.environ.get("ZARABA_BENCH_RESTING", "0"))
OPEN_UP = """
RateLimit.objects.update(messages_a_second=10**6)
RateLimit.objects.create(user="maker", messages_a_second=1000, burst=10_000)
from zaraba.demo import setup
for account in Account.objects.filter(code__in=["ALPHA-1", "BETA-1"]):
    setup.fund(account, setup.BOTS_FUNDS, User.objects.get(username="staff"))
PositionLimit.objects.all().delete()
print("done")
"""
_rounds = count()


def flows_of(size):
    """The engine's flow, in which a cancel goes by the socket that its order went by. Each call has new ids."""
    prefix, flows, owner = next(_rounds), [[] for _ in range(SOCKETS)], {}
    for number, (action, _, key, buying, price, quantity, fak) in enumerate(flow.seeded(size)):
        message = {"op": action, "client_order_id": f"{prefix}-{key}"}
        if action == "new":
            message |= {"symbol": GOLD, "side": "buy" if buying else "sell", "price": str(price), "quantity": quantity}
            message |= {"condition": "FAK"} if fak else {}
        flows[owner.setdefault(key, number % SOCKETS)].append(frame(json.dumps(message)))
    return flows


@contextmanager
def run_venue():
    with tempfile.TemporaryDirectory() as folder:
        venue = Venue(Path(folder, "venue"), "--no-bots")
        try:
            venue.start().run(OPEN_UP)
            venue.journal.append(SetReferences("", "", {GOLD: flow.REFERENCE * SCALE}))
            for commands in scale.preload(RESTING) if RESTING else ():
                venue.journal.append(*commands)
                while (
                    venue.journal.head() - int(venue.journal.redis.hget(venue.journal.keys.readers, "meter")) > 50_000
                ):
                    time.sleep(0.1)
            venue.quiet()
            yield venue
        finally:
            venue.kill()


def connect(venue, users):
    tokens = {user: venue.login(user)["token"] for user in set(users)}
    return Wires(Wire(venue.port, "/ws/v1/", tokens[user]) for user in users)


def orders(venue):
    rates, sustained, bare_rates, latencies, bare_latencies = [], [], [], [], []
    with run_bare(synced=True) as port, closing(connect(venue, USERS)) as ours:
        bare = Wires(Wire(port, "/relay/") for _ in USERS)
        for _ in range(ROUNDS):
            flows = flows_of(ORDERS_A_ROUND)
            bare_rates.append(ORDERS_A_ROUND / bare.flat_out(flows, WINDOW)[0])
            start = time.perf_counter()
            seconds, answers = ours.flat_out(flows, WINDOW)
            venue.quiet()
            sustained.append(ORDERS_A_ROUND / (time.perf_counter() - start))
            rates.append(ORDERS_A_ROUND / seconds)
            refusals = {json.loads(each).get("reason") for each in answers} - {None, "unknown_order"}
            assert not refusals, refusals
            flows = flows_of(OFFERED * LATENCY_S)
            bare_latencies += bare.at_rate(flows, OFFERED)
            latencies += ours.at_rate(flows, OFFERED)
        flooded = under_attack(venue, ours)
    rate, bare_rate, median = map(statistics.median, (rates, bare_rates, latencies))
    yield "socket_orders_per_s", rate, f"acknowledged, over {SOCKETS} sockets with {WINDOW} unanswered each"
    yield "relay_orders_per_s", bare_rate, "a bare Daphne and synced stream relay"
    yield "socket_vs_relay", rate / bare_rate, "reach 0.6"
    yield "sustained_orders_per_s", statistics.median(sustained), "until recorder, clearing and meter have them too"
    for name, share in (("p50", 0.5), ("p99", 0.99), ("p999", 0.999)):
        yield f"latency_{name}_ms", sorted(latencies)[int(share * len(latencies))], f"at {OFFERED:,} orders a second"
    yield "latency_vs_relay", median / statistics.median(bare_latencies), "medians; reach 1.5 or less"
    yield "latency_flooded_p50_ms", statistics.median(flooded), "beside a client that floods and never reads"


def under_attack(venue, ours):
    attacking = True

    def flood():
        while attacking:
            with suppress(OSError), closing(connect(venue, ["maker"])) as wires:
                wires.all[0].socket.settimeout(0.5)
                while attacking:
                    wires.all[0].send([frame('{"op": "ping"}')] * 1000)

    attacker = threading.Thread(target=flood)
    attacker.start()
    try:
        return ours.at_rate(flows_of(OFFERED * LATENCY_S), OFFERED)
    finally:
        attacking = False
        attacker.join()


def frames_a_second(watchers, change, word):
    """The book changes whenever half of the watchers have heard of the last change, so that neither side idles."""
    heard, changes, start = 0, 0, time.perf_counter()
    while (seconds := time.perf_counter() - start) < WATCH_S:
        if heard >= (changes - 0.5) * WATCHERS:
            change(changes := changes + 1)
        heard += sum(word in text for _, texts in watchers.receive(0.1) for text in texts)
    return heard / seconds


def fan_out(venue):
    with closing(connect(venue, ["trader1"] * WATCHERS)) as watchers, closing(connect(venue, ["trader2"])) as mover:
        order = {"symbol": "GLDD", "client_order_id": "moving"}
        for wire in watchers.all:
            wire.send([frame(json.dumps({"op": "subscribe", "topic": "book", "symbol": "GLDD"}))])
        mover.all[0].send([frame(json.dumps({"op": "new", "side": "buy", "price": 21500, "quantity": 1, **order}))])
        while not any(b'"21500"' in text for text in watchers.all[-1].receive()):
            pass

        def amend(number):
            mover.all[0].send(
                [frame(json.dumps({"op": "amend", "client_order_id": "moving", "quantity": 2 + number % 99}))]
            )

        ours = frames_a_second(watchers, amend, b"book_update")
    with run_bare(synced=False) as port, closing(Wires(Wire(port, "/group/") for _ in range(WATCHERS))) as watchers:
        message = frame(json.dumps({"frame": '{"type":"book_update"' + " " * 100 + "}"}))
        theirs = frames_a_second(watchers, lambda number: watchers.all[0].send([message]), b"book_update")
    yield "fanout_frames_per_s", ours, f"to {WATCHERS:,} sockets; conflation caps it at 40 a socket"
    yield "group_send_frames_per_s", theirs, "a stock consumer on channels_redis"
    yield "fanout_vs_group_send", ours / theirs, "reach 3.0"


def take_over(venue):
    standby = subprocess.Popen([*ZARABA, "worker", "--data", venue.folder.path], env=environment())
    try:
        time.sleep(3 + RESTING / 50_000)  # Until it has loaded the state.
        api, start = venue.api(), time.perf_counter()
        venue.leader().suspend()
        assert api.order("GLDD", "buy", 21500).is_success
        yield "standby_takeover_s", time.perf_counter() - start, "from freezing the worker to an answer; reach under 5"
    finally:
        standby.kill()


def run():
    with run_venue() as venue:
        yield from orders(venue)
        yield from fan_out(venue)
        yield from take_over(venue)
