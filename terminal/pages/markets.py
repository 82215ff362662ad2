"""Market information, as pages and CSV."""

import sys
from datetime import date, timedelta
from itertools import zip_longest
from typing import Any

from asgiref.sync import sync_to_async
from django import forms
from django.contrib.auth.decorators import login_required
from django.db.models import F, Max, Sum
from django.db.models.functions import Greatest
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext_lazy

from clearing.models import Expiry, Position, SettlementPrice
from exchange import statistics
from exchange.connection import venue_now
from exchange.engine.chains import SPREAD
from exchange.engine.units import to_decimal
from exchange.files.queries import rows_of
from exchange.models import Contract, SessionStatistics, Trade
from exchange.notation.steps import month_end
from terminal.hub import started_hub
from terminal.pages.public import public
from terminal.pages.reports import DayField, Link, Report, download, filters_of, respond, wants_csv
from terminal.wire.markets import depth_of
from terminal.wording.retelling import retold

FIGURES = [
    pgettext_lazy("price", "Open"),
    gettext_lazy("High"),
    gettext_lazy("Low"),
    pgettext_lazy("price", "Close"),
    gettext_lazy("Volume"),
    gettext_lazy("Value (JPY)"),
    pgettext_lazy("count", "Trades"),
]
UNTRADED = (None, None, None, None, 0, 0, 0)
TICKS_SHOWN = 200
DEPTH_SHOWN = 1000


class DayFilter(forms.Form):
    date = DayField(label=gettext_lazy("Trading day"))


class PeriodFilter(forms.Form):
    period = forms.ChoiceField(
        label=gettext_lazy("Period"), choices=[("week", gettext_lazy("Week")), ("month", gettext_lazy("Month"))]
    )
    date = DayField(label=gettext_lazy("Containing"))


def latest_day() -> date:
    return SessionStatistics.objects.aggregate(day=Max("trading_day"))["day"] or venue_now().date()


def _ticks_link(symbol: str, day: date) -> Link:
    return Link(symbol, f"{reverse('ticks', args=[symbol])}?date={day}")


def _totals(summaries: list[statistics.Summary]) -> list[Any]:
    sums = (sum(getattr(summary, name) for summary in summaries) for name in ("volume", "value", "trades"))
    return [None] * 4 + list(sums)


@public
def daily_report(request: HttpRequest) -> HttpResponse:
    form, report = filters_of(request, DayFilter, date=latest_day()), None
    if form.is_valid():
        day = form.cleaned_data["date"]
        found = {contract: statistics.summarise(rows) for contract, rows in statistics.sessions_of(day).items()}
        settled = {
            row.contract: row for row in SettlementPrice.objects.filter(trading_day=day).select_related("contract")
        }
        shown = sorted({*found, *(each for each in settled if settled[each].open_interest)}, key=str)
        rows = [
            [
                _ticks_link(each.symbol, day),
                *found.get(each, UNTRADED),
                *((row.price, row.open_interest) if row else (None, None)),
            ]
            for each in shown
            for row in [settled.get(each)]
        ]
        total = [
            _("Total"),
            *_totals([found[each] for each in found if each.trade_type != SPREAD]),
            None,
            sum(row.open_interest for row in settled.values()) or None,
        ]
        note = _("A trading day is the evening before's night session and its own day session.")
        report = Report(
            _("Daily report {day}").format(day=day),
            [_("Symbol"), *FIGURES, _("Settlement"), _("Open interest")],
            rows,
            total,
            note=note,
        )
    return respond(request, report, form, section="markets", live=True)


@login_required
def sessions(request: HttpRequest) -> HttpResponse:
    form, report = filters_of(request, DayFilter, date=latest_day()), None
    if form.is_valid():
        day = form.cleaned_data["date"]
        found = {row: statistics.summarise([row]) for rows in statistics.sessions_of(day).values() for row in rows}
        rows = [[_ticks_link(row.contract_id, day), retold(row.session), *summary] for row, summary in found.items()]
        report = Report(
            _("Sessions {day}").format(day=day),
            [_("Symbol"), _("Session"), *FIGURES],
            rows,
            [_("Total"), None, *_totals([found[row] for row in found if row.contract.trade_type != SPREAD])],
        )
    return respond(request, report, form, section="markets", live=True)


@public
def settlement_prices(request: HttpRequest) -> HttpResponse:
    latest = SettlementPrice.objects.values_list("trading_day", flat=True).first()
    form, report = filters_of(request, DayFilter, date=latest or latest_day()), None
    if form.is_valid():
        day = form.cleaned_data["date"]
        rows = list(
            SettlementPrice.objects.filter(trading_day=day).values_list("contract", "price", "open_interest", "working")
        )
        columns, empty = (
            [_("Symbol"), _("Settlement"), _("Open interest"), _("Working")],
            _("This day has not been settled."),
        )
        report = Report(
            _("Settlement prices {day}").format(day=day),
            columns,
            rows,
            [_("Total"), None, sum(row[2] for row in rows), None],
            empty,
        )
    return respond(request, report, form, section="markets")


@login_required
def final_prices(request: HttpRequest) -> HttpResponse:
    rows = [
        [
            each.contract_id,
            each.price,
            _("provisional") * each.provisional,
            each.sq_day,
            each.payment_day,
            "; ".join(each.working.splitlines()[-3:]),
        ]
        for each in Expiry.objects.exclude(price=None)[: None if wants_csv(request) else DEPTH_SHOWN]
    ]
    columns = [_("Symbol"), _("Price"), _("Standing"), _("Determined"), _("Settles"), _("Working")]
    return respond(
        request,
        Report(_("Final settlement prices"), columns, rows, empty=_("No contract has expired with open positions.")),
        section="markets",
    )


@login_required
def open_interest(request: HttpRequest) -> HttpResponse:
    longs = Position.objects.filter(live=True).values_list("contract").order_by("contract")
    rows = list(longs.annotate(interest=Sum(Greatest("net", 0) + F("hedged"))).filter(interest__gt=0))
    total = [_("Total"), sum(row[1] for row in rows)]
    report = Report(_("Open interest now"), [_("Symbol"), _("Open interest")], rows, total, _("No position is open."))
    return respond(request, report, section="markets", live=True)


@login_required
def investors(request: HttpRequest) -> HttpResponse:
    form, report = filters_of(request, PeriodFilter, date=latest_day(), period="week"), None
    if form.is_valid():
        day = form.cleaned_data["date"]
        monday = day - timedelta(day.weekday())
        weekly = form.cleaned_data["period"] == "week"
        first, last = (monday, monday + timedelta(6)) if weekly else (day.replace(day=1), month_end(day))
        rows = [
            [
                product,
                retold(investor),
                flow.sold,
                flow.sold_value,
                flow.bought,
                flow.bought_value,
                flow.bought - flow.sold,
            ]
            for (product, investor), flow in statistics.by_investor(first, last)
        ]
        columns = [
            _("Product"),
            _("Investor"),
            _("Sold"),
            _("Sold value (JPY)"),
            _("Bought"),
            _("Bought value (JPY)"),
            _("Net bought"),
        ]
        report = Report(
            _("Trading by type of investor {first} to {last}").format(first=first, last=last), columns, rows
        )
    return respond(request, report, form, section="markets")


@login_required
def ticks(request: HttpRequest, symbol: str) -> HttpResponseBase:
    contract = get_object_or_404(Contract, symbol=symbol)
    form, report = filters_of(request, DayFilter, date=latest_day()), None
    if form.is_valid():
        day = form.cleaned_data["date"]
        trades = Trade.objects.filter(contract=contract, trading_day=day, cancelled=False)
        fields = "time", "session", "price", "quantity", "kind", "aggressor"
        found = (
            rows_of(trades.order_by("id"), *fields) if wants_csv(request) else trades.values_list(*fields)[:TICKS_SHOWN]
        )
        rows = (
            [time, retold(session), price, lots, retold(kind), retold(side)]
            for time, session, price, lots, kind, side in found
        )
        title = _("{symbol} ticks {day}").format(symbol=symbol, day=day)
        columns = [_("Time"), _("Session"), _("Price"), _("Quantity"), _("Kind"), _("Aggressor")]
        if wants_csv(request):
            return download(title, columns, rows)
        note = _("The latest {count} trades. The CSV file has them all.").format(count=TICKS_SHOWN)
        report = Report(title, columns, list(rows), note=note)
    return respond(request, report, form, section="markets", symbol=symbol, live=True)


@login_required
async def depth(request: HttpRequest, symbol: str) -> HttpResponse:
    market = (await started_hub()).board.gateway_of(symbol).state.markets.get(symbol)
    if market is None:
        raise Http404
    levels = sys.maxsize if wants_csv(request) else DEPTH_SHOWN
    bids, asks = (depth_of(side, levels).items() for side in (market.bids, market.asks))
    rows = [
        [
            *((bid[1], to_decimal(bid[0])) if bid else (None, None)),
            *((to_decimal(ask[0]), ask[1]) if ask else (None, None)),
        ]
        for bid, ask in zip_longest(bids, asks)
    ]
    report = Report(
        _("{symbol} depth").format(symbol=symbol),
        [_("Bid quantity"), _("Bid"), _("Offer"), _("Offer quantity")],
        rows,
        empty=_("No orders rest here."),
    )
    return await sync_to_async(respond)(request, report, section="markets", symbol=symbol, live=True)
