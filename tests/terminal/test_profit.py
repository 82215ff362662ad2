"""The profit that traders are shown, held against the ledger and the statements."""

from decimal import Decimal

import pytest

from clearing import allotments
from clearing.models import DailyPosition, Entry, Statement
from clearing.profit import books_of
from clearing.statements import entries_of, final_corrections
from exchange.engine.risk import Standing
from exchange.journal.layout import parse_layout
from terminal.wire.profit import _margin_use, profit_out
from tests.clearing.test_final_corrections import confirm, correct
from tests.support.corrections import cancel
from tests.support.floor import GOLD
from tests.support.house import FUNDS

UNDERLYINGS = "GLD,225"
SPOT, CALL, MINI = "GLDD", "225OP-202609-C20000", "225M-202608"


@pytest.fixture(autouse=True)
def _two_partitions(settings):
    settings.PARTITIONS = parse_layout("index=225")


@pytest.fixture
def funded(house):
    for code in "ABC":
        allotments.ask("clerk", code, "main", "index", Decimal(FUNDS // 10))
    house.run()
    return house


def profit(house, code="A"):
    states = [worker.replica.state for worker in (house.worker, *house.other_workers)]
    return profit_out(code, [(state, state.accounts[code]) for state in states], books_of(code), complete=True)


def figures(house, *names):
    return [Decimal(profit(house)[name]) for name in names or ("today", "realised", "unrealised", "total")]


def by_contract(house, name):
    return {each["symbol"]: Decimal(each[name]) for each in profit(house)["items"]}


def paid(day):
    return sum(each.amount_for("A") for each in entries_of("A", day).filter(kind__in=Entry.VARIATION))


def agrees_with_statements(house):
    for code in "ABC":
        latest = {each.contract_id: each for each in DailyPosition.objects.filter(account=code).order_by("trading_day")}
        closes, statement, now = latest.values(), Statement.objects.filter(account=code).first(), profit(house, code)
        options = sum(each.net * each.price * each.contract.multiplier for each in closes if each.contract.series)
        assert [Decimal(now[name]) for name in ("today", "realised", "unrealised", "equity")] == [
            0,
            sum(each.realised for each in closes) + sum(final_corrections(code).values()),
            sum(each.unrealised for each in closes),
            statement.cash + statement.collateral + options,
        ]
    return True


def test_futures_options_and_rolling_spot_agree_with_the_statements_through_cancellations(funded):
    house = funded
    house.underlying("225", 20010)
    house.cross("A", "B", 20000, 3)
    house.cross("C", "A", 20010)
    house.cross("A", "B", 20000, 2, symbol=SPOT)
    house.cross("C", "B", 20030, symbol=SPOT)
    house.at("15:35")
    house.cross("A", "B", 550, 2, symbol=CALL)
    house.cross("C", "B", 500, symbol=CALL)
    assert by_contract(house, "today") == {GOLD: 30_000, SPOT: 6_000, CALL: -100_000}
    assert figures(house, "today", "realised", "unrealised", "equity") == [-64_000, 10_000, -74_000, FUNDS - 64_000]
    assert sum(Decimal(profit(house, code)["today"]) for code in "ABC") == 0

    house.cross("A", "C", 19990, 5)
    cancel(house, house.state.last_trade_id)
    assert figures(house) == [-64_000, 10_000, -74_000, -64_000]

    house.at("15:46")
    assert agrees_with_statements(house)
    rolled = DailyPosition.objects.get(account="A", contract=SPOT)
    assert by_contract(house, "unrealised") == {GOLD: 20_000, SPOT: 0, CALL: -100_000}
    assert by_contract(house, "average_price")[SPOT] == rolled.price
    assert figures(house, "total") == [paid("2026-08-07") + 2 * 500 * 1000]

    house.at("08-10T15:35")
    house.cross("B", "A", 20020, 2)
    closing = house.state.last_trade_id
    house.cross("B", "A", rolled.price + 10, symbol=SPOT)
    house.cross("B", "C", 520, symbol=CALL)
    assert by_contract(house, "today") == {GOLD: 20_000, SPOT: 2_000, CALL: 40_000}
    assert by_contract(house, "unrealised") == {GOLD: 0, SPOT: 1_000, CALL: -60_000}
    house.at("15:46")
    assert agrees_with_statements(house)
    assert set(by_contract(house, "today")) == {SPOT, CALL}

    cancel(house, closing)
    assert by_contract(house, "unrealised")[GOLD] == 20_000
    assert agrees_with_statements(house)


def test_a_final_settlement_and_its_correction_count_on_their_own_days(funded):
    house = funded
    house.cross("A", "B", 20010, 2, symbol=MINI)
    for day in ("08-07", "08-10", "08-12", "08-13"):
        house.at(f"{day}T15:46")
    house.at("08-14T10:00")
    confirm(house, MINI, 20110)
    for day in ("08-14", "08-17"):
        house.at(f"{day}T15:46")
    assert figures(house) == [0, 20_000, 0, 20_000]
    correct(house, MINI, 20100)
    assert figures(house) == [-2_000, 18_000, 0, 18_000]
    house.at("08-18T15:46")
    assert agrees_with_statements(house)


def test_margin_use_is_that_of_the_tightest_partition():
    empty, light = Standing(0, 0, 0, 0), Standing(cash=900, collateral=100, profit=500, required=100)
    losing = Standing(cash=1000, collateral=0, profit=-700, required=100)
    assert [_margin_use(each) for each in ([empty], [empty, light], [light, losing])] == ["0", "10", "33.4"]
    assert _margin_use([light, Standing(cash=10, collateral=0, profit=-20, required=5)]) is None
