"""Prices that someone else publishes: cases 2, 3, 5 and 6 of the plan, and those that are never postponed."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta

from clearing.files.prices import Daily, DailyValues
from clearing.final.case import Case, Missing, Proposal
from clearing.formulas import figure
from exchange.engine.units import JST

DAY = timedelta(1)
TOTAL_RETURN_BY = time(15)
Series = Mapping[date, Daily]


def no_value(series: Series, day: date) -> Missing:
    if isinstance(series, DailyValues) and day in series.gaps:
        return Missing(f"There is no value for {day}: {series.gaps[day]}. If none was published, declare a halt")
    return Missing(f"There is no value for {day}")


def plain_value(case: Case, series: Series, day: date) -> Proposal:
    """Shanghai rubber, the dividend index, the rice index, and a large contract's opening price."""
    proposal, published = _proposal(case, series, day, case.initial_day), series[day].published_on(case.zone)
    if published and published > max(day, case.initial_day):
        return proposal.warning(f"The value was published on {published}, after the SQ day, which is never postponed.")
    return proposal


def foreign_index(case: Case, series: Series, day: date) -> Proposal:
    """The home market's SQ, on whichever day the home market determines it."""
    entry = series.get(day)
    determined = entry is not None and entry.value is not None and entry.published is not None and not entry.halted
    if determined or not _failed(case, series, day, blank_fails=True):
        return closing_value(case, series, day)
    return _from_resumption(case, series, day, day + DAY)


def china_50(case: Case, series: Series, day: date) -> Proposal:
    """Case a: Hong Kong did not close as usual. Case b: its closing value came late."""
    if not _failed(case, series, day):
        return closing_value(case, series, day)
    return _from_resumption(case, series, day, case.initial_day + DAY, "HK")


def total_return(case: Case, series: Series, day: date) -> Proposal:
    """Case a: Tokyo was halted and gave no closing value. Case b: the value was not out by 15:00 on SQ day."""
    entry = series.get(day)
    if _failed(case, series, day) and (entry is None or entry.value is None):
        return _from_resumption(case, series, day, case.initial_day, "JP")
    proposal = closing_value(case, series, day, total_return_due(case))
    if entry and not entry.timed and entry.published_on(JST) == case.initial_day:
        return proposal.warning(
            f"The value has no time of publication, and is taken as out by {TOTAL_RETURN_BY:%H:%M}."
        )
    return proposal


def total_return_due(case: Case) -> datetime:
    return datetime.combine(case.initial_day, TOTAL_RETURN_BY, JST)


def closing_value(case: Case, series: Series, day: date, due: datetime | None = None) -> Proposal:
    """That day's value, however late it comes. The SQ day follows the day on which a late one is published."""
    entry = series.get(day)
    if not case.may_postpone and (entry is None or entry.value is None) and (entry or day in case.halted):
        return _latest(case, series, day)
    late_on = published_late(case, series, day, due)
    if late_on is None or not case.may_postpone:
        return _proposal(case, series, day, case.initial_day)
    proposal = _proposal(case, series, day, case.day_after(late_on))
    return proposal._replace(working=(f"Published late, on {late_on} in its own market", *proposal.working))


def published_late(case: Case, series: Series, day: date, due: datetime | None = None) -> date | None:
    """The home market's day on which a late value came. Unless it is `due`, it is on time until its day ends there."""
    entry = series.get(day)
    if entry is None or entry.published is None or (published := entry.published_on(case.zone)) is None:
        return None
    return published if (entry.published > due if due else published > day) else None


def _failed(case: Case, series: Series, day: date, *, blank_fails: bool = False) -> bool:
    entry = series.get(day)
    return day in case.halted or (entry is not None and (entry.halted or (blank_fails and entry.value is None)))


def _from_resumption(case: Case, series: Series, failed: date, earliest: date, calendar: str | None = None) -> Proposal:
    """With a calendar, each of its business days until then needs a row or a declaration."""
    if not case.may_postpone:
        return _latest(case, series, failed)
    traded = (day for day, entry in series.items() if entry.value is not None and not _failed(case, series, day))
    resumed = min((day for day in traded if day >= earliest), default=None)
    if resumed is None:
        raise Missing(f"The market failed on {failed}, and there is no value from {earliest} on")
    day = earliest
    while calendar and (day := case.days.roll(day, 1, (calendar,))) < resumed:
        if day not in series and day not in case.halted:
            raise Missing(f"The market failed on {failed}, and there is no row for {day}")
        day += DAY
    published = series[resumed].published_on(case.zone) or resumed
    return _proposal(case, series, resumed, case.day_after(max(resumed, published)))


def _latest(case: Case, series: Series, day: date) -> Proposal:
    latest = max((each for each, entry in series.items() if each <= day and entry.value is not None), default=day)
    proposal = _proposal(case, series, latest, case.initial_day)
    if latest < day:
        return proposal.warning(f"The value of {latest} stands in for that of {day}, since nothing is postponed.")
    return proposal


def _proposal(case: Case, series: Series, day: date, sq_day: date) -> Proposal:
    value = series[day].value if day in series else None
    if value is None:
        raise no_value(series, day)
    price, sq_day = case.rounded(value), max(sq_day, case.initial_day)
    working = [f"Postponed from {case.initial_day} to {sq_day}"] * (sq_day > case.initial_day)
    working.append(f"The value of {day}: {figure(value)}" + f", rounded to {figure(price)}" * (price != value))
    proposal, published = Proposal(price, sq_day, tuple(working), value_day=day), series[day].published_on(case.zone)
    if published and published < day:
        return proposal.warning(
            f"The value of {day} is given as published before that day, on {published} in its own market. "
            "A time with no offset is read as Japan's."
        )
    return proposal
