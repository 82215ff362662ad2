"""Who may write: workers that are slow or stuck, and histories that a failover has lost."""

import asyncio
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from exchange.engine import machine
from exchange.engine.commands import NoteMakerChange, Tick
from exchange.journal.archive import StoredSnapshot
from exchange.journal.codec import JournalError, stamp_of
from exchange.journal.gateway import Gateway
from exchange.journal.replica import Replica
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from exchange.models import ArchivedSnapshot
from exchange.recording.archivist import Archivist
from exchange.recording.reader import check_not_ahead
from exchange.recording.recorder import Recorder
from marketmaker.meter.reader import MeterReader
from tests.support.services import eventually, free_ports, run_node
from zaraba.folder import Folder


@contextmanager
def worker_process(url, replicas=0):
    command = [sys.executable, "-m", "tests.exchange.journal.slow_worker", url, str(replicas)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def leader(journal):
    return int(eventually(lambda: journal.redis.get(journal.keys.lease)).split(b":")[-2])


def origins(journal):
    return [record.origin for batch in journal.history(0, journal.head()) for record in batch.records()]


def send(journal, origin, command=None):
    journal.append(command or Tick(), origin=origin)
    eventually(lambda: origin in origins(journal))


def test_with_a_standby_a_batch_and_a_rebuild_longer_than_the_lease_commit_once(journal):
    with worker_process(journal.url), worker_process(journal.url):
        eventually(lambda: journal.redis.info()["blocked_clients"] == 2)
        send(journal, "slow", NoteMakerChange("sleep", "3.6"))
        send(journal, "broken", NoteMakerChange("break", ""))
        send(journal, "next")
    assert origins(journal) == ["slow", "broken", "next"]


def test_a_leader_that_is_alive_but_stuck_is_replaced(journal):
    with worker_process(journal.url), worker_process(journal.url):
        stuck = leader(journal)
        send(journal, "hang", NoteMakerChange("hang", str(stuck)))
        assert leader(journal) != stuck


def test_a_rebuild_that_finds_the_batch_committed_does_not_run_it_again(journal, monkeypatch):
    first, second = Worker(journal, 0), Worker(journal, 0)

    def overtaken(state, note):
        monkeypatch.undo()
        journal.redis.delete(journal.keys.lease)
        second.step(0)
        second.stop()
        raise ZeroDivisionError

    monkeypatch.setitem(machine.HANDLERS, NoteMakerChange, overtaken)
    journal.append(NoteMakerChange("", ""), origin="once")
    assert (first.step(0), first.step(0), origins(journal)) == (0, 0, ["once"])


class Fork:
    """Two servers that share the journal's first batch. What `old` takes after it, a failover to `new` loses."""

    def __init__(self, running, path):
        ports = free_ports(2)
        self.primary = running.enter_context(run_node(path / "old", ports[0], "--repl-diskless-sync-delay", 0))
        self.replica = running.enter_context(run_node(path / "new", ports[1], "--replicaof", "127.0.0.1", ports[0]))
        self.ports = ports
        # By socket, so that neither client follows its server's primary.
        self.old, self.new = (Journal(f"unix://{Folder(path / name).socket}") for name in ("old", "new"))
        self.leader = Worker(self.old, 0)
        self.old.append(Tick(), origin="shared")
        self.leader.step(0)
        self.leader.stop()
        eventually(lambda: self.replica.info()["master_link_status"] == "up" and self.new.head() == 1)
        self.replica.replicaof("NO", "ONE")
        self.new.redis.delete(self.new.keys.lease)

    def write_anew(self, *sizes):
        successor = Worker(self.new, 0)
        for size in sizes:
            self.new.append(*[Tick()] * size, origin="kept")
            successor.step(0)
        self.new.release_lease(successor.name)

    def fail_over(self):
        """The old address now serves the new history."""
        self.primary.replicaof("127.0.0.1", self.ports[1])
        self.replica.config_set("repl-diskless-sync-delay", 0)
        eventually(lambda: self.primary.info()["master_link_status"] == "up")
        self.primary.replicaof("NO", "ONE")


@pytest.fixture
def fork(tmp_path):
    with ExitStack() as running:
        yield Fork(running, tmp_path)


@pytest.mark.parametrize("sizes", [(2,), (2, 1), (3,)], ids=["as long", "grown past", "cut elsewhere"])
def test_nothing_that_holds_a_lost_batch_goes_on(fork, sizes):
    fork.old.append(Tick(), Tick(), origin="lost")
    fork.leader.step(0)
    standby, gateway = Worker(fork.old, 0), Gateway(fork.old)
    gateway.replica = Replica.recover(fork.old)
    standby.step(0)
    fork.write_anew(*sizes)

    async def follow():
        running = asyncio.create_task(gateway.run())
        await gateway.started.wait()
        await asyncio.to_thread(fork.fail_over)
        await asyncio.wait_for(running, 30)

    fork.replica.config_set("repl-diskless-sync-delay", 0)
    with pytest.raises(JournalError, match="lost the journal's end"):
        asyncio.run(follow())
    fork.leader.save_snapshot()
    assert fork.old.snapshot().sequence == 1
    fork.old.append(Tick(), origin="later")
    fork.leader.leading = False
    for worker in (fork.leader, standby):
        with pytest.raises(JournalError, match="lost the journal's end"):
            worker.step(0)
    assert "later" not in origins(fork.old)


def test_with_replicas_an_old_leader_rebuilds_and_leads_on(fork):
    with worker_process(fork.old.url, replicas=1) as process:
        fork.replica.replicaof("127.0.0.1", fork.ports[0])
        send(fork.old, "both")
        eventually(lambda: fork.replica.get(fork.new.keys.head) == b"2")
        fork.replica.replicaof("NO", "ONE")
        send(fork.old, "lost")
        psutil.Process(process.pid).suspend()
        fork.new.redis.delete(fork.new.keys.lease)
        fork.write_anew(1)
        fork.fail_over()
        fork.replica.replicaof("127.0.0.1", fork.ports[0])
        psutil.Process(process.pid).resume()
        send(fork.old, "later")
        process.kill()
        assert "Rebuilding" in (said := process.stderr.read()) or "the journal has changed" in said
    assert origins(fork.old) == ["shared", "both", "kept", "later"]


def test_a_leader_never_commits_commands_that_the_new_server_lacks(fork, monkeypatch):
    fork.new.append(Tick(), origin="kept")
    fork.old.append(NoteMakerChange("", ""), origin="lost")
    monkeypatch.setitem(machine.HANDLERS, NoteMakerChange, lambda state, note: fork.fail_over())
    assert (fork.leader.step(0), fork.leader.step(0)) == (0, 1)
    assert origins(fork.old) == ["shared", "kept"]


def test_one_id_for_different_commands_gives_different_marks():
    assert stamp_of(b"5-0", b"lost") != stamp_of(b"5-0", b"kept")


def write_anew(journal, size):
    *kept, (_, lost) = journal.redis.xrange(journal.keys.events)
    journal.redis.delete(journal.keys.events)
    for entry, fields in kept:
        journal.redis.xadd(journal.keys.events, fields, id=entry)
    journal.redis.set(journal.keys.head, lost[b"after"])
    journal.redis.xtrim(journal.keys.commands, maxlen=0, approximate=False)
    journal.redis.delete(journal.keys.lease, journal.keys.tip, journal.keys.snapshot)
    successor = Worker(journal, 0)
    for count in (size, 1):
        journal.append(*[Tick()] * count, origin="kept")
        successor.step(0)
    return successor


@pytest.mark.parametrize("size", [1, 2], ids=["as long", "cut elsewhere"])
def test_a_reader_that_stored_a_lost_batch_stops_and_does_not_start_again(house, size):
    house.buy("a1", 20000)
    running = Recorder(house.journal)
    running.step()
    write_anew(house.journal, size)
    with pytest.raises(JournalError, match="lost the journal's end"):
        running.step()
    for start in (Recorder(house.journal).step, lambda: check_not_ahead(house.journal)):
        with pytest.raises(JournalError, match=r"others in their place.*Restore a backup"):
            start()


def test_an_archived_snapshot_of_a_lost_history_is_passed_over_and_then_dropped(house):
    house.journal.append(Tick(), origin="lost")
    house.worker.step(0)
    house.worker.save_snapshot()
    archivist, lost = Archivist(house.journal), house.journal.head()
    archivist.step()
    assert ArchivedSnapshot.objects.get().sequence == lost
    house.worker = write_anew(house.journal, 1)
    house.worker.save_snapshot()
    assert house.journal.snapshot(sequence=lost) is None
    house.readers.append(MeterReader(house.journal))
    house.run()
    archivist.step()
    assert not ArchivedSnapshot.objects.filter(sequence=lost).exists()


def test_a_stored_snapshot_of_a_lost_history_is_not_used(journal, db):
    worker = Worker(journal, 0)
    journal.append(Tick())
    worker.step(0)
    worker.save_snapshot()
    lost = StoredSnapshot.of(Replica().state, 1, b"5-0", b"5-0/0")
    journal.redis.hset(journal.keys.snapshot, mapping=lost._asdict())
    assert Replica.recover(journal).state.now_ms == worker.replica.state.now_ms > 0


@pytest.mark.parametrize("stamped", [True, False], ids=["a backup", "format 1"])
def test_a_journal_without_a_tip_is_fenced_by_its_last_batch(journal, stamped):
    journal.append(Tick())
    Worker(journal, 0).step(0)
    [batch] = journal.batches(0)
    journal.redis.flushall()
    journal.put_back([batch if stamped else batch._replace(stamp=b"")])
    assert not journal.hold_lease("another", 1, b"5-0")
    journal.append(Tick())
    assert Worker(journal, 0).step(0) == 1
    assert Replica.recover(journal).sequence == 2
