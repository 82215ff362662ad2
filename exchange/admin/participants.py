"""Participants, accounts, traders and tokens."""

from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Model
from django.http import HttpRequest

from exchange.admin.bases import FixedKeyAdmin, HistoryAdmin
from exchange.admin.overviews import OverviewAdmin
from exchange.models import Account, Participant, SubParticipant, Token, Trader


class KeptAdmin(FixedKeyAdmin, HistoryAdmin):
    """The journal names these rows for ever, so they are never deleted."""

    search_fields = ["code"]

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False


@admin.register(Participant)
class ParticipantAdmin(OverviewAdmin, KeptAdmin):
    overview = "staff_participant"
    list_display = ["code", "name", "max_order_quantity", "max_order_value", "loss_cut_account"]
    autocomplete_fields = ["loss_cut_account"]
    search_fields = ["code", "name"]


@admin.register(SubParticipant)
class SubParticipantAdmin(KeptAdmin):
    list_display = ["code", "participant", "self_trade_prevention"]
    fixed_fields = ("participant",)


@admin.register(Account)
class AccountAdmin(KeptAdmin):
    list_display = ["code", "participant", "name", "capacity", "investor_type", "sub_participant"]
    list_filter = ["capacity", "investor_type"]
    search_fields = ["code", "name", "participant__code"]
    autocomplete_fields = ["participant", "sub_participant", "makes_markets_in"]
    fixed_fields = ("participant", "capacity")


TRADER_CHECKS: list[Callable[[Trader, Iterable[Account]], None]] = []
"""The apps above add theirs. Each raises a ValidationError if the trader may not have these accounts."""


class TraderForm(forms.ModelForm):
    def clean(self) -> dict[str, Any]:
        participant = self.cleaned_data.get("participant")
        for account in self.cleaned_data.get("accounts", ()):
            if participant and account.participant_id != participant.pk:
                self.add_error("accounts", f"{account} belongs to {account.participant_id}, not to {participant.pk}.")
        for check in TRADER_CHECKS:
            check(self.instance, self.cleaned_data.get("accounts", ()))
        return self.cleaned_data


@admin.register(Trader)
class TraderAdmin(admin.ModelAdmin):
    form = TraderForm
    list_display = ["user", "participant"]
    search_fields = ["user__username", "participant__code"]
    autocomplete_fields = ["user", "participant", "accounts"]


@admin.register(Token)
class TokenAdmin(admin.ModelAdmin):
    list_display = ["name", "user", "scope", "created"]
    search_fields = ["name", "user__username"]
    autocomplete_fields = ["user"]

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Token, form: Any, change: bool) -> None:
        messages.warning(request, f"Copy the token now. It is not shown again: {obj.renew()}")
