"""Booking a correction that the engine has made: positions, the days that have closed since, and their money."""

from collections.abc import Iterable
from datetime import date

from clearing import setbacks, spots
from clearing.corrections import history, protection, reports, repricing
from clearing.corrections.changes import Change, Stake, change_of
from clearing.deadlines import deadline
from clearing.formulas import figure
from clearing.ledger import Posting, rule_of
from clearing.models import (
    Booking,
    Due,
    Entry,
    FeeRate,
    Position,
    PositionMove,
    PositionStatement,
    Setback,
    SettlementPrice,
    SettlementRule,
)
from clearing.models.ledger import CLEARING_HOUSE, FEES
from exchange.engine.events import PositionMoved, PositionOffset
from exchange.engine.sentences import counted
from exchange.engine.units import to_datetime, to_decimal
from exchange.engine.vocabulary import MoveKind
from exchange.rulebook.days import Calendar


def book_move(calendar: Calendar, event: PositionMoved) -> None:
    """Money for days that have closed is paid at once. That of a late cancellation goes on the next statement."""
    now, move = to_datetime(event.time_ms), PositionMove.objects.get(pk=event.command.number)
    change = change_of(move)
    stakes = list(change.edits())
    settled = Booking.objects.filter(trade=event.command.trade_id).order_by("id")[0].settled
    in_time = move.kind != MoveKind.CANCELLATION or now <= deadline(calendar, Due.CORRECTION, change.day)
    today = None if settled and in_time else event.trading_day

    Booking.objects.filter(pk__in=[row.pk for row in change.undone]).update(void=True, stands=False)
    Booking.objects.filter(trade__in=event.command.cancelled_trades).update(cancelled=True)
    for row in change.added:
        row.time, row.settled = now, settled
    Booking.objects.bulk_create(change.added)
    _restate_positions(calendar, stakes, change.day)

    posting = Posting(event.time_ms)
    with posting.part(today) as part:
        for row in change.added if settled else ():
            _settle(calendar, part, row)
        for stake in stakes:
            protection.return_payments(part, *stake, change.day)
    if settled and change.priced:
        _reprice(calendar, posting, change, today)
    posting.post()
    if settled:
        accounts = {stake.account for stake in stakes} | posting.accounts
        reports.restate_accounts(calendar, event.time_ms, accounts, change.day, in_time=in_time)


def book_statement(calendar: Calendar, event: PositionOffset) -> None:
    statement = PositionStatement.objects.get(pk=event.command.number)
    stake, day = Stake(statement.account_id, statement.contract), statement.trading_day
    statement.offset = history.replay(*stake, day).at_close(day).hedged - min(statement.long, statement.short)
    statement.save(update_fields=["offset"])
    _restate_positions(calendar, [stake], day)


def _restate_positions(calendar: Calendar, stakes: Iterable[Stake], since: date) -> None:
    for account, contract in stakes:
        past = history.replay(account, contract, since)
        position = Position.objects.get_or_create(account_id=account, contract=contract)[0]
        position.net, position.hedged = past.now.position, past.now.hedged
        position.cost, position.flow = to_decimal(past.now.cost), to_decimal(past.now.flow)
        unsettled = Booking.objects.filter(account=account, contract=contract, trading_day__gte=since, settled=False)
        position.live = bool(position.net or position.hedged) or unsettled.exists()
        position.save()
        reports.restate_closes(position, past, since)
    for contract in {stake.contract for stake in stakes}:
        reports.restate_totals(calendar, contract, since)


def _settle(calendar: Calendar, posting: Posting, row: Booking) -> None:
    """Pay what each close since its trading day would have paid for it."""
    contract, account, lots, size = row.contract, row.account_id, row.lots, row.contract.multiplier
    why = f"{MoveKind(row.kind).replace('_', '-').capitalize()} of trade {row.trade}"
    closes = SettlementPrice.objects.filter(contract=contract, trading_day__gte=row.trading_day).order_by("trading_day")
    before = row.price
    for day, price in closes.values_list("trading_day", "price"):
        if not contract.series:
            kind = Entry.Kind.TRADED if day == row.trading_day else Entry.Kind.CARRIED
            working = f"{why}: {counted(lots, signed=True)} × ({figure(price)} − {figure(before)}) × {figure(size)}"
            rule = rule_of(calendar.rulebook.on(day, SettlementRule, contract.product))
            posting.pay(day, kind, CLEARING_HOUSE, account, lots * (price - before) * size, working, contract.pk, rule)
        before = price
    day = row.trading_day
    if contract.series:
        working = f"{why}: {counted(lots, signed=True)} × {figure(row.price)} × {figure(size)}"
        posting.pay(day, Entry.Kind.PREMIUM, account, CLEARING_HOUSE, lots * row.price * size, working, contract.pk)
    rule = rule_of(calendar.rulebook.on(day, FeeRate, contract.product))
    for kind, rate in ((Entry.Kind.TRADING_FEE, row.trading_fee), (Entry.Kind.CLEARING_FEE, row.clearing_fee)):
        working = f"{why}: {counted(row.fee_lots, signed=True)} × {figure(rate)}"
        posting.pay(day, kind, account, FEES, row.fee_lots * rate, working, contract.pk, rule)
    position = Position.objects.get(account=account, contract=contract)
    position.settled_net, position.settled_price = position.settled_net + lots, before
    position.save(update_fields=["settled_net", "settled_price"])


def _reprice(calendar: Calendar, posting: Posting, change: Change, today: date | None) -> None:
    contract = change.cancels[0].contract
    day = today or SettlementPrice.objects.filter(contract=contract)[0].trading_day
    with setbacks.isolated(Setback.Job.CORRECTION, contract.product, day), posting.part() as part:
        repricing.reprice(calendar, part, contract, change.day, day)
        if part.references:
            part.underlyings = spots.last_settled(calendar.rulebook, repricing.followers(calendar, contract, day))
        repricing.confirm_again(calendar, contract, change.day, to_datetime(posting.time_ms))
