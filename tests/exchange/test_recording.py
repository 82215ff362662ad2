from datetime import date
from decimal import Decimal

import pytest

from exchange import statistics
from exchange.engine.commands import NewOrder, SetHalt
from exchange.engine.vocabulary import Side
from exchange.journal.codec import JournalError
from exchange.models import Account, Contract, Cursor, Halt, Order, Outbox, Participant, SubParticipant, Trade
from exchange.recording import tally
from exchange.recording.recorder import Recorder
from tests.support.floor import GOLD, scaled

UNDERLYINGS = "GLD,SILV"


def test_an_order_is_recorded_with_the_nine_items_and_its_whole_life(house):
    house.buy("a1", 323.3, 5, "GTC", symbol="SILV-202706", user="someone")
    house.sell("b1", 323.3, 2, symbol="SILV-202706")
    house.amend("a1", 323.1, 4)
    house.cancel("a1")
    order = Order.objects.get(client_order_id="a1")
    assert (order.contract.trade_type, order.contract.product, order.contract.month) == (
        "physically_delivered_future", "SILV", "202706",
    )  # fmt: skip
    assert (order.side, order.quantity, order.price, order.condition, order.capacity) == (
        "buy", 4, Decimal("323.1"), "GTC", "proprietary",
    )  # fmt: skip
    assert (order.filled_quantity, order.status) == (2, "cancelled")
    assert list(order.events.values_list("type", "quantity", "user")) == [
        ("new", 5, "someone"), ("correction", 4, ""), ("cancellation", 2, ""),
    ]  # fmt: skip
    assert Order.objects.get(client_order_id="b1").status == "filled"
    assert house.problems() == []


def cross(house):
    house.journal.append(
        *(NewOrder(account, "x", GOLD, side, scaled(20000), 1) for account, side in zip("AB", Side, strict=True))
    )
    house.worker.step(0)


def test_a_recorder_that_dies_mid_write_leaves_nothing_and_its_successor_records_once(house, monkeypatch):
    cross(house)
    with monkeypatch.context() as patch:
        patch.setattr(tally, "add_trades", lambda trades: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            house.readers[0].step()
    assert Order.objects.count() == 0
    Recorder(house.journal).step()
    assert (Order.objects.count(), Trade.objects.count()) == (2, 1)


def test_two_recorders_record_once(house):
    cross(house)
    assert (Recorder(house.journal).step(), house.readers[0].step()) == (2, 0)
    assert Trade.objects.count() == 1


def test_a_database_ahead_of_the_journal_is_refused(house):
    Cursor.objects.update(sequence=10**6)
    with pytest.raises(JournalError, match="journal was lost"):
        Recorder(house.journal).step()


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda: Trade.objects.update(price=1), "Trade 1"),
        (lambda: Trade.objects.all().delete(), "the database has nothing"),
        (lambda: Order.objects.filter(id=2).update(status="open"), "Order 2"),
    ],
)
def test_the_audit_finds_a_changed_row(house, damage, named):
    cross(house)
    house.run()
    damage()
    assert named in house.problems()[0]


def test_the_audit_finds_a_wrong_snapshot(house):
    house.state.last_order_id = 77
    house.worker.save_snapshot()
    assert "snapshot" in house.problems()[0]


def test_an_outbox_row_is_sent_once_though_the_relay_dies_before_marking_it(house):
    row = Outbox.queue(SetHalt("staff", "a test", GOLD, True))
    house.run()
    house.staff(SetHalt, GOLD, False)
    Outbox.objects.filter(pk=row.pk).update(sent=False)
    assert house.run() == []
    assert Halt.objects.get().ended is not None


def test_participants_caps_and_prevention_reach_the_engine(house):
    participant = Participant.objects.get(code="PA")
    participant.max_order_quantity = 2
    participant.save()
    code = SubParticipant.objects.create(code="X", participant=participant, self_trade_prevention=True)
    Account(code="A", participant=participant, sub_participant=code).save()
    house.run()
    assert house.buy("a1", 20000, 3) == ["rejected order_too_large"]
    house.buy("a2", 20000)
    assert house.sell("a3", 20000)[1:] == ["cancelled a2 1 self_trade_prevention"]


def test_the_relay_keeps_the_engine_supplied_as_days_pass(house):
    for day in ("09-01", "09-29", "10-28"):
        house.at(f"{day}T10:00")
    assert house.market.matching
    assert Contract.objects.get(symbol="GLD-202608").listed is False


def test_statistics_by_session_trading_day_and_investor(house):
    house.customer("D", "PB")
    for number, (time, price, lots) in enumerate([("18:00", 20010, 1), ("19:00", 20030, 2), ("08-10T10:00", 20000, 3)]):
        house.at(time)
        house.sell(f"a{number}", price, lots)
        house.buy(f"d{number}", price, lots)
    [rows] = statistics.sessions_of(date(2026, 8, 10)).values()
    assert [row.session for row in rows] == ["night", "day"]
    assert statistics.summarise(rows[:1]) == (20010, 20030, 20010, 20030, 3, 60_070_000, 2)
    assert statistics.summarise(rows) == (20010, 20030, 20000, 20000, 6, 120_070_000, 3)
    assert dict(statistics.by_investor(date(2026, 8, 10), date(2026, 8, 16))) == {
        ("GLD", "individuals"): statistics.Flow(bought=6, bought_value=120_070_000),
        ("GLD", "proprietary"): statistics.Flow(sold=6, sold_value=120_070_000),
    }
