"""What price files say has gone wrong, even while they are not enough for a price."""

from datetime import date
from enum import StrEnum

from clearing.files.prices import PriceFiles
from clearing.final import averages, domestic, electricity, home_prices, published
from clearing.final.case import Case
from clearing.final.methods import DOMESTIC, POSTPONABLE, Ending, Method
from exchange.rulebook.days import days_between


class Failure(StrEnum):
    """Worded as the reason in a notice."""

    HALT = "the underlying market was halted"
    NO_VALUE = "a value was not published"
    LATE = "a value came late"


def failure_in(ending: Ending, files: PriceFiles) -> Failure | None:
    if ending.rule is None:
        return None
    case, files = ending.case(), ending.reading(files)
    if ending.method in DOMESTIC:
        rows = domestic.rows_of(ending.constituents(files), case.initial_day)
        if domestic.halted_all_day(rows, declared=False):
            return Failure.HALT
        return Failure.LATE if domestic.priced_late(rows) else None
    if ending.method is Method.VOLATILITY:
        due, _ = averages.vi_period(files.values_by_time(), case.initial_day)
        return Failure.NO_VALUE if None in due.values() else None
    if ending.method is Method.ELECTRICITY:
        return Failure.HALT if electricity.has_halt(files.half_hours(ending.rule.area), *ending.half_hours()) else None
    if ending.method in POSTPONABLE:
        return _of_one_value(ending, case, files)
    series = home_prices.series_in(files) if ending.takes_home_price else files.daily(ending.column)
    return Failure.HALT if any(series[day].halted for day in _days_used(ending) if day in series) else None


def _of_one_value(ending: Ending, case: Case, files: PriceFiles) -> Failure | None:
    series, day = home_prices.series_in(files) if ending.takes_home_price else files.daily(), ending.value_day
    if day not in series:
        return None
    if series[day].halted:
        return Failure.HALT
    if series[day].value is None:
        return Failure.NO_VALUE
    due = published.total_return_due(case) if ending.method is Method.TOTAL_RETURN else None
    late_on = published.published_late(case, series, day, due)
    return Failure.LATE if late_on and case.day_after(late_on) > case.initial_day else None


def _days_used(ending: Ending) -> list[date]:
    if period := ending.averaged_period:
        return list(days_between(*period))
    return [ending.initial_day if ending.method is Method.LARGE_OPENING else ending.value_day]
