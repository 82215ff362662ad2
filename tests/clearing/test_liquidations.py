"""A margin call from its notice to its end, by staff's liquidation or by the venue's."""

import pytest

from clearing import overrides
from clearing.models import Liquidation, MarginCall, PriceOverride
from exchange.journal.layout import parse_layout
from exchange.models import Notice, Order
from tests.clearing.test_partitions import SILVER, allot
from tests.support.floor import GOLD
from tests.support.forms import url_of

UNDERLYINGS = "GLD,SILV"


def told():
    return list(Notice.objects.filter(account="D").order_by("id").values_list("text", flat=True))


@pytest.fixture
def call(house):
    house.customer("D", "PA", 11_000_000)
    house.cross("D", "B", 20000, 10)
    house.cross("C", "B", 19970)
    house.at("15:46")
    return MarginCall.objects.get()


def test_staff_liquidate_an_overdue_account_and_its_call_ends_at_once(house, call, admin_client):
    assert told()[0].startswith("Margin call on D: pay in JPY 300,800 by 11:00 on 2026-08-10 JST.")
    page, details = url_of(MarginCall, "liquidate", call.pk), url_of(MarginCall, "change", call.pk)
    house.at("08-10T10:59")
    house.buy("c1", 19970, 5)
    assert page not in admin_client.get(details).text
    assert "D has until 11:00 on 2026-08-10" in admin_client.post(page, {"why": "Early"}).text
    house.at("11:05")
    assert page in admin_client.get(details).text
    assert "cannot be undone" in admin_client.get(page).text
    assert not Liquidation.objects.exists()

    admin_client.post(page, {"why": "No answer"})
    assert "is under way" in admin_client.post(page, {"why": "Twice"}).text
    house.run()
    assert told()[1:] == ["Liquidation of D has sold 1 lot of GLD-202706.", "The margin call on D has ended."]
    assert told()[1] in admin_client.get(details).text
    assert (house.position("D"), house.state.accounts["D"].under_call, house.problems()) == (9, False, [])
    assert Order.objects.filter(account="D").latest("id").condition == "FAK"

    PriceOverride.objects.create(contract_id=GOLD, trading_day="2026-08-07", price=19971, why="Wrong", by=house.user)
    overrides.have_applied(house.user, "Wrong")
    house.run()
    assert not MarginCall.objects.filter(met=None).exists()


def test_set_to_automatic_it_starts_at_the_deadline_and_is_tried_until_the_book_allows(house, call, admin_client):
    admin_client.post(url_of(MarginCall, "automatic"), {"automatic": "on", "why": "Policy"})
    house.at("08-10T10:59")
    assert not Liquidation.objects.exists()
    for time in ("11:00", "11:01", "11:02"):
        house.at(time)
    assert told()[1:] == [
        "Liquidation of D has not cured its margin call. JPY 300,800 is still to be paid in.",
        "Still open, as the book has no order near the market: 10 lots of GLD-202706.",
    ]
    assert Liquidation.objects.count() == 1
    house.buy("c1", 19970, 5)
    house.at("11:03")
    assert (house.position("D"), told()[-1]) == (9, "The margin call on D has ended.")


class TestPartitions:
    @pytest.fixture(autouse=True)
    def _two(self, settings):
        settings.PARTITIONS = parse_layout("white=SILV")

    def test_one_partition_cures_what_another_cannot_and_no_more(self, house, admin_client):
        margin = house.other_workers[0].replica.state.markets[SILVER].margin // 10_000
        house.customer("D", "PA", 11_000_000 + 5 * margin)
        for code, amount in (("D", 5 * margin), ("B", 10**8), ("C", 10**8)):
            allot(house, code, amount)
        house.cross("D", "B", 20000, 10)
        house.cross("D", "B", 323, 5, symbol=SILVER)
        house.cross("C", "B", 19999)
        house.at("15:46")
        house.at("08-10T11:00")
        house.buy("c1", 323, 5, symbol=SILVER)
        admin_client.post(url_of(MarginCall, "liquidate", MarginCall.objects.get().pk), {"why": "No answer"})
        house.run()
        assert told()[1:] == [f"Liquidation of D has sold 1 lot of {SILVER}.", "The margin call on D has ended."]
        states = house.state, house.other_workers[0].replica.state
        assert ([state.accounts["D"].under_call for state in states], house.problems()) == ([False, False], [])
