"""Margin calls, and the measures for an abnormal market."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from django.utils.html import escape

from clearing import liquidations, margin
from clearing.admin.deeds import confirm_deed
from clearing.formulas import figure
from clearing.models import LiquidationSetting, MarginCall
from exchange.admin.bases import ExportingAdmin, HistoryAdmin
from exchange.admin.tasks import WhyForm, task_url
from exchange.connection import venue_now
from exchange.engine.commands import AskClearing
from exchange.engine.units import JST
from exchange.models import Outbox


def call_margin(user: User, why: str) -> Outbox:
    return Outbox.queue(AskClearing(user.get_username(), why, "margin"))


TRIES_SHOWN = 50


class AutomaticForm(WhyForm):
    automatic = forms.BooleanField(required=False, label="Liquidate at the deadline")
    field_order = ["automatic", "why"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        last = LiquidationSetting.objects.first()
        self.initial["automatic"] = bool(last and last.automatic)
        if last:
            when = f"{last.time.astimezone(JST):%Y-%m-%d %H:%M}"
            self.fields["automatic"].help_text = escape(f"{last}, as set by {last.by} on {when}: {last.why}")


def set_automatic(user: User, automatic: bool, why: str) -> None:
    LiquidationSetting.objects.create(automatic=automatic, time=venue_now(), by=user.get_username(), why=why)


@admin.register(MarginCall)
class MarginCallAdmin(ExportingAdmin, HistoryAdmin):
    subject = "Clearing"
    tools = [("Call margin now", "run/")]
    change_form_template = "admin/margin_call.html"
    list_display = ["account", "trading_day", "required", "amount", "deadline", "state"]
    list_filter = [("met", admin.EmptyFieldListFilter)]
    search_fields = ["=account__code"]
    readonly_fields = ["account", "trading_day", "required", "amount", "met"]

    def state(self, call: MarginCall) -> str:
        return "Met" if call.met else "OVERDUE" if liquidations.is_overdue(call, venue_now()) else "Open"

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        setting = f"Automatic liquidation: {'on' if liquidations.is_automatic() else 'off'}"
        return super().changelist_view(
            request, {"tools": [*self.tools, (setting, "automatic/")], **(extra_context or {})}
        )

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        call = MarginCall.objects.get(pk=context["original"].pk)
        tries = list(call.liquidations.all()[:TRIES_SHOWN])
        context |= {
            "state": self.state(call),
            "tries": tries,
            "under_way": any(each.finished is None for each in tries),
            "automatic": liquidations.is_automatic(),
            "may_liquidate": liquidations.is_overdue(call, venue_now()) and self.has_change_permission(request),
        }
        return super().render_change_form(request, context, *args, **kwargs)

    def liquidate_view(self, request: HttpRequest, number: int) -> HttpResponse:
        def about(call: MarginCall) -> str:
            return (
                f"{call.account_id} has JPY {figure(call.amount)} still to pay in. This cancels its working orders and "
                "closes its positions near the market, as far as cures the shortfall. The trades cannot be undone."
            )

        def liquidate(call: MarginCall, by: str, why: str) -> Outbox:
            return liquidations.ask(call, by, why, venue_now())

        return confirm_deed(self, request, number, "Liquidate the account", about, liquidate)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: MarginCall, form: Any, change: bool) -> None:
        obj.save(update_fields=["deadline"])
        if form.has_changed() and not obj.met:
            margin.announce_call(obj, venue_now())

    def get_urls(self) -> list[URLPattern]:
        about = "Works out every account's margin on its present positions at today's rates, and calls each shortfall."
        automatic = (
            "While this is on, every account whose call is overdue is liquidated, those that are overdue already "
            "included. It is tried again each minute while the call stands and its markets are open."
        )
        return [
            task_url(self, "automatic", "Set automatic liquidation", automatic, AutomaticForm, set_automatic),
            path(
                "<int:number>/liquidate/",
                self.admin_site.admin_view(self.liquidate_view),
                name="clearing_margincall_liquidate",
            ),
            task_url(self, "run", "Call margin now", about, WhyForm, call_margin),
            path("restrictions/", self.admin_site.admin_view(self.restrictions), name="restrictions"),
            *super().get_urls(),
        ]

    def restrictions(self, request: HttpRequest) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        context = {**self.admin_site.each_context(request), "title": "Restrictions on trading"}
        return render(request, "admin/restrictions.html", context)
