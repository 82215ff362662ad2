"""Correcting the engine leaves the journal's past as it was."""

from dataclasses import fields

import pytest

from exchange.engine import accounts, guards, markets, schema, sentences, snapshot, state
from exchange.engine.commands import MassQuote, Quote, SetReferences
from exchange.engine.refusals import Why
from exchange.journal.codec import JournalError
from exchange.journal.past import state_at
from exchange.journal.replica import Replica
from exchange.journal.worker import Worker
from tests.support.floor import GOLD, scaled

UNDERLYINGS = "GLD,225"


def cap_at_two_lots(monkeypatch):
    def size(account, market, price, quantity):
        if quantity > 2:
            raise Why.OVER_QUANTITY_CAP(quantity=quantity, most=2)

    monkeypatch.setattr(guards, "size", size)


def test_the_journal_holds_a_refusals_code_and_figures_and_no_sentence(house):
    house.buy("a1", "20000.5")
    [rejected] = house.events
    assert (rejected.code, rejected.figures) == ("off_tick", {"price": "20000.5", "tick": "1"})
    assert rejected.message == "Price 20000.5 is not a multiple of the tick, 1"
    assert b"multiple" not in house.journal.batches(house.journal.head() - 1)[0].raw_events


def test_a_reworded_refusal_recovers_verifies_and_is_read_in_its_new_words(house, monkeypatch):
    house.buy("a1", "20000.5")
    house.worker.stop()
    monkeypatch.setitem(sentences.TEMPLATES, "off_tick", "Prices go by {tick}, so {price} is none")
    house.worker = Worker(house.journal, 0)
    house.buy("a1", "20000.5")
    assert house.message == "Prices go by 1, so 20000.5 is none"
    assert house.problems() == []


def test_a_stricter_check_changes_no_past_book_and_refuses_the_next_order(house, monkeypatch):
    house.buy("a1", 19990, 5)
    house.send(MassQuote("B", "q", (Quote(GOLD, scaled(19980), 7, scaled("20010.5"), 1),)))
    cap_at_two_lots(monkeypatch)
    assert snapshot.dump(Replica.recover(house.journal).state) == snapshot.dump(house.state)
    past = state_at(house.journal, house.journal.now_ms()).markets[GOLD]
    assert [order.remaining for order in past.orders()] == [5, 7]
    house.worker.stop()
    house.worker = Worker(house.journal, 0)
    assert house.buy("a2", 19990, 5) == ["rejected order_too_large"]


def test_a_looser_check_does_not_let_a_refused_order_into_the_past(house, monkeypatch):
    with monkeypatch.context() as before:
        cap_at_two_lots(before)
        assert house.buy("a1", 19990, 5) == ["rejected order_too_large"]
        house.send(MassQuote("B", "q", (Quote(GOLD, scaled(19980), 7, scaled(20010), 1),)))
    assert snapshot.dump(Replica.recover(house.journal).state) == snapshot.dump(house.state)


def test_verify_decides_again_what_todays_edition_ran(house, monkeypatch):
    house.buy("a1", 19990, 5)
    cap_at_two_lots(monkeypatch)
    with pytest.raises(JournalError, match=f"at command {house.journal.head()}:.*over_quantity_cap"):
        house.problems()


def test_a_later_edition_is_refused_by_name(house):
    redis, key = house.journal.redis, house.journal.keys.events
    entries = redis.xrange(key)
    redis.delete(key)
    for entry_id, stored in entries:
        redis.xadd(key, {**stored, b"edition": state.EDITION + 1}, id=entry_id)
    with pytest.raises(JournalError, match=f"Edition {state.EDITION + 1} of the rules"):
        Replica.recover(house.journal)


def test_refused_references_give_no_series_a_book(house):
    house.underlying("225", 20010)
    series = "225OP-202609-C20000"
    assert house.staff(SetReferences, {series: scaled(500), GOLD: 0}) == ["rejected invalid_price"]
    assert series not in house.state.markets


def test_an_account_remembers_only_its_latest_refusals(floor, monkeypatch):
    monkeypatch.setattr(accounts, "REFUSALS_KEPT", 3)
    for number in range(10):
        floor.buy(f"a{number}", 1)
    assert list(floor.state.accounts["A"].refused) == ["a7", "a8", "a9"]


def test_an_account_remembers_its_open_orders_and_only_its_latest_closed_ones(floor, monkeypatch):
    monkeypatch.setattr(accounts, "CLOSED_ORDERS_KEPT", 2)
    monkeypatch.setattr("exchange.engine.orders.FORGET_EVERY", 8)
    floor.buy("a", 19990)
    floor.buy("a-first-in-last-out", 19990)
    for number in range(13):
        floor.buy(f"a{number}", 19990, 1, "FAK")
    floor.cancel("a-first-in-last-out")
    floor.state = snapshot.load(snapshot.dump(floor.state))
    floor.buy("a13", 19990, 1, "FAK")
    assert set(floor.state.accounts["A"].orders) == {"a", "a-first-in-last-out", *(f"a{n}" for n in range(5, 14))}


@pytest.mark.parametrize(
    ("live", "stored"),
    [
        (state.SavedState, schema.Venue),
        (markets.SavedProduct, schema.Product),
        (markets.SavedMarket, schema.Market),
        (markets.Chain, schema.Chain),
        (accounts.SavedAccount, schema.Account),
        (accounts.SavedHolding, schema.Holding),
    ],
)
def test_the_snapshots_schema_has_every_field_that_must_be_kept(live, stored):
    assert {field.name for field in fields(live)} == set(stored.__struct_fields__)
