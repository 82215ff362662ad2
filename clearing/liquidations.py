"""Liquidating an account whose margin call is overdue.

A call is on the whole account, and each engine knows only its own part. So with several partitions all first report
their funds, and then each in turn closes what the others' latest figures leave to be cured.
"""

from collections import defaultdict
from datetime import datetime, timedelta

import msgspec
from django.conf import settings
from django.db import IntegrityError, transaction

from clearing import margin
from clearing.ledger import Posting
from clearing.models import Liquidation, LiquidationSetting, MarginCall
from clearing.notices import ClearingNotice
from clearing.refusals import Objection
from exchange.engine.commands import AskClearing, Funds, Liquidate
from exchange.engine.events import ClearingAsked, Liquidated, Unclosed
from exchange.engine.sentences import Sentence
from exchange.engine.units import JST, to_datetime, to_decimal, to_ms
from exchange.engine.vocabulary import Obstacle
from exchange.models import Notice, Outbox
from exchange.refusals import invalid

TASK = "liquidate"
SOONEST_RETRY = timedelta(minutes=1)
LATEST_RETRY = timedelta(hours=1)
GIVEN_UP_AFTER = timedelta(minutes=10)
"""A try that an engine has not answered by then makes way for a new one."""
SYMBOLS_NAMED = 6
WHY_LEFT = {
    Obstacle.CLOSED: ClearingNotice.LEFT_MARKET_CLOSED,
    Obstacle.HALTED: ClearingNotice.LEFT_HALTED,
    Obstacle.BANNED: ClearingNotice.LEFT_BANNED,
    Obstacle.EXPIRED: ClearingNotice.LEFT_EXPIRED,
    Obstacle.NO_ORDERS: ClearingNotice.LEFT_NO_ORDERS,
    Obstacle.NO_RELIEF: ClearingNotice.LEFT_NO_RELIEF,
    Obstacle.NEXT_TRY: ClearingNotice.LEFT_FOR_NEXT_TRY,
}


def is_automatic() -> bool:
    return bool(LiquidationSetting.objects.values_list("automatic", flat=True).first())


def is_overdue(call: MarginCall, now: datetime) -> bool:
    return call.met is None and now >= call.deadline


@transaction.atomic
def ask(call: MarginCall, by: str, why: str, now: datetime, *, automatic: bool = False) -> Outbox:
    """It goes through the journal, so clearing starts it after all the money that has come in before."""
    if call.met:
        raise invalid(Objection.CALL_HAS_ENDED(account=call.account_id))
    if not is_overdue(call, now):
        due = call.deadline.astimezone(JST)
        raise invalid(Objection.CALL_NOT_OVERDUE(account=call.account_id, time=f"{due:%H:%M}", date=due.date()))
    unanswered = call.liquidations.filter(finished=None, asked__lte=now - GIVEN_UP_AFTER)
    unanswered.update(finished=now, outcome=["An engine did not answer in time."])
    try:
        with transaction.atomic():
            row = Liquidation.objects.create(call=call, asked=now, by=by, why=why, automatic=automatic)
    except IntegrityError:
        raise invalid(Objection.LIQUIDATION_UNDER_WAY(account=call.account_id)) from None
    return Outbox.queue(AskClearing(by, why, TASK, row.pk))


def due_for_a_try(now: datetime) -> list[MarginCall]:
    def may_go_on(last: Liquidation | None) -> bool:
        if last is None:
            return True
        return now >= (last.retry or last.finished + SOONEST_RETRY if last.finished else last.asked + GIVEN_UP_AFTER)

    overdue = MarginCall.objects.filter(met=None, deadline__lte=now).order_by("id")
    return [call for call in overdue if may_go_on(call.liquidations.first())]


def start(event: ClearingAsked) -> None:
    row = Liquidation.objects.select_related("call").filter(pk=event.command.number, finished=None).first()
    if row is None:
        return
    row.trading_day = event.trading_day
    if not is_overdue(row.call, now := to_datetime(event.time_ms)):
        row.finished, row.outcome = now, ["The call had ended or had a later deadline, so nothing was done."]
    elif len(settings.PARTITIONS) == 1:
        _visit(row, *settings.PARTITIONS)
    else:
        for partition in settings.PARTITIONS:
            Outbox.queue_for(partition, Liquidate(row.by, row.why, row.pk, row.call.account_id, trades=False))
    row.save()


def _reports(row: Liquidation) -> dict[str, Liquidated]:
    return msgspec.convert(row.reports, dict[str, Liquidated])


def _visit(row: Liquidation, partition: str) -> None:
    elsewhere = sum((report.funds for name, report in _reports(row).items() if name != partition), Funds())
    row.visited.append(partition)
    Outbox.queue_for(partition, Liquidate(row.by, row.why, row.pk, row.call.account_id, elsewhere))


def take_report(partition: str, event: Liquidated) -> None:
    row = Liquidation.objects.select_related("call").filter(pk=event.command.number).first()
    now, deeds = to_datetime(event.time_ms), _deeds(event)
    for sentence in deeds:
        Notice.send(sentence, now, event.command.account)
    if row is None:
        return
    row.outcome += deeds
    row.acted |= bool(deeds)
    row.reports[partition] = msgspec.to_builtins(event)
    reports = _reports(row)
    if row.finished is None and len(reports) == len(settings.PARTITIONS):
        funds = sum((report.funds for report in reports.values()), Funds())
        holding = [name for name, report in reports.items() if report.left and name not in row.visited]
        if holding and funds.shortfall and not (row.outdated or row.call.met):
            # The largest requirement first, whichever partition answered first.
            _visit(row, max(sorted(holding), key=lambda name: reports[name].funds.required))
        else:
            _finish(row, funds, list(reports.values()), now)
    row.save()


def _deeds(event: Liquidated) -> list[Sentence]:
    account = event.command.account
    told = [ClearingNotice.LIQUIDATION_CANCELLED(account=account, orders=event.cancelled)] if event.cancelled else []
    for symbol, lots in event.closed.items():
        notice = ClearingNotice.LIQUIDATION_BOUGHT if lots > 0 else ClearingNotice.LIQUIDATION_SOLD
        told.append(notice(account=account, lots=abs(lots), symbol=symbol))
    return told


def _finish(row: Liquidation, funds: Funds, reports: list[Liquidated], now: datetime) -> None:
    """The engines count the day's losses and none of its gains, so what they find covered is covered."""
    call, row.finished = row.call, now
    chance_ms = min(to_ms(now + LATEST_RETRY), *(report.next_chance_ms for report in reports))
    row.retry = max(to_datetime(chance_ms), now + SOONEST_RETRY)
    if row.outdated or call.met:
        row.outcome.append("The call ended or was worked out again meanwhile, so it stopped there.")
        row.retry = now
        return
    posting, shortfall = Posting(to_ms(now)), to_decimal(funds.shortfall)
    if row.acted or not shortfall:
        row.acted = True
        margin.revise_call(posting, call, to_decimal(funds.required + funds.loss), call.for_deliveries, shortfall)
        posting.post()
    if not shortfall:
        row.outcome.append(ClearingNotice.MARGIN_CALL_ENDED(account=call.account_id))
        return
    told = [ClearingNotice.LIQUIDATION_SHORT(account=call.account_id, amount=call.amount.normalize())]
    told += _why_left([each for report in reports for each in report.left])
    row.outcome += told
    last = call.liquidations.filter(pk__lt=row.pk).first()
    if last and row.automatic and not row.acted and last.outcome[-len(told) :] == told:
        # Tries that find the same leave one row and no further notice.
        call.liquidations.filter(pk=last.pk, automatic=True, acted=False).delete()
        return
    for sentence in told:
        Notice.send(sentence, now, call.account_id)


def _why_left(left: list[Unclosed]) -> list[Sentence]:
    groups: dict[Obstacle, list[Unclosed]] = defaultdict(list)
    for each in sorted(left, key=lambda each: each.symbol):
        groups[each.obstacle].append(each)
    return [
        WHY_LEFT[obstacle](
            lots=sum(abs(each.lots) for each in group),
            symbols=", ".join(each.symbol for each in group[:SYMBOLS_NAMED])
            + (", …" if len(group) > SYMBOLS_NAMED else ""),
        )
        for obstacle, group in groups.items()
    ]
