"""What the meter asks of a maker, and what it shows beside the quote."""

from fractions import Fraction

import pytest

from exchange.engine import commands
from exchange.engine.rules import Underlying
from exchange.models import FlexibleMonth
from marketmaker import overview
from marketmaker.meter import issues
from marketmaker.meter.meter import Meter
from marketmaker.meter.watch import Watch
from marketmaker.models import LiveStatus, Programme, Requirement
from terminal.pages.making import _beside
from tests.marketmaker.test_meter import CALENDAR, MONTHS, Metered
from tests.support.floor import scaled
from tests.support.forms import add

UNDERLYINGS = "225,7203"


def test_a_flexible_month_neither_sets_the_money_nor_is_eligible(house, designate, admin_client):
    held = designate("A", "225OP-PMM1")
    house.staff(commands.SetUnderlyings, house.now.date(), {"225": Underlying(scaled(20010))})
    for price in (20150, 20300, 20450):
        house.cross("B", "C", price, symbol="225-202609")
    house.at("09:01")
    before = list(LiveStatus.objects.get(pk=held.pk).verdict["issues"])
    for product in ("225", "225OP"):
        month = {"product": product, "sq_day": "2026-08-20", "listed_from": "2026-08-07"}
        assert add(admin_client, FlexibleMonth, **month, source="A notice", basis="published") == {}
    house.at("09:02")
    assert list(LiveStatus.objects.get(pk=held.pk).verdict["issues"]) == before
    house.staff(commands.SetUnderlyings, house.now.date(), {"225": Underlying(scaled(23000))})
    house.cross("B", "C", 20600, symbol="225-202609")
    house.at("09:03")
    assert "225OP-202610-C22125" in LiveStatus.objects.get(pk=held.pk).verdict["issues"]


def test_every_shipped_options_programme_finds_all_of_its_strikes():
    floor = Metered("225OP-PMM1", references={"TPX": 2000, "400": 20000, "JBL": 140})
    requirements = [row for row in CALENDAR.rulebook.all(Requirement) if row.out_of_the_money]
    products = [
        floor.state.products[CALENDAR.rulebook.get(Programme, row.programme_id).product_id] for row in requirements
    ]
    for code in {product.rules.underlying for product in products if not product.terms.option.future}:
        floor.underlying(code, {"225": 20000, "400": 20000}.get(code, 2000))
    assert len(requirements) > 40
    for row, product in zip(requirements, products, strict=True):
        months = issues.eligible_months(CALENDAR, row, product)
        found = issues.issues_of(floor.state, row, product, months)
        assert len(found) == len(months) * 2 * (row.in_the_money + 1 + row.out_of_the_money) > 0, row


def test_strikes_that_are_not_listed_count_as_missed_unless_their_month_is_halted():
    floor = Metered("7203OP-PMM1")
    assert (floor.issues, floor.watch.verdict.why) == ({}, "No strikes are listed")
    floor.underlying("7203", 2500)
    floor.meter.settle()
    product = floor.state.products["7203OP"]
    for chain in product.chains.values():
        chain.strikes = [strike for strike in chain.strikes if abs(strike - scaled(2500)) <= scaled(200)]
    watch = Watch(0, floor.watch.programme, ["A"])
    floor.watch, floor.meter = watch, Meter(floor.state, CALENDAR, [watch])
    for symbol in floor.issues:
        price = floor.state.markets.get(symbol) or issues.chains.draft(floor.state, symbol)
        middle = max(price.mark // scaled(1), 2)
        for number in range(-(-watch.with_quotes(floor.state).quotes[symbol].least_lots // 500)):
            floor.buy(f"ab{symbol}{number}", middle - 1, 500, symbol=symbol)
            floor.sell(f"as{symbol}{number}", middle + 1, 500, symbol=symbol)
    floor.at("09:11")
    met, due = floor.seconds()["08-07"]
    assert met / Fraction(due) == Fraction(20, 44)
    near, far = list(product.chains)[:2]
    assert watch.verdict.unlisted == {near: 12, far: 12}
    floor.staff(commands.SetHalt, far, True)
    floor.meter.settle()
    assert (watch.verdict.met, watch.verdict.due, watch.verdict.unlisted) == (10, 22, {near: 12})


def test_the_maker_and_staff_are_shown_the_strikes_that_are_not_listed(house, designate, maker):
    held = designate("A", "7203OP-PMM1")
    house.staff(commands.SetUnderlyings, house.now.date(), {"7203": Underlying(scaled(150))})
    house.at("09:01")
    assert "2 required series are not listed, and count as missed" in maker.get(f"/making/{held.pk}/").text
    title, _, rows = overview.tables(CALENDAR.rulebook, house.now)[0]
    assert (title, [row[-1] for row in rows]) == ("Required strikes that are not listed", [2, 2])


@pytest.mark.parametrize(
    ("code", "symbol", "orders", "shown"),
    [
        ("GLD-PMM1", MONTHS[0], [], "6 ticks, 20 lots; you: no quote"),
        ("GLD-PMM1", MONTHS[0], [(19996, 20), (-20004, 25)], "6 ticks, 20 lots; you: 8 ticks, 20 lots"),
        (
            "GLD-PMM1",
            MONTHS[0],
            [(19999, 5), (19998, 30), (19990, 9), (-20001, 7)],
            "6 ticks, 20 lots; you: 3 ticks, 7 lots",
        ),
        ("GLD-PMM1", MONTHS[0], [(-20001, 1)], "6 ticks, 20 lots; you: offer only, 1 lot"),
        ("225OP-PMM1", "225OP-202609-C20000", [], "3–15 ticks, 20 lots; you: no quote"),
        ("225OP-PMM1", "225OP-202609-C20500", [(295, 20), (-320, 20)], "15 ticks, 20 lots; you: 9 ticks, 20 lots"),
    ],
)
def test_the_obligation_stands_beside_the_quote(code, symbol, orders, shown):
    floor = Metered(code)
    floor.underlying("225", 20000)
    for number, (price, lots) in enumerate(orders):
        floor.meter.settle()
        floor.watch.with_quotes(floor.state)
        (floor.buy if price > 0 else floor.sell)(f"a{number}", abs(price), lots, symbol=symbol)
    floor.meter.settle()
    assert _beside(floor.watch.with_quotes(floor.state).quotes[symbol]) == shown
