"""The coming year, as the rules had it and as they will: its sessions, and its contracts with their last days."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise

from django.core.exceptions import NON_FIELD_ERRORS

from exchange.engine.rules import Session
from exchange.models import (
    CalendarDay,
    ExpiryRule,
    ExtraHours,
    FlexibleMonth,
    LastTradingDay,
    ListingRule,
    Product,
    Schedule,
    SessionHours,
    SpecialHours,
)
from exchange.relay import offered_products
from exchange.rulebook.book import RuleError
from exchange.rulebook.compiler import AHEAD, complete_products
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import listings_between
from exchange.rulebook.timetable import sessions
from exchange.trial.edit import Edit, Effect, Fault, counted, refusal, some

YEAR = timedelta(366)
LONGEST_CLOSURE = timedelta(21)
"""Well inside the weeks that the engine is sent, so that it always knows its next session."""


def effects(edit: Edit) -> list[Effect]:
    found: list[Effect] = []
    if edit.rows_of(CalendarDay, ExtraHours, Product, Schedule, SessionHours, SpecialHours):
        found += _of_hours(edit)
    if edit.rows_of(CalendarDay, ExpiryRule, FlexibleMonth, LastTradingDay, ListingRule) or _completed(edit):
        found += _of_listings(edit)
    return found


def _completed(edit: Edit) -> set[Product]:
    return set(complete_products(edit.after)) - set(complete_products(edit.before))


def _spans(edit: Edit) -> list[tuple[date, date]]:
    """The year, and the first weeks of a row that starts too late for it."""
    days = {*edit.days, *(row.date for row in edit.rows_of(CalendarDay, ExtraHours, SpecialHours))}  # type: ignore[attr-defined]
    end = edit.today + YEAR
    return [(edit.today, end), *((day, day + AHEAD) for day in sorted(days) if day > end - AHEAD)]


def _sessions_by_day(edit: Edit, calendar: Calendar, code: str) -> dict[date, set[Session]]:
    found = defaultdict(set)
    if schedule := calendar.rulebook.get(Schedule, code):
        for first, last in _spans(edit):
            for session in sessions(calendar, schedule, first, last):
                found[session.starts_on].add(session)
    return found


def _of_hours(edit: Edit) -> Iterator[Effect]:
    before, after = edit.calendars
    moves: dict[tuple[str, str], list[Product]] = defaultdict(list)
    for product in edit.products:
        was = edit.before.get(Product, product.code)
        moves[was.schedule_id if was else "", product.schedule_id].append(product)
    offered = set(offered_products(edit.after))
    changes: dict[tuple[str, tuple[date, ...]], list[str]] = defaultdict(list)
    for (old_code, code), products in moves.items():
        old: dict[date, set[Session]] = {}
        with suppress(RuleError):  # This edit may be the one that mends them.
            old = _sessions_by_day(edit, before, old_code)
        new = _sessions_by_day(edit, after, code)
        if new != old or old_code != code:
            _check_hours(edit, code, products, sorted(new))
        if old_code and (codes := [product.code for product in products if product in offered]):
            differing = {day for day in old.keys() & new.keys() if _times(old[day]) != _times(new[day])}
            for kind, days in (("closed", old.keys() - new), ("opened", new.keys() - old), ("hours", differing)):
                if coming := tuple(sorted(day for day in days if day >= edit.today)):
                    changes[kind, coming] += codes
    words = {"closed": "Trading is closed on", "opened": "Trading is opened on", "hours": "The hours change on"}
    for (kind, dates), codes in changes.items():
        yield Effect(f"days {kind}", f"{words[kind]} {counted(dates, 'day')}: {some(dates)}. For {some(codes)}.")


def _times(day: set[Session]) -> set[tuple[int, ...]]:
    return {(each.collect_ms, each.open_ms, each.pre_close_ms, each.close_ms) for each in day}


def _check_hours(edit: Edit, schedule: str, products: list[Product], days: list[date]) -> None:
    """A product that is yet to be listed may wait for its schedule's first day."""
    field = "schedule" if edit.rows_of(Product) else "opens"
    names = some(product.code for product in products)
    if not days:
        raise refusal(Fault(field, f"The schedule {schedule} would have no hours, so {names} could never trade"))
    is_live = any(product.code in edit.venue.trading_days for product in products)
    for first, last in _spans(edit):
        start = first if is_live else max(first, days[0])
        for earlier, later in pairwise([start, *(day for day in days if start <= day <= last), last]):
            if later - earlier > LONGEST_CLOSURE:
                text = (
                    f"The schedule {schedule} would have no hours after {earlier}, for over {LONGEST_CLOSURE.days} days"
                )
                raise refusal(Fault(field, f"{text}. To stop {names}, halt it or list no more months"))


def _last_days(edit: Edit, calendar: Calendar, code: str) -> dict[str, date | None]:
    found: dict[str, date | None] = {}
    for first, last in _spans(edit):
        for _, listings in listings_between(calendar, code, first, last):
            for listing in listings:
                found.setdefault(listing.symbol, listing.last_trading_day)
    return found


def _of_listings(edit: Edit) -> Iterator[Effect]:
    """Contracts that are listed already are the rehearsal's to report."""
    before, after = edit.calendars
    offered, completed = set(offered_products(edit.after)), _completed(edit)
    # A calendar day concerns every product, and one that is not on offer has no contract for it to move.
    known = offered if edit.rows_of(CalendarDay) else set(complete_products(edit.after))
    added, dropped, moved = [], [], []
    for product in (product for product in edit.products if product in known):
        try:
            new = _last_days(edit, after, product.code)
        except RuleError as error:
            raise refusal(Fault(NON_FIELD_ERRORS, f"{product.code} could not be listed. {error}")) from None
        if product not in offered:
            continue
        old: dict[str, date | None] = {}
        with suppress(RuleError):
            old = {} if product in completed else _last_days(edit, before, product.code)
        for symbol in (symbol for symbol in old | new if symbol not in edit.venue.months):
            if symbol not in old:
                added.append(f"{symbol} (to {new[symbol] or 'no end'})")
            elif symbol not in new:
                dropped.append(symbol)
            elif new[symbol] != old[symbol]:
                moved.append(f"{symbol} from {old[symbol]} to {new[symbol]}")
    if added:
        yield Effect("to list", f"The coming year gains {counted(added, 'contract')}: {some(added)}.")
    if dropped:
        yield Effect("not to list", f"The coming year loses {counted(dropped, 'contract')}: {some(dropped)}.")
    if moved:
        yield Effect("to move", f"Last trading days move for {counted(moved, 'contract')} yet to list: {some(moved)}.")
