"""Correcting entries, with what each does to the cash of its accounts."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from clearing.admin.price_checks import PriceCheckedAdmin
from clearing.corrections import entries
from clearing.models import CorrectingEntry
from clearing.models.ledger import BANK, FEES
from clearing.price_moves import Gauge, PriceMove
from exchange.admin.bases import CheckedForm, ExportingAdmin
from exchange.admin.controls import CommandAdmin
from exchange.models import Outbox


class EntryForm(CheckedForm):
    def check(self) -> None:
        entries.check(self.instance)


@admin.register(CorrectingEntry)
class CorrectingEntryAdmin(PriceCheckedAdmin, CommandAdmin, ExportingAdmin):
    subject = "Clearing"
    form = EntryForm
    list_display = ["id", "posted_on", "debit", "credit", "amount", "why", "by"]
    search_fields = ["=debit", "=credit", "why"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["by", "posted_on"] if obj else []

    def price_moves(self, values: dict[str, Any], row: None) -> list[PriceMove]:
        amount, gauge = values.get("amount"), Gauge()
        changes = {values.get("debit", ""): -amount, values.get("credit", ""): amount} if amount else {}
        if BANK not in changes:
            # The other side's cash says more than the fees, which a young venue has none of.
            changes.pop(FEES, None)
        return [move for account, change in changes.items() if (move := gauge.cash(account, change))]

    def send(self, request: HttpRequest, row: CorrectingEntry) -> Outbox:
        return entries.ask(row)
