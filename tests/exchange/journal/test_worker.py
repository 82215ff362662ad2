import asyncio

import pytest

from exchange.engine import machine, snapshot
from exchange.engine.commands import AmendOrder, CancelOrder, NewOrder, Tick
from exchange.engine.reasons import Refusal
from exchange.engine.vocabulary import Side
from exchange.journal import gateway as gateway_module
from exchange.journal.codec import JournalError
from exchange.journal.replica import Replica
from exchange.journal.switchboard import Switchboard
from exchange.journal.worker import Worker
from tests.support.floor import GOLD, moment_ms, scaled
from tests.support.services import eventually


def bid(key):
    return NewOrder("A", key, GOLD, Side.BUY, scaled(20000), 1)


def lapse(journal):
    journal.redis.delete(journal.keys.lease)


def test_recovery_is_snapshot_plus_replay(house):
    house.buy("a1", 20000, 3)
    house.worker.save_snapshot()
    house.sell("b1", 20000)
    house.journal.redis.xtrim(house.journal.keys.events, maxlen=1, approximate=False)
    assert snapshot.dump(Replica.recover(house.journal).state) == snapshot.dump(house.state)


def test_the_worker_takes_snapshots_by_itself(house):
    house.worker.stop()
    house.worker = Worker(house.journal, snapshot_every=3)
    for number in range(3):
        house.buy(f"a{number}", 20000)
    eventually(lambda: house.journal.snapshot().sequence == house.journal.head())


def test_a_cancel_sent_while_no_worker_runs_is_carried_out(house):
    house.buy("a1", 20000)
    house.journal.append(CancelOrder("A", "a1"))
    lapse(house.journal)
    house.worker = Worker(house.journal, 0)
    assert house.run() == ["cancelled a1 1 requested"]


def test_a_second_worker_stands_by_and_takes_over_when_the_first_stops(house):
    house.buy("a1", 20000)
    standby = Worker(house.journal, 0)
    house.journal.append(bid("a2"))
    assert (standby.step(0), standby.leading) == (0, False)
    house.worker.stop()
    assert (standby.step(0), standby.leading) == (1, True)
    assert list(standby.replica.state.accounts["A"].orders) == ["a1", "a2"]


@pytest.mark.parametrize("successor_alive", [True, False])
def test_a_stale_worker_cannot_write(house, successor_alive):
    house.buy("a1", 20000)
    lapse(house.journal)
    house.journal.append(bid("a2"))
    Worker(house.journal, 0).step(0)
    if not successor_alive:
        lapse(house.journal)
    head = house.journal.head()
    assert (house.worker.step(0), house.journal.head()) == (0, head)
    assert snapshot.dump(house.state) == snapshot.dump(Replica.recover(house.journal).state)


def test_the_worker_journals_a_tick_when_a_deadline_is_due(house):
    house.buy("a1", 20000)
    house.journal.set_clock(moment_ms("15:45"))
    assert house.run() == ["expired a1 1 session_end"]


def test_replay_that_differs_from_the_journal_stops_and_says_where(house):
    house.worker.stop()
    house.buy("a1", 20000)
    redis, key = house.journal.redis, house.journal.keys.events
    entries = redis.xrange(key)
    redis.delete(key)
    for entry_id, fields in entries:
        redis.xadd(key, {**fields, b"events": fields[b"events"].replace(b'"a1"', b'"zz"')}, id=entry_id)
    with pytest.raises(JournalError, match=f"differs from the journal at command {house.journal.head()}:"):
        Replica.recover(house.journal)


def test_a_gap_in_the_journal_is_an_error(house):
    house.worker.save_snapshot()
    for key in ("a1", "a2"):
        house.buy(key, 20000)
    house.journal.redis.xtrim(house.journal.keys.events, maxlen=1, approximate=False)
    with pytest.raises(JournalError, match="gap"):
        Replica.recover(house.journal)


def test_a_later_format_is_refused_by_name(house):
    house.worker.save_snapshot()
    house.journal.redis.hset(house.journal.keys.snapshot, "format", 99)
    with pytest.raises(JournalError, match="format 99"):
        Replica.recover(house.journal)


@pytest.mark.parametrize(
    "requests", [b"\xff", b"{}", b'[["x",["Nonsense"]]]', b'[["x",["NewOrder","A"]]]', b"[" * 100_000, None]
)
def test_an_unreadable_command_is_refused_and_the_next_one_runs(house, requests):
    fields = {"format": 1, "time_ms": 0, "requests": requests} if requests else {"something": "else"}
    house.journal.redis.xadd(house.journal.keys.commands, fields)
    assert house.buy("a1", 20000) == ["rejected invalid_request", "accepted a1"]


def test_a_command_that_breaks_the_engine_is_refused_whole_and_its_batch_runs(house, monkeypatch):
    def half_done(state, command):
        state.last_order_id += 1000
        raise ZeroDivisionError

    monkeypatch.setitem(machine.HANDLERS, AmendOrder, half_done)
    house.journal.append(bid("a1"), AmendOrder("A", "a1", None, 2), bid("a2"))
    assert house.run() == ["accepted a1", "rejected internal_error", "accepted a2"]
    assert house.state.last_order_id == 2
    assert house.problems() == []


def test_an_append_marked_once_happens_once(house):
    before = house.journal.head()
    for _ in range(2):
        house.journal.append(Tick(), once="mark")
    house.run()
    assert house.journal.head() == before + 1


def with_gateway(journal, use):
    async def run():
        gateway = Switchboard([journal])
        task = asyncio.create_task(gateway.run())
        await gateway.started.wait()
        try:
            return await use(gateway)
        finally:
            task.cancel()

    return asyncio.run(run())


def test_when_a_reader_lags_new_orders_are_busy_and_cancels_pass(house, monkeypatch):
    house.buy("a1", 20000)
    house.journal.report_reader("recorder", 0)
    monkeypatch.setattr(gateway_module, "MAX_READER_LAG", 1)

    async def use(gateway):
        with pytest.raises(Refusal) as refusal:
            await gateway.ask(bid("a2"))
        answer, _ = await asyncio.gather(
            gateway.ask(CancelOrder("A", "a1")), asyncio.to_thread(house.worker.step, 2000)
        )
        return refusal.value.reason, type(answer[0]).__name__

    assert with_gateway(house.journal, use) == ("busy", "Cancelled")


def test_with_no_worker_the_outcome_is_unknown_and_the_retry_is_safe(house, monkeypatch):
    monkeypatch.setattr(gateway_module, "ANSWER_WITHIN_S", 0.05)
    assert with_gateway(house.journal, lambda gateway: gateway.ask(bid("a1"))) is None
    assert house.send(bid("a1")) == ["accepted a1", "repeated a1"]
