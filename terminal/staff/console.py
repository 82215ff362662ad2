"""The live console: every market's state, what awaits staff, and the venue's health."""

from typing import Any

from asgiref.sync import async_to_sync
from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from clearing import deliveries
from clearing.models import AssetRequest, Delivery, Expiry, MarginCall
from exchange.connection import venue_now
from exchange.engine.markets import Product
from exchange.engine.reasons import Refusal
from exchange.engine.units import NEVER_MS, to_datetime
from exchange.models import Contract
from exchange.recording.reader import READERS
from marketmaker import overview
from marketmaker.models import Designation, MonthlyStatement, Programme
from terminal.hub import started_hub
from terminal.troubles import Kind, troubles


def _market(product: Product, halted_scopes: list[str]) -> dict[str, Any]:
    halts = sorted({market.halt.replace("_", " ") for market in product.markets if market.halt})
    by_staff = product.rules.code in halted_scopes or any(market.staff_halt for market in product.markets)
    return {
        "code": product.rules.code,
        "name": product.rules.name,
        "phase": product.phase.replace("_", "-"),
        "until": to_datetime(product.due_ms) if product.due_ms < NEVER_MS else None,
        "halts": ", ".join(halts) or "staff" * by_staff,
        "by_staff": by_staff,
        "volume": sum(market.volume for market in product.markets if not market.legs),
    }


async def _engine() -> dict[str, Any]:
    """Read in the event loop, which owns the engine's state."""
    try:
        board = (await started_hub()).board
    except Refusal:
        return {"markets": []}
    markets = [_market(product, each.state.halted_scopes) for each in board for product in each.state.products.values()]
    head = sum(each.replica.sequence for each in board)
    lags = [(name, max(head - sum(each.readers.get(name, 0) for each in board), 0)) for name in READERS]
    return {"ready": board.ready, "head": head, "lags": lags, "markets": markets}


def _waiting() -> list[tuple[str, int, str]]:
    today = venue_now().date()
    work: list[tuple[str, Any, str]] = [
        ("Deposits and withdrawals", AssetRequest.objects.filter(decided_by=None), ""),
        ("Open margin calls", MarginCall.objects.filter(met=None), ""),
        ("Overdue margin calls", MarginCall.objects.filter(met=None, deadline__lte=venue_now()), "?met__isempty=1"),
        ("Deliveries in default", Delivery.objects.filter(status="default"), "?status__exact=default"),
        ("Deliveries past their day", deliveries.held_up(today), "?held_up=yes"),
        ("Expiries without a final price", Expiry.objects.filter(initial_day__lte=today, sent=False), ""),
        ("Makers' applications", Designation.objects.filter(status="applied"), "?status__exact=applied"),
        ("Incentive statements", MonthlyStatement.objects.filter(approved_by=None), ""),
        (
            "Futures without a reference price",
            Contract.objects.filter(listed=True, reference_price=None).exclude(trade_type="option"),
            "?listed__exact=1&reference_price__isempty=1",
        ),
    ]
    return [
        (name, rows.count(), reverse(f"admin:{rows.model._meta.label_lower.replace('.', '_')}_changelist") + query)
        for name, rows, query in work
    ]


@permission_required("exchange.view_intervention", raise_exception=True)
def console(request: HttpRequest) -> HttpResponse:
    context, today = async_to_sync(_engine)(), venue_now().date()
    makers = Designation.in_force(today).filter(programme__role=Programme.Role.PMM)
    counting: dict[str, list[bool]] = {}
    for each in makers.select_related("programme", "live"):
        counting.setdefault(each.programme.product_id, []).append(overview.verdict_of(each).met > 0)
    for market in context["markets"]:
        if found := counting.get(market["code"]):
            market["makers"] = f"{sum(found)} of {len(found)}"
    context["troubles"] = troubles()
    states = {each.subject: each.kind for each in context["troubles"] if each.kind in (Kind.FAILING, Kind.STALLED)}
    context["lags"] = [(name, lag, states.get(name)) for name, lag in context.get("lags", ())]
    context["halted"] = [market for market in context["markets"] if market["halts"]]
    context |= {**admin.site.each_context(request), "title": "Console", "waiting": _waiting()}
    return render(request, "admin/console.html", context)
