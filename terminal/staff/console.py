"""The live console: every market's state, what awaits staff, and the venue's health."""

from datetime import timedelta
from typing import Any

from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from clearing import brokers, deliveries
from clearing.models import AssetRequest, Delivery, Expiry, MarginCall
from exchange import models
from exchange.connection import venue_now
from exchange.engine.commands import WHOLE_VENUE
from exchange.engine.markets import Product
from exchange.engine.offers import has_offer
from exchange.engine.units import NEVER_MS, to_datetime
from exchange.engine.vocabulary import Offer
from exchange.journal.switchboard import Switchboard
from exchange.models import Contract, Intervention
from exchange.recording.reader import READERS
from marketmaker import declarations, overview
from marketmaker.models import Designation, MonthlyStatement, Programme
from terminal.models import StaffAction
from terminal.staff.health import health
from terminal.staff.links import control_url
from terminal.staff.live import from_engine
from terminal.staff.opening.checklist import is_unfinished
from terminal.troubles import troubles

Action = Intervention.Action
MEASURES = {
    Action.SUSPEND: ("Suspended", Action.REINSTATE, "Reinstate"),
    Action.HALT: ("Halted by staff", Action.RESUME, "Resume"),
    Action.PROHIBIT: ("No proprietary trading", Action.PERMIT, "Permit"),
}
"""What each measure is called while it stands, the action that lifts it, and that action's link."""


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


def _engine(board: Switchboard) -> dict[str, Any]:
    markets = [
        _market(product, each.state.halted_scopes)
        for each in board
        for product in each.state.products.values()
        if has_offer(each.state, product)
    ]
    head = sum(each.replica.sequence for each in board)
    lags = {name: max(head - sum(each.readers.get(name, 0) for each in board), 0) for name in READERS}
    measures = {
        (action, target)
        for each in board
        for action, targets in (
            (Action.SUSPEND, each.state.suspended),
            (Action.HALT, each.state.halted_scopes),
            (Action.PROHIBIT, each.state.banned_scopes),
        )
        for target in targets
    }
    return {"ready": board.ready, "head": head, "lags": lags, "markets": markets, "measures": sorted(measures)}


def _measure(action: Action, target: str) -> dict[str, Any]:
    name, lifted_by, lift = MEASURES[action]
    taken = Intervention.objects.filter(action=action, target=target, outbox__refusal="")
    return {
        "name": name,
        "target": "The whole venue" if target == WHOLE_VENUE else target,
        "url": reverse("staff_participant", args=[target]) if action == Action.SUSPEND else "",
        "taken": taken.select_related("by", "outbox").first(),
        "lift": lift,
        "lift_url": control_url(lifted_by, target, reverse("admin:index")),
    }


def _waiting() -> list[tuple[str, int, str]]:
    today = venue_now().date()
    offered = models.Product.objects.filter(offer=Offer.OFFERED).values("code")
    work: list[tuple[str, Any, str]] = [
        ("Deposits and withdrawals", AssetRequest.objects.filter(decided_by=None), ""),
        ("Open margin calls", MarginCall.objects.filter(met=None), ""),
        ("Overdue margin calls", MarginCall.objects.filter(met=None, deadline__lte=venue_now()), "?met__isempty=1"),
        ("Deliveries in default", Delivery.objects.filter(status="default"), "?status__exact=default"),
        ("Deliveries past their day", deliveries.held_up(today), "?held_up=yes"),
        ("Expiries without a final price", Expiry.objects.filter(initial_day__lte=today, sent=False), ""),
        (
            "Far prices taken by API in 24 hours",
            StaffAction.objects.filter(time__gte=timezone.now() - timedelta(1), fields__has_key="far"),
            "?fields__has_key=far",
        ),
        ("Makers' applications", Designation.objects.filter(status="applied"), "?status__exact=applied"),
        ("Makers that cannot quote", declarations.waiting(venue_now()), "?status__exact=declared"),
        ("Loss-cut applications", brokers.waiting(), "?status__exact=applied"),
        ("Incentive statements", MonthlyStatement.objects.filter(approved_by=None), ""),
        (
            "Futures without a reference price",
            Contract.objects.filter(listed=True, reference_price=None, product__in=offered).exclude(
                trade_type="option"
            ),
            "?listed__exact=1&reference_price__isempty=1",
        ),
    ]
    return [
        (name, rows.count(), reverse(f"admin:{rows.model._meta.label_lower.replace('.', '_')}_changelist") + query)
        for name, rows, query in work
    ]


def _count_makers(markets: list[dict[str, Any]]) -> None:
    makers = Designation.in_force(venue_now().date()).filter(programme__role=Programme.Role.PMM)
    counting: dict[str, list[bool]] = {}
    for each in makers.select_related("programme", "live"):
        counting.setdefault(each.programme.product_id, []).append(overview.verdict_of(each).met > 0)
    for market in markets:
        if found := counting.get(market["code"]):
            market["makers"] = f"{sum(found)} of {len(found)}"


@permission_required("exchange.view_intervention", raise_exception=True)
def console(request: HttpRequest) -> HttpResponse:
    context = from_engine(_engine) or {"ready": False, "lags": {}, "markets": [], "measures": []}
    _count_makers(context["markets"])
    context["health"] = health(troubles(), context["lags"], ready=context["ready"])
    context["measures"] = [_measure(*each) for each in context["measures"]]
    context["halted"] = [market for market in context["markets"] if market["halts"]]
    context["open"] = sum(market["phase"] != "closed" and not market["halts"] for market in context["markets"])
    context["unopened"] = is_unfinished()
    context["waiting"] = sorted(_waiting(), key=lambda work: not work[1])
    context |= {**admin.site.each_context(request), "title": "Console", "here": reverse("admin:index")}
    return render(request, "admin/console.html", context)


def home(request: HttpRequest) -> HttpResponse:
    """Staff who may not see the console get the tables that they may see."""
    return console(request) if request.user.has_perm("exchange.view_intervention") else admin.site.index(request)
