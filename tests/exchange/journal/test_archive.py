import pytest

from exchange.engine import snapshot
from exchange.journal.codec import JournalError
from exchange.journal.past import state_at
from exchange.journal.replica import Replica
from exchange.models import ArchivedSnapshot, JournalSegment, Order, Trade
from exchange.recording.archivist import Archivist
from marketmaker.meter.reader import MeterReader
from tests.support.floor import GOLD, moment_ms


@pytest.fixture
def archive(house):
    house.readers.append(MeterReader(house.journal))

    def run(retain_days=None):
        house.worker.save_snapshot()
        archivist = Archivist(house.journal, retain_days)
        while archivist.step():
            pass
        return house.journal.redis.xlen(house.journal.keys.events)

    return run


def test_the_journal_leaves_redis_and_stays_whole(house, archive):
    house.cross("A", "B", 20000)
    house.buy("a1", 19990)
    house.at("10:00")
    house.cancel("a1")
    assert archive() == 1
    house.buy("a2", 19991)
    assert house.problems() == []
    assert state_at(house.journal, moment_ms("09:30")).markets[GOLD].bids.best.quantity == 1
    assert snapshot.dump(Replica.recover(house.journal).state) == snapshot.dump(house.state)


def test_trimming_never_drops_what_a_reader_has_yet_to_see(house, archive):
    house.run()
    seen, slow = house.journal.head(), house.readers.pop()
    house.cross("A", "B", 20000)
    archive()
    assert int(house.journal.redis.xrange(house.journal.keys.events)[0][1][b"after"]) <= seen
    house.readers.append(slow)
    house.run()
    assert archive() == 1


def test_a_follower_that_trimming_has_overtaken_reads_on_from_the_archive(house, archive):
    follower = Replica.recover(house.journal)
    house.cross("A", "B", 20000)
    archive()
    for batch in house.journal.history(follower.sequence, house.journal.head()):
        follower.replay(batch)
    assert snapshot.dump(follower.state) == snapshot.dump(house.state)


def test_a_damaged_segment_is_named(house, archive):
    house.run()
    archive()
    JournalSegment.objects.update(data=b"1\nbroken")
    with pytest.raises(JournalError, match=r"archive of main from command 1 to \d+ is damaged"):
        house.problems()


def test_retention_drops_the_old_journal_and_unfilled_orders_and_the_rest_still_verifies(house, archive):
    house.cross("A", "B", 20000)
    house.buy("a-lapses", 19990)
    house.buy("a-stays", 19980, condition="GTC")
    for day in ("08-10", "08-12", "08-13"):
        archive()
        house.at(f"{day}T10:00")
    house.cross("A", "B", 20001)
    archive(retain_days=2)
    assert [row.time_ms for row in ArchivedSnapshot.objects.filter(is_start=True)] == [moment_ms("08-10T10:00")]
    assert not JournalSegment.objects.filter(after=0).exists()
    assert set(Order.objects.filter(filled_quantity=0).values_list("client_order_id", flat=True)) == {"a-stays"}
    assert (Trade.objects.count(), house.problems()) == (2, [])
    with pytest.raises(JournalError, match="gap"):
        state_at(house.journal, moment_ms("09:30"))
    Trade.objects.filter(id=2).update(price=1)
    assert "Trade 2" in house.problems()[0]


def test_a_segment_that_the_database_has_lost_stops_the_archivist(house, archive):
    house.run()
    archive()
    JournalSegment.objects.all().delete()
    with pytest.raises(JournalError, match="has lost commits: archivist had stored"):
        archive()
