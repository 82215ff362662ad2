import asyncio

import psutil
import pytest
import redis

from exchange.engine.commands import Tick
from exchange.journal import gateway, streams
from exchange.journal.codec import JournalError
from exchange.journal.streams import Journal
from exchange.journal.worker import Worker
from tests.exchange.journal.test_worker import with_gateway
from tests.support.services import eventually, free_ports, run_node
from zaraba.runtime.valkey import check_durable


def test_with_replicas_nothing_is_answered_or_read_until_a_replica_has_it(tmp_path, monkeypatch):
    ports = free_ports(2)
    with (
        run_node(tmp_path / "primary", ports[0], "--repl-diskless-sync-delay", 0),
        run_node(tmp_path / "replica", ports[1], "--replicaof", "127.0.0.1", ports[0]) as replica,
    ):
        eventually(lambda: replica.info().items() >= {"master_link_status": "up", "aof_rewrite_in_progress": 0}.items())
        journal = Journal(f"redis://127.0.0.1:{ports[0]}", replicas=1)
        check_durable(journal)
        worker, process = Worker(journal, 0), psutil.Process(replica.process.pid)

        async def tick(board):
            return (await asyncio.gather(board.ask(Tick()), asyncio.to_thread(worker.step, 5000)))[0]

        async def with_and_without(board):
            answered = await tick(board)
            assert replica.get(journal.keys.head) == b"1"
            process.suspend()
            monkeypatch.setattr(streams, "REPLICAS_WITHIN_MS", 50)
            monkeypatch.setattr(gateway, "ANSWER_WITHIN_S", 0.5)
            return answered, await tick(board)

        assert with_gateway(journal, with_and_without) == ([], None)
        with pytest.raises(redis.TimeoutError, match="0 of 1 replicas"):
            journal.batches(1)
        process.resume()
        monkeypatch.setattr(streams, "REPLICAS_WITHIN_MS", 30_000)
        [batch] = journal.batches(1)
        lose_last_batch(journal)
        with pytest.raises(redis.ConnectionError, match="has changed"):
            journal.vouch_for([batch], 1)


def lose_last_batch(journal):
    [(entry, fields)] = journal.redis.xrevrange(journal.keys.events, count=1)
    journal.redis.xdel(journal.keys.events, entry)
    journal.redis.set(journal.keys.head, fields[b"after"])


def test_a_worker_stops_when_redis_has_lost_what_was_acknowledged(house):
    house.buy("a1", 20000)
    lose_last_batch(house.journal)
    house.worker.leading = False
    with pytest.raises(JournalError, match="lost the journal's end"):
        house.worker.step(0)


def test_a_late_snapshot_never_replaces_a_newer_one(house):
    house.worker.save_snapshot()
    old = house.journal.snapshot()
    house.buy("a1", 20000)
    house.worker.save_snapshot()
    house.journal.save_snapshot(old)
    assert house.journal.snapshot().sequence == house.journal.head()
