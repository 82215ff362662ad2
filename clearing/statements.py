"""The end of a trading day for every account, once all its products have settled."""

import json
from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from clearing import delivery_margin, margin
from clearing.ledger import Posting
from clearing.models import DailyPosition, Entry, LargePosition, PositionLimit, Statement
from exchange.engine.units import to_scaled
from exchange.models.fields import stored_total, sums_by
from exchange.recording.reader import insert_rows
from exchange.rulebook.days import Calendar

COLUMNS = ("account_id", "trading_day", "cash", "collateral", "required", "workings")


def close_day(calendar: Calendar, posting: Posting, day: date, next_day: date) -> None:
    """Margin is asked at the next day's rates, which are those that the engine goes on with."""
    if Statement.objects.filter(trading_day=day).exists():
        return
    assessments = margin.assess(calendar.rulebook, next_day, settled=True)
    margin.update_calls(calendar, posting, day, assessments)
    delivery_margin.tell_engine(calendar.rulebook, posting, next_day)
    later = net_by_account(Entry.objects.filter(trading_day__gt=day))
    rows = [
        (
            account,
            day,
            *(stored_total(to_scaled(total)) for total in (each.cash - later[account], each.collateral, each.required)),
            json.dumps(each.workings),
        )
        for account, each in assessments.items()
    ]
    insert_rows(Statement, COLUMNS, rows)
    _report_large_positions(calendar, day)


def net_by_account(entries: QuerySet[Entry]) -> dict[str, Decimal]:
    net: dict[str, Decimal] = defaultdict(Decimal)
    for side, sign in (("credit", 1), ("debit", -1)):
        for account, amount in sums_by(entries, side, "amount").items():
            net[account] += sign * amount
    return net


def entries_of(account: str, day: date) -> QuerySet[Entry]:
    mine = Q(trading_day=day, debit=account) | Q(trading_day=day, credit=account)
    return Entry.objects.filter(mine).order_by("id")


def final_differences(account: str, day: date) -> dict[str | None, Decimal]:
    """By contract: what changes to final prices paid on that day, which no booking shows."""
    paid: dict[str | None, Decimal] = defaultdict(Decimal)
    kinds = Entry.Kind.FINAL_CORRECTED, Entry.Kind.TRUE_UP
    for entry in entries_of(account, day).filter(kind__in=kinds):
        paid[entry.contract_id] += entry.amount_for(account)
    return paid


def final_corrections(account: str, until: date = date.max) -> dict[str | None, Decimal]:
    """By contract: all that changes to final prices have paid up to a day. Realised profit adds it to the bookings'."""
    paid: dict[str | None, Decimal] = defaultdict(Decimal)
    # Only a query for one kind finds their index in SQLite.
    for kind in (Entry.Kind.FINAL_CORRECTED, Entry.Kind.TRUE_UP):
        entries = Entry.objects.filter(kind=kind, trading_day__lte=until)
        for entry in entries.filter(Q(debit=account) | Q(credit=account)):
            paid[entry.contract_id] += entry.amount_for(account)
    return paid


def restate_large_positions(calendar: Calendar, day: date, product: str) -> None:
    LargePosition.objects.filter(trading_day=day, product=product).delete()
    _report_large_positions(calendar, day)


def _report_large_positions(calendar: Calendar, day: date) -> None:
    watched = {row.product_id for row in calendar.rulebook.all(PositionLimit)}
    sides: dict[tuple[str, str, str], list[int]] = defaultdict(lambda: [0, 0])
    held = DailyPosition.objects.filter(trading_day=day, contract__product__in=watched)
    for *key, net, hedged in held.values_list("account", "contract__product", "account__capacity", "net", "hedged"):
        totals = sides[key[0], key[1], key[2]]
        totals[0] += max(net, 0) + hedged
        totals[1] += max(-net, 0) + hedged
    large = []
    for (account, product, capacity), (long, short) in sides.items():
        rule = calendar.rulebook.on(day, PositionLimit, product, capacity)
        if rule and rule.report_from and max(long, short) >= rule.report_from:
            large.append(
                LargePosition(
                    trading_day=day, account_id=account, product=product, long=long, short=short, limit=rule.total
                )
            )
    LargePosition.objects.bulk_create(large, ignore_conflicts=True)
