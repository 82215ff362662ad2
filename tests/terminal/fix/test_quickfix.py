import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.services import eventually
from tests.support.venue import environment
from tests.terminal.fix.peer import Peer, order, stamp
from tests.terminal.fix.test_orders import cancel, change

SYMBOL = "GLD-202706"


class Broker:
    def __init__(self, venue, folder):
        self.log, self.seen = folder / "said", 0
        self.command = [sys.executable, "-P", Path(__file__).with_name("initiator.py"), folder, str(venue.fix_port)]
        self.env = environment(TOKEN=venue.login("trader1")["token"])

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=log, env=self.env, text=True)
        self.hears("logon")

    def send(self, kind, body):
        print(f"35={kind}|{body}", file=self.process.stdin, flush=True)

    def hears(self, way, *fields):
        """The next line of that kind must have these fields."""

        def following():
            lines = self.log.read_text().split("\n")[:-1]
            return next(((at, line) for at, line in enumerate(lines) if at >= self.seen and line.startswith(way)), None)

        at, line = eventually(following, 60)
        self.seen = at + 1
        assert all(f"|{field}|" in line for field in fields), line


@pytest.fixture
def broker(new_venue, tmp_path):
    venue = new_venue("--no-bots", "--fix-port", "0")
    running = Broker(venue, tmp_path)
    yield venue, running
    running.process.kill()
    running.process.wait()


def test_quickfix_trades_is_cut_off_and_recovers_its_fills_across_a_restart(broker):
    venue, quickfix = broker
    quickfix.start()
    quickfix.send("V", f"262=m|263=1|264=5|265=1|267=2|269=0|269=1|146=1|55={SYMBOL}|")
    quickfix.hears("in", "35=W", "268=0")
    quickfix.send("D", order("q1", SYMBOL, price=21790, lots=5))
    quickfix.hears("in", "150=0")
    quickfix.hears("in", "35=X", "271=5")
    quickfix.send("V", f"262=m|263=2|264=5|267=1|269=0|146=1|55={SYMBOL}|")
    for kind, body, *answer in [
        ("G", change("q2", "q1", SYMBOL, price=21791, lots=6), "150=5", "41=q1"),
        ("D", order("q3", SYMBOL, price=21700), "150=0"),
        ("F", cancel("q4", "q3", SYMBOL), "150=4"),
        ("F", cancel("q5", "q3", SYMBOL), "35=9"),
        ("D", order("q6", SYMBOL, price="21700.5"), "150=8"),
        ("q", f"11=q7|530=1|55=GLDD|60={stamp()}|", "35=r"),
        ("AF", "584=s|585=1|55=GLDD|", "150=I", "911=0"),
        ("V", "262=n|263=0|264=1|267=1|269=0|146=1|55=NOPE|", "35=Y"),
    ]:
        quickfix.send(kind, body)
        quickfix.hears("in", *answer)
    venue.api("trader2").order(SYMBOL, "sell", 21791, 1)
    quickfix.hears("in", "150=F", "14=1")
    quickfix.send("1", "112=STORED|")
    quickfix.hears("admin-in", "112=STORED")

    quickfix.process.kill()
    venue.api("trader2").order(SYMBOL, "sell", 21791, 2)
    venue.kill()
    venue.start()
    venue.api("trader2").order(SYMBOL, "sell", 21791, 3)
    quickfix.start()
    quickfix.hears("in", "150=F", "11=q2", "32=2", "14=3")
    quickfix.hears("in", "150=F", "39=2", "32=3", "14=6")
    said = quickfix.log.read_text()
    assert said.count("|150=F|") == 3
    assert "|35=3|" not in said
    assert "|141=Y|" not in said

    lost_in_a_crash(venue)


def lost_in_a_crash(venue):
    """The acceptor dies with an order in the journal and no answer sent. The resend must not run it again."""
    peer, worker = Peer(venue, "maker"), venue.role("worker")
    peer.log_on()
    peer.is_in_step()
    waiting = venue.journal.redis.xlen(venue.journal.keys.commands)
    worker.suspend()
    peer.send("D", order("m1", SYMBOL, price=21600))
    eventually(lambda: venue.journal.redis.xlen(venue.journal.keys.commands) > waiting)
    venue.role("fix").kill()
    worker.resume()
    eventually(lambda: venue.api("maker").get("/orders/m1").is_success)
    peer.connect()
    peer.log_on()
    peer.expect("35=2|7=3")
    peer.expect("35=8|150=0|11=m1")
    peer.send("D", order("m1", SYMBOL, price=21600), number=3, header=f"43=Y|122={stamp(-1)}|")
    peer.is_in_step()
    peer.socket.close()
