"""Margin calls, and the measures for an abnormal market."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path

from clearing.models import MarginCall
from exchange.admin.bases import ExportingAdmin, HistoryAdmin
from exchange.admin.tasks import WhyForm, task_url
from exchange.connection import venue_now
from exchange.engine.commands import AskClearing
from exchange.models import Outbox


def call_margin(user: User, why: str) -> Outbox:
    return Outbox.queue(AskClearing(user.get_username(), why, "margin"))


@admin.register(MarginCall)
class MarginCallAdmin(ExportingAdmin, HistoryAdmin):
    subject = "Clearing"
    tools = [("Call margin now", "run/")]
    list_display = ["account", "trading_day", "required", "amount", "deadline", "state"]
    list_filter = [("met", admin.EmptyFieldListFilter)]
    search_fields = ["=account__code"]
    readonly_fields = ["account", "trading_day", "required", "amount", "met"]

    def state(self, call: MarginCall) -> str:
        return "Met" if call.met else "OVERDUE" if venue_now() > call.deadline else "Open"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: MarginCall, form: Any, change: bool) -> None:
        obj.save(update_fields=["deadline"])

    def get_urls(self) -> list[URLPattern]:
        about = "Works out every account's margin on its present positions at today's rates, and calls each shortfall."
        return [
            task_url(self, "run", "Call margin now", about, WhyForm, call_margin),
            path("restrictions/", self.admin_site.admin_view(self.restrictions), name="restrictions"),
            *super().get_urls(),
        ]

    def restrictions(self, request: HttpRequest) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        context = {**self.admin_site.each_context(request), "title": "Restrictions on trading"}
        return render(request, "admin/restrictions.html", context)
