"""Prices that someone else publishes: cases 2, 3, 5 and 6 of the plan, and those that are never postponed."""

from collections.abc import Mapping
from datetime import date, datetime, time

from clearing.files.prices import Daily
from clearing.final.case import Case, Missing, Proposal
from clearing.formulas import figure
from exchange.engine.units import JST

TOTAL_RETURN_BY = time(15)
Series = Mapping[date, Daily]


def plain_value(case: Case, series: Series, day: date) -> Proposal:
    """Shanghai rubber, the dividend index, the rice index, and a large contract's opening price."""
    return _proposal(case, series, day, case.initial_day)


def foreign_index(case: Case, series: Series, day: date) -> Proposal:
    """The home market's SQ, on whichever day the home market determines it."""
    if not _failed(case, series, day, blank_fails=True):
        return closing_value(case, series, day)
    return _from_resumption(case, series, day, date.fromordinal(day.toordinal() + 1))


def china_50(case: Case, series: Series, day: date) -> Proposal:
    """Case a: Hong Kong did not close as usual. Case b: its closing value came late."""
    if not _failed(case, series, day):
        return closing_value(case, series, day)
    return _from_resumption(case, series, day, date.fromordinal(case.initial_day.toordinal() + 1))


def total_return(case: Case, series: Series, day: date) -> Proposal:
    """Case a: Tokyo was halted and gave no closing value. Case b: the value was not out by 15:00 on SQ day."""
    entry = series.get(day)
    if _failed(case, series, day) and (entry is None or entry.value is None):
        return _from_resumption(case, series, day, case.initial_day)
    return closing_value(case, series, day, datetime.combine(case.initial_day, TOTAL_RETURN_BY, JST))


def closing_value(case: Case, series: Series, day: date, due: datetime | None = None) -> Proposal:
    """That day's value, however late it comes. The SQ day follows the day on which it is published."""
    entry = series.get(day)
    if not case.may_postpone and (entry is None or entry.value is None) and (entry or day in case.halted):
        return _latest(case, series, day)
    published = entry.published if entry else None
    late = published and (published > due if due else published.date() >= case.initial_day)
    return _proposal(
        case,
        series,
        day,
        case.day_after(published.date()) if published and late and case.may_postpone else case.initial_day,
    )


def _failed(case: Case, series: Series, day: date, *, blank_fails: bool = False) -> bool:
    entry = series.get(day)
    return day in case.halted or (entry is not None and (entry.halted or (blank_fails and entry.value is None)))


def _from_resumption(case: Case, series: Series, failed: date, earliest: date) -> Proposal:
    if not case.may_postpone:
        return _latest(case, series, failed)
    traded = (day for day, entry in series.items() if entry.value is not None and not _failed(case, series, day))
    resumed = min((day for day in traded if day >= earliest), default=None)
    if resumed is None:
        raise Missing(f"The market failed on {failed}, and there is no value from {earliest} on")
    published = series[resumed].published
    return _proposal(case, series, resumed, case.day_after(max(resumed, published.date() if published else resumed)))


def _latest(case: Case, series: Series, day: date) -> Proposal:
    latest = max((each for each, entry in series.items() if each <= day and entry.value is not None), default=day)
    return _proposal(case, series, latest, case.initial_day)


def _proposal(case: Case, series: Series, day: date, sq_day: date) -> Proposal:
    value = series[day].value if day in series else None
    if value is None:
        raise Missing(f"There is no value for {day}")
    price, sq_day = case.rounded(value), max(sq_day, case.initial_day)
    working = [f"Postponed from {case.initial_day} to {sq_day}"] * (sq_day > case.initial_day)
    working.append(f"The value of {day}: {figure(value)}" + f", rounded to {figure(price)}" * (price != value))
    return Proposal(price, sq_day, tuple(working))
