"""A trade's page, from which staff cancel it."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import URLPattern, path

from clearing import moves
from clearing.corrections.changes import whole_trade
from clearing.formulas import figure
from clearing.models import PositionMove
from exchange.admin.controls import report_outcome
from exchange.admin.records import TradeAdmin
from exchange.admin.tasks import WhyForm
from exchange.connection import venue_now
from exchange.engine.vocabulary import MoveKind
from exchange.models import Trade

admin.site.unregister(Trade)


@admin.register(Trade)
class CancellableTradeAdmin(TradeAdmin):
    change_form_template = "admin/trade.html"

    def has_cancel_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("clearing.change_positionmove")

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        trade = context["original"]
        numbers = [trade.pk, *(each.pk for each in whole_trade(trade.pk))]
        asked = PositionMove.objects.filter(kind=MoveKind.CANCELLATION, booking__trade__in=numbers)
        context |= {
            "title": f"Trade {trade.pk}",
            "subtitle": None,
            "cancellation": asked.first() if request.user.has_perm("clearing.view_positionmove") else None,
            "may_cancel": not trade.cancelled and self.has_cancel_permission(request),
        }
        return super().render_change_form(request, context, *args, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.cancel_view)
        return [path("<int:number>/cancel/", view, name="exchange_trade_cancel"), *super().get_urls()]

    def cancel_view(self, request: Any, number: int) -> HttpResponse:
        if not self.has_cancel_permission(request):
            raise PermissionDenied
        trade = self.get_object(request, str(number))
        if trade is None:
            raise Http404
        form = WhyForm(request.POST if request.method == "POST" else None)
        if form.is_valid():
            try:
                move = moves.cancel_trade(request.user, venue_now(), number, form.cleaned_data["why"])
            except ValidationError as error:
                form.add_error(None, error.messages)
            else:
                self.log_change(request, trade, f"Cancel the trade: {move.why}")
                if move.outbox:
                    report_outcome(request, move.outbox)
                return redirect("admin:exchange_trade_change", number)
        about = (
            f"Trade {number}: {trade.buy_account_id} bought {trade.quantity:,} {trade.contract_id} from "
            f"{trade.sell_account_id} at {figure(trade.price)}. This reverses it and its fees with new bookings, and "
            "takes it out of the market's statistics. A spread and its legs go together. It cannot be undone."
        )
        context = {**self.admin_site.each_context(request), "title": "Cancel the trade", "about": about, "form": form}
        return render(request, "admin/task.html", context)
