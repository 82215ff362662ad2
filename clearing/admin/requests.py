"""What awaits staff's approval, and what staff do to trades."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import URLPattern

from clearing import funding, models, moves
from exchange.admin.bases import AddOnlyAdmin, CheckedForm, ExportingAdmin, ReadOnlyAdmin
from exchange.admin.controls import CommandAdmin, report_outcome
from exchange.admin.tasks import WhyForm, task_url
from exchange.connection import venue_now
from exchange.models import Outbox


class AssetForm(CheckedForm):
    def check(self) -> None:
        funding.check(self.instance)


@admin.register(models.AssetRequest)
class AssetRequestAdmin(CommandAdmin, ExportingAdmin):
    """One that staff add themselves is approved as it is saved."""

    subject = "Clearing"
    form = AssetForm
    list_display = ["id", "asked", "account", "direction", "amount", "security", "by", "status"]
    list_filter = [("decided_by", admin.EmptyFieldListFilter), "direction"]
    list_select_related = ["outbox", "by", "account", "security"]
    search_fields = ["=account__code"]
    autocomplete_fields = ["account"]
    actions = ["approve", "decline"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        """The note comes last."""
        return sorted(super().get_fields(request, obj), key=lambda name: name == "why")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["by", "asked", "decided_by", "status"] if obj else []

    def save_model(self, request: HttpRequest, obj: models.AssetRequest, form: Any, change: bool) -> None:
        obj.asked = venue_now()
        super().save_model(request, obj, form, change)

    def send(self, request: Any, row: models.AssetRequest) -> Any:
        funding.approve(row, request.user)
        return row.outbox

    @admin.action(description="Approve", permissions=["add"])
    def approve(self, request: HttpRequest, rows: QuerySet[models.AssetRequest]) -> None:
        self._decide(request, rows, funding.approve)

    @admin.action(description="Decline", permissions=["add"])
    def decline(self, request: HttpRequest, rows: QuerySet[models.AssetRequest]) -> None:
        self._decide(request, rows, lambda row, user: funding.decide(row, user, None))

    def _decide(self, request: Any, rows: QuerySet[models.AssetRequest], decide: Callable[..., None]) -> None:
        sent = []
        for row in rows.order_by("id"):
            try:
                decide(row, request.user)
                sent += [row.outbox] if row.outbox else []
            except ValidationError as error:
                messages.error(request, " ".join(error.messages))
        for outbox in sent[-10:]:
            report_outcome(request, outbox)


class CancelForm(WhyForm):
    trade = forms.IntegerField(min_value=1, max_value=2**62, label="Trade number")
    field_order = ["trade", "why"]


def cancel_trade(user: User, trade: int, why: str) -> Outbox | None:
    return moves.cancel_trade(user, venue_now(), trade, why).outbox


@admin.register(models.PositionMove)
class PositionMoveAdmin(ReadOnlyAdmin):
    subject = "Clearing"
    tools = [("Cancel a trade", "cancel/")]
    list_display = ["asked", "kind", "contract", "lots", "price", "giver", "taker", "by", "why", "status"]
    readonly_fields = ["by", "asked", "status"]
    list_filter = ["kind"]
    search_fields = ["=giver__code", "=taker__code", "^contract__symbol"]

    def get_urls(self) -> list[URLPattern]:
        about = "Reverses the trade and its fees with new bookings, and takes it out of the market's statistics."
        return [task_url(self, "cancel", "Cancel a trade", about, CancelForm, cancel_trade), *super().get_urls()]


@admin.register(models.PositionStatement)
class PositionStatementAdmin(ReadOnlyAdmin):
    subject = "Clearing records"
    list_display = ["trading_day", "account", "contract", "long", "short", "by", "status"]
    readonly_fields = ["by", "asked", "status"]
    search_fields = ["=account__code"]


@admin.register(models.DeadlineExtension)
class DeadlineExtensionAdmin(AddOnlyAdmin):
    subject = "Clearing"
    list_display = ["trading_day", "kind", "until", "why", "by"]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        obj.by = request.user
        super().save_model(request, obj, form, change)


@admin.register(models.ExerciseNotice)
class ExerciseNoticeAdmin(ReadOnlyAdmin):
    subject = "Clearing records"
    list_display = ["asked", "account", "contract", "exercise", "lots", "by", "status"]
    readonly_fields = ["by", "asked", "status"]
    search_fields = ["=account__code", "^contract__symbol"]
