"""A month's incentives: drafted, approved by staff, and posted to the ledger once."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from clearing.formulas import figure
from clearing.ledger import Posting
from clearing.models import Entry
from clearing.models.ledger import FEES
from exchange.engine.commands import AskClearing
from exchange.engine.units import to_datetime
from exchange.models import Notice, Outbox
from exchange.rulebook.book import Rulebook
from marketmaker.models import MonthlyStatement, StatementLine
from marketmaker.notices import MakerNotice
from marketmaker.periods import Month

TASK = "incentives"


@transaction.atomic
def draft(rulebook: Rulebook, first: date) -> None:
    """Work out again every statement of the month that awaits approval. Staff's own lines stay."""
    month = Month(rulebook, first)
    for designation in month.designations:
        statement = MonthlyStatement.objects.select_for_update().get_or_create(designation=designation, month=first)[0]
        if statement.approved_by_id is None:
            statement.lines.filter(manual=False).delete()
            StatementLine.objects.bulk_create(
                StatementLine(
                    statement=statement,
                    period=period,
                    name=line.name,
                    working=line.working,
                    amount=line.amount,
                    rule=line.rule,
                    manual=False,
                )
                for period, line in month.lines(designation)
            )


def redraft(first: date) -> None:
    """After staff have changed what a month that is over is worked out from."""
    if MonthlyStatement.objects.filter(month=first).exists():
        draft(Rulebook.stored(), first)


@contextmanager
def correcting(rulebook: Rulebook, first: date, why: str) -> Iterator[None]:
    """Around a change to a month's lots. An approved statement gains a line for the difference, which posts at once.

    Another maker's may gain one too, since ranks can change.
    """
    drafted = list(MonthlyStatement.objects.select_for_update().filter(month=first).order_by("pk"))
    approved = [statement for statement in drafted if statement.approved_by_id]
    before = _totals(rulebook, first, approved)
    yield
    if drafted:
        draft(rulebook, first)
    after = _totals(rulebook, first, approved)
    for statement in approved:
        granted = sum((line.amount for line in statement.lines.filter(manual=False)), Decimal(0))
        # What else has changed since the approval stays out of it, and nothing is taken back that was not granted.
        change, owed = after[statement.pk] - before[statement.pk], after[statement.pk] - granted
        if change * owed > 0:
            amount = min(change, owed, key=abs)
            working = f"{why}: {figure(granted + amount)} in place of {figure(granted)}"
            statement.lines.create(
                period="", name="Correction", working=working, amount=amount, manual=False, outstanding=True
            )
            Outbox.queue(AskClearing("the venue", f"Incentives of {statement}", TASK))


def _totals(rulebook: Rulebook, first: date, statements: list[MonthlyStatement]) -> dict[int, Decimal]:
    if not statements:
        return {}
    month = Month(rulebook, first)
    return {each.pk: sum((line.amount for _, line in month.lines(each.designation)), Decimal(0)) for each in statements}


@transaction.atomic
def approve(statement: MonthlyStatement, user: Any) -> Outbox:
    if not MonthlyStatement.objects.filter(pk=statement.pk, approved_by=None).update(approved_by=user):
        raise ValidationError(f"The statement of {statement} is approved already.")
    return Outbox.queue(AskClearing(user.get_username(), f"Incentives of {statement}", TASK))


def post_approved(time_ms: int, trading_day: date) -> None:
    """Runs in the clearing house's transaction, so the entries and the mark commit together."""
    posting = Posting(time_ms)
    unposted = Q(posted_on=None) | Q(pk__in=StatementLine.objects.filter(outstanding=True).values("statement"))
    for statement in MonthlyStatement.objects.filter(unposted, approved_by__isnull=False):
        designation = statement.designation
        lines = [line for line in statement.lines.all() if line.outstanding or not statement.posted_on]
        for line in lines:
            about = filter(None, (f"{designation.programme_id} {statement.month:%Y-%m}", line.period, line.name))
            working = f"{', '.join(about)}: {line.working}"
            posting.pay(
                trading_day, Entry.Kind.INCENTIVE, FEES, designation.account_id, line.amount, working, None, line.rule
            )
        if statement.posted_on:
            amount = sum((line.amount for line in lines), Decimal(0))
            notice = MakerNotice.INCENTIVES_CORRECTED(
                programme=designation.programme_id, month=f"{statement.month:%Y-%m}", amount=amount
            )
            Notice.send(notice, to_datetime(time_ms), designation.account_id)
        statement.lines.filter(pk__in=[line.pk for line in lines]).update(outstanding=False)
        statement.posted_on = statement.posted_on or trading_day
        statement.save(update_fields=["posted_on"])
    posting.post()
