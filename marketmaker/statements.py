"""A month's incentives: drafted, approved by staff, and posted to the ledger once."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from clearing.ledger import Posting
from clearing.models import Entry
from clearing.models.ledger import FEES
from exchange.engine.commands import AskClearing
from exchange.models import Outbox
from exchange.rulebook.book import Rulebook
from marketmaker.models import MonthlyStatement, StatementLine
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


@transaction.atomic
def approve(statement: MonthlyStatement, user: Any) -> Outbox:
    if not MonthlyStatement.objects.filter(pk=statement.pk, approved_by=None).update(approved_by=user):
        raise ValidationError(f"The statement of {statement} is approved already.")
    return Outbox.queue(AskClearing(user.get_username(), f"Incentives of {statement}", TASK))


def post_approved(time_ms: int, trading_day: date) -> None:
    """Runs in the clearing house's transaction, so the entries and the mark commit together."""
    posting = Posting(time_ms)
    for statement in MonthlyStatement.objects.filter(approved_by__isnull=False, posted_on=None):
        designation = statement.designation
        for line in statement.lines.all():
            working = f"{designation.programme_id} {statement.month:%Y-%m}, {line.period}, {line.name}: {line.working}"
            posting.pay(
                trading_day, Entry.Kind.INCENTIVE, FEES, designation.account_id, line.amount, working, None, line.rule
            )
        statement.posted_on = trading_day
        statement.save(update_fields=["posted_on"])
    posting.post()
