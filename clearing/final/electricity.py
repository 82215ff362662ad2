"""Electricity: case 7 of the plan. It is never postponed."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache

from clearing.files.prices import CODES_A_DAY
from clearing.final.case import Case, Missing, Proposal
from clearing.formulas import figure

Slot = tuple[date, int]
Prices = Mapping[Slot, Decimal | None]
PEAK_FROM_CODE = 17
WEEK_OF_SLOTS = 7 * CODES_A_DAY


def time_codes(hours_a_day: int) -> range:
    """Base load is the whole day. Peak load starts at 8:00."""
    first = 1 if hours_a_day == 24 else PEAK_FROM_CODE
    return range(first, min(first + 2 * hours_a_day, CODES_A_DAY + 1))


def _before(slot: Slot, count: int = 1) -> Slot:
    days, index = divmod(slot[1] - 1 - count, CODES_A_DAY)
    return slot[0] + timedelta(days), index + 1


def has_halt(spot: Prices, days: Sequence[date], codes: range) -> bool:
    return any((day, code) in spot and spot[day, code] is None for day in days for code in codes)


def area_average(case: Case, spot: Prices, imbalance: Prices, days: Sequence[date], codes: range) -> Proposal:
    """A halted half hour takes its imbalance price or, provisionally, the mean of the week before the halt."""

    def price_of(slot: Slot, need: str = "") -> Decimal | None:
        if slot not in spot and slot[0] not in case.halted:
            raise Missing(f"There is no price for {slot[0]}, time code {slot[1]}{need}")
        return spot.get(slot)

    @cache
    def week_before(began: Slot) -> Fraction:
        week = [
            price_of(_before(began, back), f", in the week before the halt of {began[0]}")
            for back in range(WEEK_OF_SLOTS, 0, -1)
        ]
        known = [Fraction(price) for price in week if price is not None]
        mean = sum(known) / Fraction(len(known))
        working.append(
            f"The halt began on {began[0]}: the {len(known)} prices of the week before average {float(mean):.4f}"
        )
        return mean

    starts: dict[Slot, Slot] = {}

    def start_of_halt(slot: Slot) -> Slot:
        began = slot
        while began not in starts and price_of(_before(began), ", to find where the halt began") is None:
            began = _before(began)
        return starts.setdefault(slot, starts.get(began, began))

    prices = {(day, code): price_of((day, code)) for day in days for code in codes}
    if not prices:
        raise Missing("The period has no day of delivery")
    working, total, counts = (
        [f"Time codes {codes[0]} to {codes[-1]} on {len(days)} days, {days[0]} to {days[-1]}"],
        Fraction(0),
        [0, 0, 0],
    )
    for slot, price in prices.items():
        source = 0 if price is not None else 1 if imbalance.get(slot) is not None else 2
        price = imbalance.get(slot) if price is None else price
        total += week_before(start_of_halt(slot)) if price is None else Fraction(price)
        counts[source] += 1
    if counts[0] < len(prices):
        working.append("{:,} spot prices, {:,} imbalance prices and {:,} provisional ones".format(*counts))
    exact = Decimal(total.numerator) / total.denominator
    result = case.rounded(exact / len(prices))
    working.append(f"{figure(round(exact, 4))} ÷ {len(prices):,} = {figure(result)}")
    return Proposal(result, case.initial_day, tuple(working), provisional=bool(counts[2]))
