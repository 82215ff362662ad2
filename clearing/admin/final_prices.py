"""The page on which staff correct a final price."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from clearing.admin.price_checks import FIELD, PriceCheckedForm, report_moves
from clearing.corrections import final_prices
from clearing.formulas import figure
from clearing.models import Expiry
from clearing.price_moves import Gauge, PriceMove
from exchange.admin.controls import report_outcome
from exchange.admin.tasks import WhyForm
from exchange.connection import venue_now
from exchange.models.fields import FigureInput
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


class CorrectionForm(PriceCheckedForm, WhyForm):
    price = FigureInput(label="The right price")
    also = forms.ModelMultipleChoiceField(
        Expiry.objects.none(), required=False, widget=forms.CheckboxSelectMultiple, label="Also correct"
    )

    def __init__(self, data: Any, calendar: Calendar, expiry: Expiry, url: str) -> None:
        self.calendar, self.expiry, self.moves_url = calendar, expiry, url
        super().__init__(data)
        if alike := final_prices.ended_alike(calendar, expiry):
            self.fields["also"].queryset = self.initial["also"] = alike  # type: ignore[attr-defined]
        else:
            del self.fields["also"]
        self.order_fields(["price", "also", "why", FIELD])

    def clean_price(self) -> Any:
        return Expiry._meta.get_field("staff_price").clean(self.cleaned_data["price"], self.expiry)

    def expiries(self, values: dict[str, Any]) -> list[Expiry]:
        return [self.expiry, *values.get("also", ())]

    def price_moves(self, values: dict[str, Any]) -> list[PriceMove]:
        gauge, price = Gauge(self.calendar.rulebook), values.get("price")
        return [gauge.final(expiry, price) for expiry in self.expiries(values)] if price else []


def correct_final_price(owner: admin.ModelAdmin, request: HttpRequest, symbol: str) -> HttpResponse:
    if not owner.has_change_permission(request):
        raise PermissionDenied
    expiry, calendar = owner.get_object(request, symbol), Calendar(Rulebook.stored())
    if expiry is None or expiry.price is None:
        raise Http404
    if request.method == "GET" and "price" in request.GET:
        return CorrectionForm(request.GET, calendar, expiry, request.path).live_check()
    form = CorrectionForm(request.POST if request.method == "POST" else None, calendar, expiry, request.path)
    if form.is_valid():
        price, why, expiries = form.cleaned_data["price"], form.cleaned_data["why"], form.expiries(form.cleaned_data)
        try:
            symbols = [each.pk for each in expiries]
            outbox = final_prices.correct(calendar, symbols, price, request.user.get_username(), why, venue_now())
        except ValidationError as error:
            form.add_error(None, error)
        else:
            report_moves(request, form.moves)
            report_outcome(request, outbox)
            return redirect("admin:clearing_expiry_change", symbol)
    about = (
        f"{expiry} ended at {figure(expiry.price)}. New entries pay the difference at once, and deliveries that are "
        "not yet paid follow the new price. Every participant is told why."
    )
    context = {"title": "Correct the final price", "about": about, "form": form}
    return render(request, "admin/task.html", {**owner.admin_site.each_context(request), **context})
