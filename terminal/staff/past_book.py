"""A contract's book, order by order, at any past instant."""

from itertools import islice
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html

from exchange.connection import journal, venue_now
from exchange.engine import guards
from exchange.engine.book import Order
from exchange.engine.reasons import Refusal
from exchange.engine.units import to_decimal, to_iso, to_ms
from exchange.files import cells
from exchange.journal.codec import JournalError
from exchange.journal.layout import MAIN
from exchange.journal.past import state_at
from exchange.models import Partition
from terminal.wire.markets import phase_of

ORDERS_SHOWN = 500
COLUMNS = ["Price", "Lots", "Account", "Order", "In the queue since"]


class InstantForm(forms.Form):
    symbol = forms.CharField(max_length=48)
    time = forms.CharField(max_length=40, help_text="JST, to the millisecond: 2026-08-07 09:00:00.250")

    def clean_time(self) -> int:
        try:
            time_ms = to_ms(cells.moment(self.cleaned_data["time"]))
        except ValueError as error:
            raise forms.ValidationError(f"{error}.") from None
        if time_ms > to_ms(venue_now()):
            raise forms.ValidationError("That time is yet to come.")
        return time_ms


def _row(order: Order) -> list[Any]:
    url = reverse("admin:exchange_order_change", args=[order.id])
    link = format_html('<a href="{}">{}</a>', url, order.request.client_order_id)
    price = "Market" if order.price is None else f"{to_decimal(order.price):,}"
    return [price, order.remaining, order.request.account, link, to_iso(order.time_ms)[:23].replace("T", " ")]


@permission_required("exchange.view_order", raise_exception=True)
def past_book(request: HttpRequest) -> HttpResponse:
    form = InstantForm(request.GET or None, initial={"time": f"{venue_now():%Y-%m-%d %H:%M:%S}"})
    context: dict[str, Any] = {**admin.site.each_context(request), "title": "The book at a past instant", "form": form}
    if form.is_valid():
        symbol = form.cleaned_data["symbol"].upper()
        partition = next(iter(Partition.homes()(symbol)), MAIN)
        try:
            market = guards.known_market(state_at(journal(partition), form.cleaned_data["time"]), symbol)
        except JournalError as error:
            form.add_error("time", f"The journal is not kept from that far back. {error}.")
        except Refusal as refusal:
            form.add_error("symbol", f"At that time: {refusal.message}.")
        else:
            context["about"] = f"Phase: {phase_of(market).replace('_', '-')}. Best first, up to {ORDERS_SHOWN} a side."
            context["tables"] = [
                (name, COLUMNS, [_row(order) for order in islice(side.orders(), ORDERS_SHOWN)])
                for name, side in (("Offers", market.asks), ("Bids", market.bids))
            ]
    return render(request, "admin/tables.html", context)
