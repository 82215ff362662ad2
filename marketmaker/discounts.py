"""The two bounds on a discount: it is no more than the fee that was paid, and one programme alone gives it on a lot."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clearing.models import FeeRate
from exchange.engine.units import to_decimal
from exchange.rulebook.book import Rulebook
from marketmaker.meter.tally import UNKNOWN_FEE, Dealt
from marketmaker.models import Incentive, Requirement
from marketmaker.notation import parse_issues


class Lot(NamedTuple):
    """Lots as every programme sees them: without what makes them eligible in one."""

    dealt: Dealt
    within: str


def lot_of(row: Incentive, dealt: Dealt) -> Lot:
    """Where no month was stored, only lines that take in every month are known to share their lots."""
    shared = dealt.month or row.months == Incentive.Months.ALL
    return Lot(dealt._replace(months=""), "" if shared else row.programme_id)


def lots_of(row: Incentive, dealt: Mapping[Dealt, int]) -> Counter[Lot]:
    lots: Counter[Lot] = Counter()
    for each, count in dealt.items():
        lots[lot_of(row, each)] += count
    return lots


def less_taken(
    row: Incentive, wanted: Mapping[Dealt, int], traded: Mapping[Dealt, int], taken: Mapping[Lot, int]
) -> dict[Dealt, int]:
    free, left = lots_of(row, traded) - Counter(taken), {}
    for each, count in wanted.items():
        lot = lot_of(row, each)
        left[each] = min(count, free[lot])
        free[lot] -= left[each]
    return left


class Discounts:
    """What the lines of one period have given so far, since several may lower the same fee."""

    def __init__(self, rulebook: Rulebook, day: date) -> None:
        self.rulebook, self.day = rulebook, day
        self._given: defaultdict[Dealt, Decimal] = defaultdict(Decimal)

    def fee(self, row: Incentive, dealt: Dealt) -> Decimal:
        """Of one lot. Where none was stored, it is the rulebook's."""
        if dealt.fee != UNKNOWN_FEE:
            return to_decimal(dealt.fee)
        rate = self.rulebook.on(max(dealt.day, self.day), FeeRate, dealt.product)
        return rate.per_lot(to_decimal(dealt.premium))[0] * self._legs(row) if rate else Decimal(0)

    def _legs(self, row: Incentive) -> int:
        requirement = self.rulebook.on(self.day, Requirement, row.programme_id)
        spreads = requirement and any(pick.kind == "spread" for pick in parse_issues(requirement.issues))
        return 2 if spreads and row.months == Incentive.Months.ELIGIBLE else 1

    def give(self, row: Incentive, dealt: Dealt, traded: int, lots: int, a_lot: Decimal) -> Decimal:
        """As much of `a_lot` on so many of the traded lots as their fee has room for."""
        fee = self.fee(row, dealt)
        return self._give(dealt, traded * fee, lots * min(a_lot, fee))

    def give_sum(self, row: Incentive, dealt: Mapping[Dealt, int], amount: Decimal) -> Decimal:
        given = Decimal(0)
        for each, lots in dealt.items():
            given += self._give(each, lots * self.fee(row, each), amount - given)
        return given

    def _give(self, dealt: Dealt, fees: Decimal, wanted: Decimal) -> Decimal:
        amount = max(min(wanted, fees - self._given[dealt]), Decimal(0))
        self._given[dealt] += amount
        return amount
