"""Averages over a period: the Nikkei VI (case 4 of the plan), TONA, Dubai crude and LNG."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal, localcontext
from itertools import pairwise

from clearing.final.case import Case, Missing, Proposal, some_of
from clearing.final.published import Series, no_value
from clearing.formulas import figure
from exchange.engine.units import JST

VI_FROM, VI_PERIOD, VI_VALUES = time(9), timedelta(minutes=30), 120
VI_STEP = VI_PERIOD / VI_VALUES
Timed = Mapping[datetime, Decimal | None]


def volatility_index(case: Case, values: Timed) -> Proposal:
    """The mean of the first day, from the initial one, that has all its values. A gap is a blank, or is declared."""
    day, warnings = case.initial_day, []
    while True:
        due, strays = vi_period(values, day)
        if strays:
            times = some_of([f"{at.astimezone(JST):%H:%M:%S}" for at in strays])
            warnings.append(f"Left out on {day}, as they are not on the index's 15-second steps: {times}.")
        absent = [at for at in _vi_times(values, day) if at not in due]
        if absent and day not in case.halted:
            raise Missing(
                f"{day} has {len(due)} of the {VI_VALUES} values from {VI_FROM:%H:%M}, and none for "
                f"{absent[0]:%H:%M:%S}. If none was published, leave its value blank or declare a halt"
            )
        found = [value for value in due.values() if value is not None]
        if len(found) == VI_VALUES or not case.may_postpone:
            break
        day = case.day_after(day)
    if not found:
        raise Missing(f"There is no value for {day}")
    if len(found) < VI_VALUES:
        warnings.append(f"The mean is of only {len(found)} of the {VI_VALUES} values, since nothing is postponed.")
    postponed = (f"Postponed from {case.initial_day} to {day}",) * (day > case.initial_day)
    return _mean(case, found, day, (*postponed, f"The values of {day} from {VI_FROM:%H:%M}")).warning(*warnings)


def _vi_times(values: Timed, day: date) -> list[datetime]:
    """When that day's values are due. A file may stamp each 15 seconds by its start, by its end or in between."""
    start = datetime.combine(day, VI_FROM, JST)
    since = [at.replace(microsecond=0) - start for at in values if start <= at < start + timedelta(hours=15)]
    lags = Counter(each % VI_STEP for each in since if each <= VI_PERIOD)
    first = min(lags, key=lambda lag: (-lags[lag], lag), default=timedelta(0))
    # One that reaches 9:30 is read by the end, so that a value at 9:00 never makes up for a missing one.
    if not first and any(each >= VI_PERIOD and not each % VI_STEP for each in since):
        first = VI_STEP
    return [start + first + VI_STEP * step for step in range(VI_VALUES)]


def vi_period(values: Timed, day: date) -> tuple[dict[datetime, Decimal | None], list[datetime]]:
    """The rows of the 30 minutes by when they were due, and the times of those that were not."""
    start, times = datetime.combine(day, VI_FROM, JST), set(_vi_times(values, day))
    due: dict[datetime, Decimal | None] = {}
    strays = []
    for at in sorted(at for at in values if start <= at < start + VI_PERIOD + timedelta(seconds=1)):
        second = at.replace(microsecond=0)
        if second in times and second not in due:
            due[second] = values[at]
        elif second != start:
            strays.append(at)
    if len(strays) >= VI_VALUES:
        raise Missing(f"{day} has {len(due) + len(strays)} values in its 30 minutes, where {VI_VALUES} are made")
    return due, strays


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
    """None where nothing was published for that day by the end of the SQ day in Japan, when the price is determined."""
    if day not in series and day not in case.halted:
        raise no_value(series, day)
    if day not in series or (series[day].published_on(JST) or date.min) > case.initial_day:
        return None
    return series[day].value


def period_average(case: Case, series: Series, first: date, last: date) -> Proposal:
    """Of what was published. It is never postponed."""
    found = {day: _published(case, series, day) for day in _business_days(case, first, last)}
    values = [value for value in found.values() if value is not None]
    if not values:
        raise Missing(f"Nothing was published from {first} to {last}")
    gaps = tuple(f"{day}: nothing was published in time" for day, value in found.items() if value is None)
    return _mean(case, values, case.initial_day, (*gaps, f"The business days from {first} to {last}"))


def compounded_tona(case: Case, series: Series, start: date, end: date) -> Proposal:
    """From `start` up to, not including, `end`. A day with no rate repeats the one before."""
    working: list[str] = []

    def rate_of(day: date) -> Decimal:
        source = day
        while (rate := _published(case, series, source)) is None:
            source = case.days.shift(source, -1)
        working.extend([f"{day}: no rate was published in time, so that of {source} repeats"] * (source != day))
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
