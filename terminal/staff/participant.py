"""One page for a participant: its accounts, margin, positions, orders and trades."""

from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.html import format_html

from clearing.models import AssetRequest, MarginCall, Position, Statement
from exchange.engine.vocabulary import Status
from exchange.journal.switchboard import Switchboard
from exchange.models import Account, Intervention, Order, Participant, Trade, Trader
from terminal.staff.links import control_url, link, may_add, may_view, table_url
from terminal.staff.listings import Table, orders_table, trades_table
from terminal.staff.live import from_engine
from terminal.wire.orders import MarginOut, PositionOut, margin_out, open_positions

ACCOUNTS_A_PAGE, WORKING_SHOWN, LATEST_SHOWN = 25, 50, 10
MARGIN = {"cash": "Cash", "collateral": "Collateral", "profit": "Profit", "required": "Required", "free": "Free"}


class Standing(NamedTuple):
    suspended: bool
    margins: dict[str, MarginOut]
    positions: list[PositionOut]
    working: list[int]
    """The ids of the open orders, latest first."""


def _standing(participant: str, codes: list[str], board: Switchboard) -> Standing:
    known = {code: shares for code in codes if (shares := board.accounts(code))}
    working = [order.id for shares in known.values() for each in shares.values() for order in each.open_orders()]
    return Standing(
        suspended=participant in board.main.state.suspended,
        margins={code: margin_out(shares) for code, shares in known.items()},
        positions=[position for shares in known.values() for position in open_positions(shares.values())],
        working=sorted(working, reverse=True),
    )


def _accounts(request: HttpRequest, accounts: list[Account], margins: dict[str, Any] | None) -> Table:
    rows = []
    for account in accounts:
        name = link(account.code, table_url(Account, "change", account.pk, back=request.path))
        row: list[Any] = [name, account.name, account.capacity]
        if margins is not None:
            margin = margins.get(account.code)
            row += [Decimal(margin[part]) if margin else None for part in MARGIN]
            calls = table_url(MarginCall, "changelist", q=account.code)
            under_call = margin and margin["under_call"]
            row.append(format_html('<a class="pill bad" href="{}">Under call</a>', calls) if under_call else "")
        if may_add(request, AssetRequest):
            row.append(link("Move funds", table_url(AssetRequest, "add", back=request.path, account=account.code)))
        rows.append(row)
    columns = ["Account", "Name", "Capacity"]
    if margins is not None:
        columns += [*MARGIN.values(), "Margin call"]
    if may_add(request, AssetRequest):
        columns.append("Funds")
    return Table("Accounts" if margins is None else "Accounts and margin, JPY", columns, rows)


def _positions(positions: list[PositionOut]) -> Table:
    rows = [
        [
            each["account"],
            each["symbol"],
            each["long"],
            each["short"],
            Decimal(each["average_price"]) if each["average_price"] else None,
            Decimal(each["mark_price"]),
        ]
        for each in positions
    ]
    return Table("Positions", ["Account", "Contract", "Long", "Short", "Average price", "Mark"], rows)


def _orders(participant: Participant, codes: list[str], working: list[int] | None) -> list[Table]:
    everything = table_url(Order, "changelist", q=participant.code)
    latest = Order.objects.filter(account__in=codes)[:LATEST_SHOWN]
    tables = [orders_table("Latest orders", latest, ("All its orders", everything))]
    if working is not None:
        rest = table_url(Order, "changelist", q=participant.code, status__exact=Status.OPEN)
        more = (f"All {len(working):,}", rest) if len(working) > WORKING_SHOWN else None
        tables.insert(0, orders_table("Working orders", Order.objects.filter(pk__in=working[:WORKING_SHOWN]), more))
    return tables


def _trades(participant: Participant, codes: list[str]) -> Table:
    bought, sold = Trade.objects.filter(buy_account__in=codes), Trade.objects.filter(sell_account__in=codes)
    latest = sorted({*bought[:LATEST_SHOWN], *sold[:LATEST_SHOWN]}, key=lambda trade: trade.pk, reverse=True)
    more = "All its trades", table_url(Trade, "changelist", q=participant.code)
    return trades_table("Latest trades", latest[:LATEST_SHOWN], more)


def _traders(participant: Participant, codes: list[str]) -> Table:
    traders = participant.traders.filter(accounts__in=codes).distinct()
    rows = [
        [link(each.user, table_url(Trader, "change", each.pk)), ", ".join(map(str, each.accounts.all()))]
        for each in traders.select_related("user").prefetch_related("accounts").order_by("user__username")
    ]
    return Table("Traders", ["User", "Accounts"], rows)


def _tools(request: HttpRequest, participant: Participant, *, suspended: bool) -> list[tuple[str, str]]:
    code, back, tools = participant.code, request.path, []
    if may_add(request, Intervention):
        action = "reinstate" if suspended else "suspend"
        tools.append((f"{action.capitalize()}…", control_url(action, code, back)))
    if may_add(request, Account):
        tools.append(("Add an account", table_url(Account, "add", back=back, participant=code)))
    may_change = request.user.has_perm("exchange.change_participant")
    return [*tools, ("Edit" if may_change else "Details", table_url(Participant, "change", code, back=back))]


def participant_page(request: HttpRequest, code: str) -> HttpResponse:
    if not may_view(request, Participant):
        raise PermissionDenied
    participant = get_object_or_404(Participant, code=code.replace("\0", " "))
    page = Paginator(participant.accounts.all(), ACCOUNTS_A_PAGE).get_page(request.GET.get("page"))
    codes = [account.code for account in page]
    standing = from_engine(partial(_standing, code, codes))
    tables = []
    if may_view(request, Account):
        margins = standing.margins if standing and may_view(request, Statement) else None
        tables.append(_accounts(request, list(page), margins))
    if standing and may_view(request, Position):
        tables.append(_positions(standing.positions))
    if may_view(request, Order):
        tables += _orders(participant, codes, standing.working if standing else None)
    if may_view(request, Trade):
        tables.append(_trades(participant, codes))
    if may_view(request, Trader):
        tables.append(_traders(participant, codes))
    context = {
        "title": participant.name,
        "here": table_url(Participant, "changelist"),
        "participant": participant,
        "standing": standing,
        "page": page,
        "tables": tables,
        "tools": _tools(request, participant, suspended=bool(standing and standing.suspended)),
    }
    return render(request, "admin/participant.html", {**admin.site.each_context(request), **context})
