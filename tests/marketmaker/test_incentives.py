from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from clearing.models import FeeRate
from exchange.rulebook.book import Rulebook
from marketmaker.incentives import Period, next_tier, work_out
from marketmaker.meter.tally import Dealt
from marketmaker.models import Incentive, Programme, Requirement
from marketmaker.notation import parse_tiers
from tests.support.floor import scaled

RULEBOOK = Rulebook.shipped()


def period(code, rate, lots, *, more=(), rank=1, day="2026-08-01", premium=0, **terms):
    programme = RULEBOOK.get(Programme, code)
    session = "night" if "NIGHT" in code else "day"
    dealt = {Dealt(programme.product_id, session, False, "all eligible nearest same_weekday", scaled(premium)): lots}
    rate = None if rate is None else Fraction(str(rate))
    return Period(programme, date.fromisoformat(day), rate=rate, lots=dealt | dict(more), rank=lambda _: rank, **terms)


def other(product, lots, months="all", session="day", off_auction=False, premium=0, **terms):
    return {Dealt(product, session, off_auction, months, scaled(premium), **terms): lots}


COMPANION = {"DJIA-PMM1": 60}
TEN_SECURITIES = {each.code: 70 for each in [row for row in RULEBOOK.all(Programme) if row.family == "SECURITIES"][:10]}


@pytest.mark.parametrize(
    ("case", "total"),
    [
        (period("GLD-PMM1", 59.5, 25_000), 500_000),
        (period("GLD-PMM1", 59.49, 25_000), 140_000),
        (period("GLD-PMM1", 50, 100, criterion=50), 2_000),
        (period("GLD-LP", None, 20_000, more=other("GLD", 5, off_auction=True)), 0),
        (period("TPX-LP", None, 25_000, more=other("TPX", 1, off_auction=True)), 87_500),
        (period("GLD-LP", None, 1_500, holiday=True), 7_000),
        (period("GLD-LP", None, 1_501, holiday=True), 11_000),
        (period("JBLM-PMM1", 60, 10, more=other("JBL", 300_000)), 200 + 2_000_000),
        (period("JBLM-PMM1", 10, 10_001, more=other("JBL", 100)), 150_015 + 500),
        (period("JBLOP-PMM1", 40, 10, more=other("JBL", 25), rank=4), 400 + 950 + 900_000),
        (period("TOA3M-PMM1", 70, 20_000, rank=11), 700_000 + 1_750_000),
        (period("TOA3M-PMM1", 70, 0, more=other("TOA3M", 99), rank=16), 0),
        (period("225M-PMM1", 60, 100, more=other("225M", 150_000, "all nearest_quarterly"), rates=COMPANION), 51_400),
        (
            period("225M-PMM1", 60, 500_000, more=other("225M", 500_000, "all nearest_quarterly"), rates=COMPANION),
            5_300_000,
        ),
        (period("225M-PMM1", 90, 150_000, rates={"DJIA-PMM1": 59}), 50_000),
        (period("225MC-PMM2", 60, 3, rates={"225MC-PMM1": 60}, day="2026-03-01"), Decimal("2.4")),
        (period("225MC-PMM2", 60, 3, rates={"225MC-PMM1": 60}, day="2026-04-01"), Decimal("1.5")),
        (period("TPXM-PMM1-NIGHT", 50, 10, more=other("TPXM", 99), holiday=True), 5_040),
        (period("SHRU-PMM1", 40, 500, rates={"RSS3-PMM4": 10}, holiday=True), 10_000 + 20_000 + 7_500 + 5_000),
        (period("225OP-PMM1", 39, 10, premium=100_000, user_ids=9), 200 + 150_000),
        (
            period("225OP-PMM1", 40, 10, premium=2_000_000, more=other("225OP", 2, off_auction=True, premium=80_000)),
            3_520,
        ),
        (period("225MOP-PMM1", 70, 10, rates={"225MOP-PMM1": 70, "225MOP-PMM1-WED": 70}), 30),
        (period("400OP-PMM1", 50, 10), 240),
        (period("7203OP-PMM1", 70, 10, user_ids=2), 100),
        (period("1306OP-PMM1", 70, 10, user_ids=2, rank=2, rates=TEN_SECURITIES), 100 + 200_000 + 100_000),
        (period("9984OP-PMM1", 69, 10, user_ids=2, rates=TEN_SECURITIES), 100_000),
        (period("9984OP-PMM1", 70, 0, user_ids=9, user_ids_paid=8, rank=4, rates=TEN_SECURITIES), 100_000),
        (period("TOA3M-PMMB", 80, 10), 700 + 4_000),
        (period("TOA3M-PMM5", 80, 0, more=other("TOA3M", 10, "all eligible", leg=True)), 250_000),
        (period("225MC-PMM2", 60, 0, more=other("225MC", 10, "all eligible", leg=True)), 5),
        (period("GLD-LP", None, 0, more=other("GLD", 25_000, fee=scaled(2))), 50_000),
        (period("SHRU-PMM2", 40, 0, more=other("SHRU", 10, fee=scaled(2))), 20 + 1_000 + 100_000),
        (
            period(
                "225MC-PMM2",
                60,
                0,
                more=other("225MC", 10, "eligible", fee=6_000),
                rates={"225MC-PMM1": 60},
                day="2026-03-01",
            ),
            6,
        ),
    ],
)
def test_what_a_period_pays(case, total):
    assert sum(line.amount for line in work_out(RULEBOOK, case)) == total


def test_lines_show_their_arithmetic():
    assert [line.working for line in work_out(RULEBOOK, period("TOA3M-PMM1", 55, 20_000, rank=12))] == [
        "Met: the rate, 55%, is 30% or more",
        "20,000 lots × 35",
        "Rate 55%: 20,000 lots × 130 = 2,600,000, capped at 1,500,000; 70% at rank 12",
        "Rate 55%: 300,000; 0% at rank 12",
    ]


def test_the_next_tier_is_of_a_programme_that_is_paying():
    for case, hint in [
        (period("GLD-PMM1", 0, 30_000), (30_000, 30_001)),
        (period("GLD-PMM1", 60, 30_000), None),
        (period("JBS-PMM2", 49, 10), None),
        (period("JBS-PMM2", 50, 10), (10, 2_001)),
        (period("225M-PMM1", 60, 10, rates=COMPANION), (10, 100_001)),
    ]:
        assert next_tier(RULEBOOK, case) == hint


def test_no_shipped_fee_is_below_a_discount():
    """At the best rate, with every bonus, at the start of every tier, and on a related product."""
    everything = dict.fromkeys((each.code for each in RULEBOOK.all(Programme)), 100)
    for row in (row for row in RULEBOOK.all(Incentive) if row.is_discount):
        starts = [bound // scaled(1) + 1 for bound, _ in parse_tiers(row.figure)[:-1] if row.tiers_by == "volume"]
        for lots in starts or [1_000]:
            more = other(row.product_id, lots) if row.product_id else {}
            case = period(row.programme_id, 100, lots, more=more, premium=10_000, rates=everything, day="2026-03-01")
            assert not [line for line in work_out(RULEBOOK, case) if "cut to the fees" in line.working], row
        if row.pays == "per_lot" and row.programme_id not in ("TOA3M-PMMA", "TOA3M-PMMB"):
            product = row.product_id or RULEBOOK.get(Programme, row.programme_id).product_id
            fee = RULEBOOK.on(date(2026, 8, 1), FeeRate, product).trading
            assert max(figure for _, figure in parse_tiers(row.figure)) <= scaled(fee), row


def test_every_pmm_has_a_requirement_and_every_programme_can_pay():
    for each in RULEBOOK.all(Programme):
        assert bool(RULEBOOK.versions(Requirement, each.code)) == (each.role == "PMM")
        lines = work_out(RULEBOOK, period(each.code, 100, 200_000, premium=10_000, rates=COMPANION))
        assert sum(line.amount for line in lines) > 0, each
