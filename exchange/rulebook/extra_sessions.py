"""Trading outside a schedule's regular sessions: extra hours, and schedules that run round the clock.

An extra session belongs to the trading day of the session after it, as holiday trading does. So it adds no trading day,
and moves no settlement, deadline or expiry.
"""

from itertools import pairwise

from msgspec.structs import replace

from exchange.engine.rules import EXTRA, Session
from exchange.engine.units import NEVER_MS, to_datetime
from exchange.models import ExtraHours, Schedule
from exchange.rulebook.days import Calendar

SETTLING_MS = 60_000
"""Hours that run over the end of a trading day pause for this long, while the next references are worked out."""

Span = tuple[int, int]


def with_extra_hours(calendar: Calendar, schedule: Schedule, regular: list[Session]) -> list[Session]:
    rows = (row for row in calendar.rulebook.all(ExtraHours) if row.schedule_id == schedule.code)
    spans = [row.span_ms() for row in rows]
    if schedule.round_the_clock:
        spans.append((0, NEVER_MS))
    if not spans:
        return regular
    found = [_widened(session, spans) for session in regular[:1]]
    for before, after in pairwise(regular):
        gap = _joined([_within_gap(before, after, span) for span in spans])
        found += [_extra_session(calendar, before, after, span) for span in gap]
        found.append(_widened(after, spans))
    return found


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for start_ms, end_ms in sorted(span for span in spans if span[0] < span[1]):
        if joined and start_ms <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end_ms, joined[-1][1])
        else:
            joined.append((start_ms, end_ms))
    return joined


def _within_gap(before: Session, after: Session, span: Span) -> Span:
    start_ms, end_ms = span
    if start_ms < before.close_ms:
        start_ms = before.close_ms + SETTLING_MS * (after.trading_day > before.trading_day)
    return start_ms, min(end_ms, after.collect_ms)


def _extra_session(calendar: Calendar, before: Session, after: Session, span: Span) -> Session:
    start_ms, close_ms = span
    # A session that has auctions takes orders during a halt, and a moment of collecting makes it one.
    collect_ms = max(start_ms - after.has_auctions, before.close_ms)
    times = collect_ms, collect_ms + after.has_auctions, close_ms, close_ms
    if after.continues(before):
        # A lunch break is part of its session, whose orders must outlive it.
        return Session(after.name, after.starts_on, after.trading_day, after.holiday, *times)
    day = to_datetime(start_ms).date()
    return Session(EXTRA, day, after.trading_day, not calendar.is_open(day), *times)


def _widened(session: Session, spans: list[Span]) -> Session:
    """Its opening auction does not wait. Its closing auction is always kept, and the hours go on after it."""
    for start_ms, end_ms in spans:
        if session.has_auctions and start_ms < session.open_ms and end_ms > session.collect_ms:
            session = replace(session, open_ms=max(start_ms, session.collect_ms + 1), no_cancel_before_open_ms=0)
    return session
