from decimal import Decimal

import pytest

from clearing import allotments
from clearing.models import Allotment, Balance, Statement
from exchange.engine.commands import SetBreakerReference, SetHalt
from exchange.engine.reasons import Refusal
from exchange.engine.units import to_decimal
from exchange.journal.layout import parse_layout
from exchange.models import Halt, Outbox, Partition, Product, Trade
from tests.support.floor import moment_ms, scaled
from tests.support.forms import change

UNDERLYINGS = "GLD,SILV,DGOLD"
SILVER = "SILV-202706"


@pytest.fixture(autouse=True)
def _two_partitions(settings):
    settings.PARTITIONS = parse_layout("white=SILV")


def allot(house, account, amount, source="main", target="white"):
    row = allotments.ask("clerk", account, source, target, Decimal(amount))
    house.run()
    return Outbox.objects.get(pk=row.pk).outcome


def shares(house, account):
    return [to_decimal(each.replica.state.accounts[account].cash) for each in (house.worker, *house.other_workers)]


def test_an_order_spends_only_its_own_partitions_cash(house):
    assert house.buy("a1", 323, symbol=SILVER) == ["rejected insufficient_margin"]
    assert allot(house, "A", 10**8) == "Done"
    assert house.buy("a2", 323, symbol=SILVER) == ["accepted a2"]
    assert "The allotment needs" in allot(house, "A", 10**8, "white", "main")
    assert "The allotment needs" in allot(house, "A", 10**9)
    assert (shares(house, "A"), house.problems()) == ([9 * 10**8, 10**8], [])


def test_cash_on_its_way_is_counted_in_neither_partition_and_the_audit_agrees(house):
    allotments.ask("clerk", "A", "main", "white", Decimal(5))
    for step in (house.relay.step, lambda: house.worker.step(0), *(reader.step for reader in house.readers)):
        step()
        assert sum(shares(house, "A")) <= 10**9
        assert house.problems() == []
    house.run()
    assert shares(house, "A") == [10**9 - 5, 5]


@pytest.mark.parametrize(
    ("source", "target", "amount"), [("main", "main", 1), ("main", "x", 1), ("main", "white", "0.5")]
)
def test_a_senseless_allotment_is_refused(house, source, target, amount):
    with pytest.raises(Refusal):
        allotments.ask("clerk", "A", source, target, Decimal(amount))


def test_a_loss_beyond_an_allotment_is_made_up_from_the_rest_and_the_day_closes_once(house):
    margin = to_decimal(house.other_workers[0].replica.state.markets[SILVER].margin)
    allot(house, "A", margin)
    for code in "BC":
        allot(house, code, 10**8)
    house.cross("A", "B", 323, symbol=SILVER)
    house.cross("B", "C", 20000)
    house.reference(SILVER, 200)
    house.staff(SetBreakerReference, SILVER, scaled(200))
    house.cross("B", "C", 200, symbol=SILVER)
    house.at("15:45")
    balance = Balance.objects.get(pk="A").amount
    assert balance < 10**9 - margin
    assert (shares(house, "A"), Allotment.objects.get(account="A").amount) == ([balance, 0], 0)
    assert Statement.objects.get(account="A").cash == balance
    assert len(set(Trade.objects.values_list("id", flat=True))) == 3
    assert house.problems() == []


def test_no_partition_settles_a_day_ahead_of_another(house):
    for code in "AB":
        allot(house, code, 10**8)
    house.cross("A", "B", 323, symbol=SILVER)
    house.cross("A", "B", 20000)
    stalled, house.other_workers = house.other_workers, []
    for time in ("15:45", "08-10T15:45", "08-12T15:45"):
        house.at(time)
    assert not Statement.objects.exists()
    assert house.journals[1].now_ms() == moment_ms("08-12T15:45")
    house.other_workers = stalled
    house.run()
    statements = Statement.objects.filter(account="A")
    assert [(each.trading_day.day, len(each.workings)) for each in statements] == [(12, 2), (10, 2), (7, 2)]
    assert house.problems() == []


def test_a_control_reaches_the_partitions_of_its_scope(house):
    for scope, halted in (("SILV", {"SILV"}), ("OSE", {"SILV", "GLD", "GLDM", "GLDD"})):
        Outbox.queue(SetHalt("staff", "a test", scope, True))
        house.run()
        assert set(Halt.objects.values_list("contract__product", flat=True)) == halted


def test_a_product_cannot_be_moved(house, settings):
    settings.PARTITIONS = parse_layout("white=SILV+GLD")
    with pytest.raises(ValueError, match="GLD trades in partition main"):
        Partition.place(Product.objects.all())


def test_a_product_cannot_take_an_underlying_of_another_partition(house, admin_client):
    def refusal(code, underlying):
        return change(admin_client, Product.objects.get(pk=code), underlying=underlying).get("underlying", "")

    assert "SILV stays in partition white, and GLD is in main" in refusal("SILV", "GLD")
    assert "DGOLD stays in partition main, and SILV is in white" in refusal("DGOLD", "SILV")
    assert (refusal("DGOLD", "OURS"), Product.objects.get(pk="DGOLD").underlying) == ("", "OURS")


@pytest.mark.parametrize("text", ["main=GLD", "a=GLD,b=GLD", "a=GLD,a=PLT", "Index=225", "a", "a{b}=GLD"])
def test_a_bad_layout_is_explained(text):
    with pytest.raises(ValueError, match=r"partition|underlyings"):
        parse_layout(text)
