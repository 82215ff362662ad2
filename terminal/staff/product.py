"""One page for a product: its state, its listed contracts and all its rules."""

from datetime import date
from functools import partial
from typing import NamedTuple

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from exchange.connection import venue_now
from exchange.journal.switchboard import Switchboard
from exchange.models import Contract, Intervention, Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import missing_rules
from terminal.staff.links import control_url, link, may_add, may_view, table_url
from terminal.staff.listings import Table
from terminal.staff.live import from_engine
from terminal.staff.product_rules import rules_of


class Trading(NamedTuple):
    day: date
    phase: str
    halted: bool
    by_staff: bool


def _trading(code: str, board: Switchboard) -> Trading | None:
    state = board.gateway_of(code).state
    product = state.products.get(code)
    if product is None:
        return None
    by_staff = code in state.halted_scopes or any(market.staff_halt for market in product.markets)
    halted = by_staff or any(market.halt for market in product.markets)
    return Trading(product.trading_day, product.phase.replace("_", "-"), halted, by_staff)


def _contracts(product: Product) -> Table:
    """Months only: their series and spreads are in the full list."""
    months = Contract.objects.filter(product=product.code, listed=True).exclude(symbol__regex=r"-.*[-/]")
    rows = [
        [
            link(each.symbol, table_url(Contract, "change", each.pk)),
            each.last_trading_day,
            each.multiplier,
            each.reference_price,
            each.lower_limit,
            each.upper_limit,
        ]
        for each in months.order_by("last_trading_day", "symbol")
    ]
    columns = ["Contract", "Last trading day", "Multiplier", "Reference", "Lower limit", "Upper limit"]
    more = "All its contracts", table_url(Contract, "changelist", product=product.code)
    return Table("Listed contracts", columns, rows, more)


def _tools(request: HttpRequest, product: Product, trading: Trading | None) -> list[tuple[str, str]]:
    code, back, tools = product.code, request.path, []
    if trading and may_add(request, Intervention):
        action = "resume" if trading.by_staff else "halt"
        tools = [
            (f"{action.capitalize()}…", control_url(action, code, back)),
            ("Today's limits…", control_url("set_limits", code, back)),
            ("Reference…", control_url("set_reference", code, back)),
        ]
    may_change = request.user.has_perm("exchange.change_product")
    if request.user.has_perm("exchange.add_product"):
        tools.append(("Copy…", f"{reverse('new_product')}?copy={code}"))
    if may_change:
        tools.append(("Offer, hide or retire…", reverse("product_offer", args=[code])))
    return [*tools, ("Edit the product" if may_change else "Details", table_url(Product, "change", code, back=back))]


def product_page(request: HttpRequest, code: str) -> HttpResponse:
    if not may_view(request, Product):
        raise PermissionDenied
    product = get_object_or_404(Product, code=code.replace("\0", " "))
    trading = from_engine(partial(_trading, code))
    day = trading.day if trading else venue_now().date()
    subjects = rules_of(request, product, day)
    context = {
        "title": product.name,
        "here": table_url(Product, "changelist"),
        "product": product,
        "trading": trading,
        "day": day,
        "missing": missing_rules(Rulebook.stored(), product),
        "contracts": _contracts(product) if may_view(request, Contract) else None,
        "subjects": subjects,
        "changing": [card for subject in subjects for card in subject.cards if card.to_come],
        "tools": _tools(request, product, trading),
    }
    return render(request, "admin/product.html", {**admin.site.each_context(request), **context})
