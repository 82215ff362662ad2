"""Halts, limits, references and suspensions."""

import time
from collections.abc import Callable
from typing import Any

from django.contrib import admin, messages
from django.db.models import Model
from django.http import HttpRequest, HttpResponse

from exchange.admin.bases import AddOnlyAdmin
from exchange.connection import venue_now
from exchange.models import Intervention, Notice, Outbox
from exchange.models.outbox import Outcome
from exchange.notices import MarketNotice

ANSWER_WITHIN_S = 3.0


def wait_for_answer(outbox: Outbox) -> None:
    deadline = time.monotonic() + ANSWER_WITHIN_S
    while not outbox.applied and time.monotonic() < deadline:
        time.sleep(0.05)
        outbox.refresh_from_db()


def report_outcome(request: HttpRequest, outbox: Outbox, say: Callable[[str], str] = str) -> None:
    """Wait a moment for the engine's answer to a committed outbox row, and show it."""
    wait_for_answer(outbox)
    level = messages.ERROR if outbox.refusal else messages.SUCCESS if outbox.applied else messages.WARNING
    messages.add_message(request, level, say(Outcome.OUTCOME_ALONE(outcome=outbox.outcome)))


class CommandAdmin(AddOnlyAdmin):
    """For rows that are signed by their author and sent to the engine through their `outbox`."""

    subject = "Market operations"

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        obj.by = request.user
        super().save_model(request, obj, form, change)
        request.sent = self.send(request, obj)  # type: ignore[attr-defined]

    def send(self, request: HttpRequest, row: Any) -> Outbox:
        return row.outbox

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        response = super().add_view(request, *args, **kwargs)
        if outbox := getattr(request, "sent", None):
            report_outcome(request, outbox)
        return response

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> list[str]:
        return ["by", "when", "outcome"] if obj else []

    def when(self, row: Any) -> Any:
        return row.outbox.applied

    def outcome(self, row: Any) -> str:
        return row.outbox.outcome


@admin.register(Intervention)
class InterventionAdmin(CommandAdmin):
    list_display = ["action", "target", "figures", "why", "by", "when", "outcome"]
    list_filter = ["action"]
    list_select_related = ["outbox", "by"]
    search_fields = ["target", "why"]

    def figures(self, row: Intervention) -> str:
        given = ((name, getattr(row, name)) for name in row.FIGURES.get(row.action, ()))
        return ", ".join(f"{name.replace('_', ' ')} {figure:,}" for name, figure in given if figure is not None)


@admin.register(Notice)
class NoticeAdmin(AddOnlyAdmin):
    subject = "Market operations"
    list_display = ["time", "account", "text"]
    autocomplete_fields = ["account"]

    def save_model(self, request: HttpRequest, obj: Notice, form: Any, change: bool) -> None:
        sentence = MarketNotice.FROM_STAFF(text=obj.text)
        obj.time, obj.code, obj.figures = venue_now(), sentence.code, sentence.figures
        super().save_model(request, obj, form, change)
