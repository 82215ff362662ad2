"""An account's funds, margin and positions."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from asgiref.sync import async_to_sync
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode

from clearing import funding
from clearing.models import AssetRequest, LossCutContract, MarginCall, Pledge, Position
from exchange.admin.bases import CheckedForm
from exchange.connection import venue_now
from exchange.engine.risk import Standing, standing
from exchange.engine.units import to_decimal
from exchange.models import Account, Notice
from exchange.models.participants import accounts_of
from terminal.hub import started_hub
from terminal.pages.reports import Link, Report, table_of

TABS = {
    "account": "Overview",
    "statements": "Statements",
    "trades": "Trades",
    "funds": "Deposits and withdrawals",
    "allotments": "Partitions",
    "moves": "Give-ups and transfers",
    "exercise": "Exercise",
    "deliveries": "Deliveries",
    "position_statement": "Open-position statement",
}
ROWS_SHOWN = 100
NOTICES_SHOWN = 20


def url_for(name: str, account: Account, *args: Any, **query: Any) -> str:
    return f"{reverse(name, args=args)}?{urlencode({'account': account.code, **query})}"


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def account_page(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Hands the view the user's account that `?account=` names, or their first."""

    @login_required
    @wraps(view)
    def with_account(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        accounts = {account.code: account for account in accounts_of(request.user.pk)}
        if not accounts:
            return render(request, "terminal/problem.html", {"message": "You have no trading account."}, status=404)
        account = accounts.get(request.GET.get("account") or next(iter(accounts)))
        if account is None:
            raise Http404
        tabs = [
            (label, url_for(name, account))
            for name, label in TABS.items()
            if name != "allotments" or len(settings.PARTITIONS) > 1
        ]
        request.page = {"account": account, "accounts": accounts, "tabs": tabs, "section": "account"}  # type: ignore[attr-defined]
        return view(request, account, **kwargs)

    return with_account


def show(request: HttpRequest, title: str, *reports: Report, template: str = "account", **context: Any) -> HttpResponse:
    context |= {"title": title, "tables": [table_of(report) for report in reports], **getattr(request, "page", {})}
    return render(request, f"terminal/{template}.html", context)


async def _live(code: str) -> tuple[list[int], dict[str, int]]:
    """Read in the event loop, which owns the engine's state."""
    board = (await started_hub()).board
    await board.recorded("clearing")
    accounts = board.accounts(code)
    shares = [standing(gateway.state, account) for gateway, account in accounts.items()] or [Standing(0, 0, 0, 0)]
    marks = {symbol: each.market.mark for account in accounts.values() for symbol, each in account.holdings.items()}
    return [*map(sum, zip(*shares, strict=True)), sum(share.free for share in shares)], marks


@account_page
def overview(request: HttpRequest, account: Account) -> HttpResponse:
    now, marks = async_to_sync(_live)(account.code)
    names = ["Cash", "Collateral", "Unsettled profit and premiums", "Margin in use", "Free margin"]
    rows: list[list[Any]] = [
        [
            Link(each.contract_id, reverse("workspace", args=[each.contract_id])),
            each.long,
            each.short,
            mark,
            each.unrealised(mark),
            each.realised,
        ]
        for each in Position.objects.filter(account=account).select_related("contract")
        for mark in [to_decimal(marks.get(each.contract_id, 0))]
        if each.live or each.contract.listed
    ]
    total = ["Total", None, None, None, sum(row[4] for row in rows), sum(row[5] for row in rows)]
    columns = ["Contract", "Long", "Short", "Valued at", "Unrealised (JPY)", "Realised (JPY)"]
    reports = [Report("Positions", columns, rows, total, "You have no positions.")]
    if cuts := LossCutContract.objects.filter(account=account, lots__gt=0).values_list(
        "contract", "side", "lots", "level", "limit"
    ):
        reports.append(Report("Loss-cut contracts", ["Contract", "Side", "Lots", "Level", "Limit"], list(cuts)))
    if pledges := Pledge.objects.filter(account=account, units__gt=0).values_list("security", "units"):
        reports.append(Report("Pledged securities", ["Security", "Units"], list(pledges)))
    notices = Notice.objects.filter(Q(account=account) | Q(account=None)).values_list("time", "text")[:NOTICES_SHOWN]
    reports.append(Report("Notices", ["Time", "Notice"], list(notices), empty="None."))
    figures = [(name, f"{to_decimal(amount):,}") for name, amount in zip(names, now, strict=True)]
    call = MarginCall.objects.filter(account=account, met=None).first()
    return show(request, "Overview", *reports, figures=figures, call=call, call_amount=call and f"{call.amount:,}")


class AssetForm(CheckedForm):
    class Meta:
        model = AssetRequest
        fields = ["direction", "amount", "security", "why"]

    def check(self) -> None:
        funding.check(self.instance)


@account_page
def funds(request: HttpRequest, account: Account) -> HttpResponse:
    draft = AssetRequest(account=account, by_id=request.user.pk, asked=venue_now())
    form = AssetForm(posted(request), instance=draft)
    if form.is_valid():
        messages.success(request, f"Your {form.save()} awaits staff's approval.")
        return redirect(url_for("funds", account))
    asked = AssetRequest.objects.filter(account=account).select_related("outbox")[:ROWS_SHOWN]
    rows = [
        [each.asked, each.direction, each.amount, each.security_id or "JPY", each.why, each.status] for each in asked
    ]
    report = Report(
        "Requests", ["Asked", "Kind", "Amount", "Of", "Note", "Status"], rows, empty="You have asked for none."
    )
    return show(request, "Deposits and withdrawals", report, form=form, button="Ask staff")
