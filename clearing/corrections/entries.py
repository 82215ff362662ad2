"""Staff's own ledger entries, for what no other correction reaches."""

from django.core.exceptions import ValidationError

from clearing import margin
from clearing.ledger import Posting
from clearing.models import CorrectingEntry, Entry
from clearing.models.ledger import BANK, FEES
from clearing.notices import ClearingNotice
from exchange.engine.commands import AskClearing
from exchange.engine.events import ClearingAsked
from exchange.engine.units import to_datetime
from exchange.models import Account, Notice, Outbox
from exchange.rulebook.days import Calendar

TASK = "correcting_entry"


def check(entry: CorrectingEntry) -> None:
    """The clearing house's own account is no party, since it must stay at zero."""
    for side in ("debit", "credit"):
        code = getattr(entry, side)
        if code not in (BANK, FEES) and not Account.objects.filter(pk=code).exists():
            raise ValidationError({side: f"There is no account {code}. Give an account's code, {FEES} or {BANK}."})
    if entry.debit == entry.credit:
        raise ValidationError({"credit": "An account cannot pay itself."})


def ask(entry: CorrectingEntry) -> Outbox:
    """Only clearing writes the ledger, so the saved entry goes to it through the journal."""
    outbox = entry.outbox = Outbox.queue(AskClearing(entry.by.get_username(), entry.why, TASK, entry.pk))
    entry.save(update_fields=["outbox"])
    return outbox


def post(calendar: Calendar, event: ClearingAsked) -> None:
    entry = CorrectingEntry.objects.filter(pk=event.command.number, posted_on=None).first()
    if entry is None:
        return
    posting, review, now = Posting(event.time_ms), Posting(event.time_ms), to_datetime(event.time_ms)
    working = f"Entry {entry.pk}, by {event.command.by}: {entry.why}"
    posting.pay(event.trading_day, Entry.Kind.CORRECTING, entry.debit, entry.credit, entry.amount, working)
    posting.post()
    for account in sorted(posting.accounts):
        notice = ClearingNotice.ENTRY_CREDITED if account == entry.credit else ClearingNotice.ENTRY_DEBITED
        Notice.send(notice(account=account, amount=entry.amount, why=entry.why), now, account)
        margin.review_call(calendar, review, account)
    review.post()
    entry.posted_on = event.trading_day
    entry.save(update_fields=["posted_on"])
