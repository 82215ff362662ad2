"""Brokers' applications for loss-cut business."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path

from clearing import brokers
from clearing.admin.deeds import confirm_deed
from clearing.formulas import figure
from clearing.models import Balance, BrokerApplication
from exchange.admin.bases import ReadOnlyAdmin
from exchange.connection import venue_now
from exchange.engine.vocabulary import Capacity


@admin.register(BrokerApplication)
class BrokerApplicationAdmin(ReadOnlyAdmin):
    subject = "Market operations"
    change_form_template = "admin/broker_application.html"
    list_display = ["id", "asked", "participant", "account", "by", "status", "decided_by"]
    list_filter = ["status"]
    search_fields = ["participant__code", "=account__code"]
    readonly_fields = ["by"]

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        application = context["original"]
        cash = Balance.objects.filter(pk=application.account_id).values_list("amount", flat=True).first() or 0
        waits = application.status == BrokerApplication.Status.APPLIED
        context |= {
            "cash": figure(cash),
            "customers": application.participant.accounts.filter(capacity=Capacity.CUSTOMER).count(),
            "may_decide": waits and request.user.has_perm("clearing.change_brokerapplication"),
        }
        return super().render_change_form(request, context, *args, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view
        return [
            path("<int:number>/approve/", view(self.approve_view), name="clearing_brokerapplication_approve"),
            path("<int:number>/refuse/", view(self.refuse_view), name="clearing_brokerapplication_refuse"),
            *super().get_urls(),
        ]

    def approve_view(self, request: HttpRequest, number: int) -> HttpResponse:
        def about(application: BrokerApplication) -> str:
            return (
                f"The customers of {application.participant} may then place loss-cut orders. Its account "
                f"{application.account_id} takes the stop-loss trades, and bears any loss beyond their deposits."
            )

        def approve(application: BrokerApplication, by: str, why: str) -> None:
            brokers.approve(application, by, why, venue_now())

        return confirm_deed(self, request, number, "Approve the broker", about, approve)

    def refuse_view(self, request: HttpRequest, number: int) -> HttpResponse:
        def about(application: BrokerApplication) -> str:
            return f"{application.participant} is told why, and may apply again."

        def refuse(application: BrokerApplication, by: str, why: str) -> None:
            brokers.refuse(application, by, why, venue_now())

        return confirm_deed(self, request, number, "Refuse the application", about, refuse)
