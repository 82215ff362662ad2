"""Averages over a period: the Nikkei VI (case 4 of the plan), TONA, Dubai crude and LNG."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal, localcontext
from itertools import pairwise

from clearing.final.case import Case, Missing, Proposal
from clearing.final.published import Series
from clearing.formulas import figure
from exchange.engine.units import JST

VI_FROM, VI_PERIOD, VI_VALUES = time(9), timedelta(minutes=30), 120


def volatility_index(case: Case, values: Mapping[datetime, Decimal | None]) -> Proposal:
    """The mean of the first day, from the initial one, that has all its values. A gap is a blank, or is declared."""
    day = case.initial_day
    while True:
        start = datetime.combine(day, VI_FROM, JST)
        window = sorted((at, value) for at, value in values.items() if start <= at <= start + VI_PERIOD)
        # A file may stamp each 15 seconds by its start or by its end. One with both ends is read by the end.
        found = [value for _, value in window[-VI_VALUES:] if value is not None]
        if len(window) > VI_VALUES + 1:
            raise Missing(f"{day} has {len(window)} values in its 30 minutes, where {VI_VALUES} are made")
        if len(window) < VI_VALUES and day not in case.halted:
            raise Missing(f"{day} has {len(window)} of the {VI_VALUES} values from {VI_FROM:%H:%M}")
        if len(found) == VI_VALUES or not case.may_postpone:
            break
        day = case.day_after(day)
    if not found:
        raise Missing(f"There is no value for {day}")
    postponed = (f"Postponed from {case.initial_day} to {day}",) * (day > case.initial_day)
    return _mean(case, found, day, (*postponed, f"The values of {day} from {VI_FROM:%H:%M}"))


def _mean(case: Case, values: list[Decimal], sq_day: date, working: tuple[str, ...]) -> Proposal:
    total = sum(values, Decimal(0))
    price = case.rounded(total / len(values))
    return Proposal(price, sq_day, (*working, f"{figure(total)} ÷ {len(values):,} = {figure(price)}"))


def _business_days(case: Case, first: date, last: date) -> list[date]:
    days = [case.days.roll(first, 1)]
    while days[-1] <= last:
        days.append(case.day_after(days[-1]))
    return days[:-1]


def _published(case: Case, series: Series, day: date) -> Decimal | None:
    """None where nothing was published that day."""
    if day not in series and day not in case.halted:
        raise Missing(f"There is no value for {day}")
    return series[day].value if day in series else None


def period_average(case: Case, series: Series, first: date, last: date) -> Proposal:
    """Of what was published. It is never postponed."""
    found = {day: _published(case, series, day) for day in _business_days(case, first, last)}
    values = [value for value in found.values() if value is not None]
    if not values:
        raise Missing(f"Nothing was published from {first} to {last}")
    gaps = tuple(f"{day}: nothing was published" for day, value in found.items() if value is None)
    return _mean(case, values, case.initial_day, (*gaps, f"The business days from {first} to {last}"))


def compounded_tona(case: Case, series: Series, start: date, end: date) -> Proposal:
    """From `start` up to, not including, `end`. A day with no rate repeats the one before."""
    working: list[str] = []

    def rate_of(day: date) -> Decimal:
        source = day
        while (rate := _published(case, series, source)) is None:
            source = case.days.shift(source, -1)
        working.extend([f"{day}: no rate was published, so that of {source} repeats"] * (source != day))
        return rate

    changes = sorted({start, *_business_days(case, start, end - timedelta(1)), end})
    with localcontext(prec=60):
        growth = Decimal(1)
        for day, until in pairwise(changes):
            growth *= 1 + rate_of(case.days.roll(day, -1)) / 100 * (until - day).days / 365
        rate = case.rounded((growth - 1) * 36500 / (end - start).days)
    working.append(f"{len(changes) - 1} rates from {start} up to {end} compound to {growth:.12f}")
    working.append(f"100 − ({growth:.12f} − 1) × 365 ÷ {(end - start).days} × 100 = 100 − {rate} = {100 - rate}")
    return Proposal(100 - rate, case.initial_day, tuple(working))
