"""An account's funds, margin and positions."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from asgiref.sync import async_to_sync
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing import funding
from clearing.models import AssetRequest, LossCutContract, MarginCall, Pledge, Position
from clearing.statements import final_corrections
from exchange.admin.bases import CheckedForm
from exchange.connection import venue_now
from exchange.engine.risk import Standing, standing
from exchange.engine.units import to_decimal
from exchange.models import Account, Notice
from exchange.models.participants import accounts_of
from terminal.hub import started_hub
from terminal.pages.reports import Link, Report, table_of
from terminal.wording.notices import notice_text
from terminal.wording.retelling import retold

TABS = {
    "account": gettext_lazy("Overview"),
    "statements": gettext_lazy("Statements"),
    "trades": gettext_lazy("Trades"),
    "funds": gettext_lazy("Deposits and withdrawals"),
    "allotments": gettext_lazy("Partitions"),
    "moves": gettext_lazy("Give-ups and transfers"),
    "exercise": gettext_lazy("Exercise"),
    "deliveries": gettext_lazy("Deliveries"),
    "position_statement": gettext_lazy("Open-position statement"),
    "loss_cut_business": gettext_lazy("Loss-cut business"),
}
ROWS_SHOWN = 100
NOTICES_SHOWN = 20


def url_for(name: str, account: Account, *args: Any, **query: Any) -> str:
    return f"{reverse(name, args=args)}?{urlencode({'account': account.code, **query})}"


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def account_page(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """Hands the view the user's account that `?account=` names, or their first."""

    @login_required
    @wraps(view)
    def with_account(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        accounts = {account.code: account for account in accounts_of(request.user.pk)}
        if not (accounts or kwargs or request.GET.get("account")):
            return render(request, "terminal/no_account.html", {"section": "account"})
        account = accounts.get(request.GET.get("account") or next(iter(accounts), ""))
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
    names = [_("Cash"), _("Collateral"), _("Unsettled profit and premiums"), _("Margin in use"), _("Free margin")]
    corrected = final_corrections(account.code)
    rows: list[list[Any]] = [
        [
            Link(each.contract_id, reverse("workspace", args=[each.contract_id])),
            each.long,
            each.short,
            mark,
            each.unrealised(mark),
            each.realised + corrected[each.contract_id],
        ]
        for each in Position.objects.filter(account=account).select_related("contract")
        for mark in [to_decimal(marks.get(each.contract_id, 0))]
        if each.live or each.contract.listed
    ]
    total = [_("Total"), None, None, None, sum(row[4] for row in rows), sum(row[5] for row in rows)]
    columns = [_("Contract"), _("Long"), _("Short"), _("Valued at"), _("Unrealised (JPY)"), _("Realised (JPY)")]
    reports = [Report(_("Positions"), columns, rows, total, _("You have no positions."))]
    if cuts := LossCutContract.objects.filter(account=account, lots__gt=0).values_list(
        "contract", "side", "lots", "level", "limit"
    ):
        rows = [[contract, retold(side), *figures] for contract, side, *figures in cuts]
        reports.append(
            Report(
                _("Loss-cut contracts"),
                [_("Contract"), _("Side"), _("Lots"), _("Loss-cut level"), _("Limit level")],
                rows,
            )
        )
    if pledges := Pledge.objects.filter(account=account, units__gt=0).values_list("security", "units"):
        reports.append(Report(_("Pledged securities"), [_("Security"), _("Units")], list(pledges)))
    notices = Notice.objects.filter(Q(account=account) | Q(account=None))[:NOTICES_SHOWN]
    reports.append(
        Report(
            _("Notices"),
            [_("Time"), _("Notice")],
            [[each.time, notice_text(each)] for each in notices],
            empty=_("None."),
        )
    )
    figures = [(name, f"{to_decimal(amount):,}") for name, amount in zip(names, now, strict=True)]
    call = MarginCall.objects.filter(account=account, met=None).first()
    return show(
        request,
        _("Overview"),
        *reports,
        template="overview",
        figures=figures,
        call=call,
        call_amount=call and f"{call.amount:,}",
    )


class AssetForm(CheckedForm):
    class Meta:
        model = AssetRequest
        fields = ["direction", "amount", "security", "why"]
        labels = {
            "direction": gettext_lazy("Direction"),
            "amount": gettext_lazy("Amount"),
            "security": gettext_lazy("Security"),
            "why": gettext_lazy("Note"),
        }
        help_texts = {
            "amount": gettext_lazy("JPY, or units of the security."),
            "security": gettext_lazy("Empty for cash."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        direction: Any = self.fields["direction"]
        direction.choices = [(value, retold(label)) for value, label in AssetRequest.Direction.choices]

    def check(self) -> None:
        funding.check(self.instance)


@account_page
def funds(request: HttpRequest, account: Account) -> HttpResponse:
    draft = AssetRequest(account=account, by_id=request.user.pk, asked=venue_now())
    form = AssetForm(posted(request), instance=draft)
    if form.is_valid():
        messages.success(request, _("Your {request} awaits staff's approval.").format(request=retold(form.save())))
        return redirect(url_for("funds", account))
    asked = AssetRequest.objects.filter(account=account).select_related("outbox")[:ROWS_SHOWN]
    rows = [
        [each.asked, retold(each.direction), each.amount, each.security_id or "JPY", each.why, retold(each.status)]
        for each in asked
    ]
    report = Report(
        _("Requests"),
        [_("Asked"), _("Kind"), _("Amount"), _("Asset"), _("Note"), _("Status")],
        rows,
        empty=_("You have asked for none."),
    )
    return show(request, _("Deposits and withdrawals"), report, form=form, button=_("Ask staff"))
