"""What can go wrong with a running venue, and clients that trade on through it."""

import asyncio
import resource
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress
from datetime import timedelta
from functools import partial
from itertools import count
from random import Random

import psutil

from exchange.engine.commands import NoteMakerChange, Tick
from exchange.engine.units import to_datetime
from exchange.journal.server import UNREACHABLE
from exchange.journal.streams import LEASE_MS
from tests.support.floor import moment_ms
from tests.support.services import eventually
from tests.support.venue import is_running
from zaraba.client import Client, Rejected

SYMBOL, MIDDLE = "GLD-202706", 21795
PATIENCE_S = 180
SLOW = NoteMakerChange("sleep", str(1.2 * LEASE_MS / 1000))


class Load(threading.Thread):
    """Two traders, each with a few orders on their way at all times."""

    def __init__(self, venue, seed):
        super().__init__(daemon=True)
        self.venue, self.random, self.ids = venue, Random(seed), count()
        self.stopping, self.finished, self.idle, self.error = False, False, 0, None
        self.placed, self.cancelled, self.fills = {}, set(), {"trader1": [], "trader2": []}

    def run(self):
        async def both():
            await asyncio.gather(*map(self._trade, self.fills))

        try:
            asyncio.run(both())
        except Exception as error:
            self.error = error

    async def _trade(self, user):
        async def hear(client):
            async for fill in client.fills():
                self.fills[user].append(fill)

        async with Client(self.venue.url, self.venue.login(user)["token"], timeout_s=PATIENCE_S) as client:
            hearing = asyncio.create_task(hear(client))
            await asyncio.gather(*(self._place(client) for _ in range(3)))
            while not self.finished:
                await asyncio.sleep(0.05)
            hearing.cancel()

    async def _place(self, client):
        while not self.stopping:
            side, price, key = (
                self.random.choice(["buy", "sell"]),
                MIDDLE + self.random.randint(-2, 2),
                str(next(self.ids)),
            )
            with suppress(Rejected):
                order = await client.place(
                    SYMBOL, side, self.random.randint(1, 3), price, client_order_id=key, condition="GTC"
                )
                self.placed[key] = order.order_id
                if self.random.random() < 0.5:
                    await client.cancel(key)
                    self.cancelled.add(key)
            await asyncio.sleep(self.random.uniform(0, 0.1))
        self.idle += 1

    def goes_on(self):
        """Wait until some more orders have been acknowledged."""
        enough = len(self.placed) + 10
        eventually(lambda: self.error or len(self.placed) >= enough, PATIENCE_S)
        assert self.error is None, repr(self.error)

    def stop_placing(self):
        self.stopping = True
        eventually(lambda: self.error or self.idle == 6, PATIENCE_S)
        assert self.error is None, repr(self.error)


class Faults:
    """With a `pair`, the venue is on that Redis, and its failovers take the place of the embedded one's faults."""

    def __init__(self, venue, postgres, seed, pair=None):
        self.venue, self.postgres, self.random, self.pair = venue, postgres, Random(seed), pair
        kills = {
            f"kill {role}": partial(self.kill, role) for role in ("recorder", "clearing", "meter", "web", "valkey")
        }
        others = (
            self.kill_leader,
            self.kill_all,
            self.freeze_leader,
            self.slow_command,
            self.stop_database,
            self.tear_journal,
            self.fill_disk,
        )
        self.by_name = kills | {fault.__name__.replace("_", " "): fault for fault in others}
        if pair:
            for name in ("kill valkey", "tear journal", "fill disk"):
                del self.by_name[name]
            self.by_name |= {
                "hand over": pair.hand_over,
                "lose primary": pair.lose_primary,
                "lose batches": self.lose_batches,
            }

    def _running(self, role):
        return eventually(lambda: self.venue.role(role))

    def _retrying(self, call):
        def attempt():
            with suppress(*UNREACHABLE):
                return call() or True
            return False

        return eventually(attempt)

    def end_the_day(self):
        """So that the next fault may meet an end of day, a snapshot or an archiving."""
        journal = self.venue.journal
        day = to_datetime(self._retrying(journal.now_ms)).date() + timedelta(1)
        while day.weekday() > 4:
            day += timedelta(1)
        self._retrying(lambda: journal.set_clock(moment_ms(f"{day}T09:00")))

    def kill(self, role):
        self._running(role).kill()

    def kill_leader(self):
        self._retrying(self.venue.leader).kill()

    def kill_all(self):
        self.venue.kill()
        self.venue.start()

    def freeze_leader(self):
        """It wakes believing that it still leads."""
        leader = self._retrying(self.venue.leader)
        leader.suspend()
        eventually(lambda: self._retrying(self.venue.leader) != leader)
        time.sleep(self.random.uniform(0, 0.3))
        leader.resume()

    def slow_command(self):
        """It outlasts the lease, for the leader and its standby alike. The venue's own workers sleep meanwhile."""
        journal = self.venue.journal
        command = [sys.executable, "-m", "tests.exchange.journal.slow_worker", journal.url, "1" if self.pair else "0"]
        with ExitStack() as running:
            for worker in eventually(self._both_workers):
                worker.suspend()
                running.callback(worker.resume)
            for _ in ("leader", "standby"):
                running.callback(running.enter_context(subprocess.Popen(command)).kill)
            self._retrying(lambda: journal.append(SLOW))
            [(last, _)] = journal.redis.xrevrange(journal.keys.commands, count=1)
            # A commit trims the commands before its last one.
            eventually(lambda: not journal.redis.xrange(journal.keys.commands, max=b"(" + last), PATIENCE_S)

    def _both_workers(self):
        workers = []
        for child in self.venue.children():
            with suppress(psutil.Error):
                if "worker" in child.cmdline() and child.ppid() == self.venue.process.pid:
                    workers.append(child)
        return workers if len(workers) == 2 else None

    def lose_batches(self):
        """The primary dies with batches that its replica never had."""
        pair, head = self.pair, self.venue.journal.keys.head
        pair.replica.config_set("masterauth", "wrong")
        pair.primary.client_kill_filter(_type="replica")
        self._retrying(lambda: self.venue.journal.append(Tick()))
        eventually(lambda: int(pair.primary.get(head)) > int(pair.replica.get(head)), PATIENCE_S)
        pair.lose_primary()
        pair.primary.config_set("masterauth", "")

    def stop_database(self):
        if self.postgres:
            self.postgres.stop()
            time.sleep(self.random.uniform(0.5, 1.5))
            self.postgres.start()
            return
        with closing(self.venue.database()) as database:
            database.execute("BEGIN EXCLUSIVE")
            time.sleep(self.random.uniform(0.5, 1.5))

    def _log_file(self):
        return max(
            (self.venue.folder.journal / "appendonlydir").glob("*.incr.aof"), key=lambda path: path.stat().st_mtime
        )

    def tear_journal(self):
        """Valkey dies having written only the start of its next transaction, here a copy of its last."""
        valkey, supervisor = self._running("valkey"), psutil.Process(self.venue.process.pid)
        supervisor.suspend()
        valkey.kill()
        eventually(lambda: not is_running(valkey))
        data = self._log_file().read_bytes()
        last = data[data.rfind(b"*1\r\n$5\r\nMULTI\r\n") :].partition(b"EXEC")[0]
        with self._log_file().open("ab") as file:
            file.write(last[: self.random.randrange(len(last) + 1)])
        supervisor.resume()

    def fill_disk(self):
        """No file may grow, for Valkey until it gives up, and for a while for those who write to SQLite."""
        writers = [self._running(role) for role in ("recorder", "clearing")]
        for writer in writers:
            writer.rlimit(resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        time.sleep(0.5)
        valkey = self._running("valkey")
        room = self._log_file().stat().st_size + self.random.randrange(2000)
        valkey.rlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        eventually(lambda: not is_running(valkey), PATIENCE_S)
        for writer in filter(is_running, writers):
            writer.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
