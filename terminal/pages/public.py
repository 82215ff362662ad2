"""Market pages that need no sign-in, unless the operator says so."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from asgiref.sync import async_to_sync
from django import forms
from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse

from exchange.connection import venue_now
from exchange.engine.reasons import Refusal
from exchange.engine.units import to_datetime, to_decimal
from exchange.models import ContractTerms, ListingRule, PriceLimit, Schedule
from exchange.notation.steps import month_end
from exchange.rulebook.book import Rulebook, RuleError
from exchange.rulebook.compiler import complete_products
from exchange.rulebook.days import Calendar
from exchange.rulebook.timetable import sessions
from terminal.hub import started_hub
from terminal.pages.reports import DayField, Report, filters_of, respond
from terminal.wire.markets import phase_of


def public(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def open_or_not(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        return (view if settings.PUBLIC_PAGES else login_required(view))(request, **kwargs)

    return open_or_not


async def _prices() -> list[list[Any]]:
    rows = []
    for product in (await started_hub()).board.products.values():
        for market in product.outrights:
            if market.volume or market.leads or market.bids.best or market.asks.best or market is product.markets[0]:
                bid, ask = (side.best.price if side.best else None for side in (market.bids, market.asks))
                prices = (
                    None if each is None else to_decimal(each) for each in (market.last, market.reference, bid, ask)
                )
                rows.append(
                    [market.symbol, *prices, market.volume, phase_of(market).replace("_", "-"), product.rules.name]
                )
    return rows


@public
def prices(request: HttpRequest) -> HttpResponse:
    try:
        rows, empty = async_to_sync(_prices)(), "Nothing is listed."
    except Refusal as refusal:
        rows, empty = [], refusal.message
    columns = ["Symbol", "Last", "Reference", "Bid", "Offer", "Volume", "Phase", "Name"]
    note = "Each product's nearest and lead months, and every other with orders or trades."
    return respond(request, Report("Prices", columns, rows, empty=empty, note=note), section="markets", live=True)


@public
def specifications(request: HttpRequest) -> HttpResponse:
    rulebook, today, rows = Rulebook.stored(), venue_now().date(), []
    for product in complete_products(rulebook):
        terms, listing = (
            rulebook.nearest(today, ContractTerms, product.code),
            rulebook.nearest(today, ListingRule, product.code),
        )
        limit = rulebook.nearest(today, PriceLimit, product.code)
        assumed = [row._meta.verbose_name for row in (terms, listing, limit) if row.basis == row.Basis.ASSUMED]
        figures = terms.unit, terms.quoted_in, terms.tick, f"{limit.normal:,f} {limit.unit}", listing.months
        rows.append([product.code, product.name, *figures, product.schedule_id, ", ".join(map(str, assumed))])
    columns = ["Code", "Name", "Unit", "Quoted in", "Tick", "Price limit", "Months", "Hours", "Assumed in part"]
    note = "From the rulebook in force today. An option's tick and limit widen with its premium."
    return respond(request, Report("Contract specifications", columns, rows, note=note), section="markets")


class CalendarFilter(forms.Form):
    schedule = forms.ModelChoiceField(Schedule.objects.all(), label="Hours", empty_label=None)
    date = DayField(label="Month containing")


@public
def calendar(request: HttpRequest) -> HttpResponse:
    usual = Schedule.objects.order_by("product__position").filter(product__isnull=False).first()
    form, report = filters_of(request, CalendarFilter, schedule=usual and usual.pk, date=venue_now().date()), None
    if form.is_valid():
        schedule, first = form.cleaned_data["schedule"], form.cleaned_data["date"].replace(day=1)
        try:
            found = sessions(Calendar(Rulebook.stored()), schedule, first, month_end(first))
        except RuleError as error:
            form.add_error("date", f"{error}.")
        else:
            rows = [
                [
                    *(f"{each.starts_on:%a %Y-%m-%d}", each.name + ", holiday trading" * each.holiday),
                    *(f"{to_datetime(time_ms):%H:%M}" for time_ms in (each.collect_ms, each.open_ms, each.close_ms)),
                    each.trading_day,
                ]
                for each in found
            ]
            columns = ["Date", "Session", "Orders from", "Opens", "Closes", "Trading day"]
            report = Report(f"Calendar {schedule.code} {first:%Y-%m}", columns, rows, note="Times are JST.")
    return respond(request, report, form, section="markets")
