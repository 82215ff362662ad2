"""Daily statements. Each line shows its arithmetic, and links to its trades and its rule."""

from decimal import Decimal
from typing import Any

from django.apps import apps
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.models import DailyPosition, SettlementPrice, Statement
from clearing.statements import entries_of, final_corrections, final_differences
from exchange.models import Account, RuleRow
from terminal.pages.account import account_page, show, url_for
from terminal.pages.reports import Link, Report, respond, wants_csv
from terminal.wording.retelling import retold

STATEMENTS_SHOWN = 400
LINE = [
    gettext_lazy("Item"),
    gettext_lazy("Contract"),
    gettext_lazy("Working"),
    gettext_lazy("Amount (JPY)"),
    gettext_lazy("Trades"),
    gettext_lazy("Rule"),
]


@account_page
def statements(request: HttpRequest, account: Account) -> HttpResponse:
    rows = [
        [
            Link(str(each.trading_day), url_for("statement", account, each.pk)),
            each.cash,
            each.collateral,
            each.required,
            each.excess,
        ]
        for each in Statement.objects.filter(account=account)[:STATEMENTS_SHOWN]
    ]
    columns = [_("Trading day"), _("Cash (JPY)"), _("Collateral (JPY)"), _("Margin (JPY)"), _("Excess (JPY)")]
    return show(
        request,
        _("Statements"),
        Report("", columns, rows, empty=_("Your first statement comes when the trading day ends.")),
    )


def rule_link(rule: str) -> Link | None:
    return Link(_("Rule"), reverse("rule", args=rule.split("/"))) if rule else None


def _cash_lines(account: Account, found: Statement) -> list[list[Any]]:
    lines: list[list[Any]] = []
    for entry in entries_of(account.code, found.trading_day):
        amount = entry.amount_for(account.code)
        day = (
            {}
            if entry.kind in (entry.Kind.CARRIED, entry.Kind.REPRICED, entry.Kind.FINAL)
            else {"date": entry.trading_day}
        )
        trades = entry.contract_id and Link(_("Trades"), url_for("trades", account, symbol=entry.contract_id, **day))
        lines.append(
            [retold(entry.get_kind_display()), entry.contract_id, entry.working, amount, trades, rule_link(entry.rule)]
        )
    opening = found.cash - sum(line[3] for line in lines)
    return [[_("Cash brought forward"), None, None, opening, None, None], *lines]


@account_page
def statement(request: HttpRequest, account: Account, number: int) -> HttpResponse:
    found = get_object_or_404(Statement, account=account, pk=number)
    day, closing = found.trading_day, [_("Cash at the close"), None, None, found.cash, None, None]
    cash = Report(_("Cash"), LINE, _cash_lines(account, found), closing)
    lines = [
        [retold(name), None, working, Decimal(amount), None, rule_link(rule)]
        for name, working, amount, rule in found.workings
    ]
    excess = [_("Excess") if found.excess >= 0 else _("Shortfall"), None, None, found.excess, None, None]
    margin = Report(_("Margin"), LINE, [closing, *lines], excess)
    if wants_csv(request):
        rows = [
            [*row[:4], *(link and request.build_absolute_uri(link.url) for link in row[4:])]
            for row in [*cash.rows, *margin.rows, excess]
        ]
        return respond(request, Report(f"Statement {account.code} {day}", LINE, rows))
    held = list(DailyPosition.objects.filter(account=account, trading_day=day))
    # A contract that closed on an earlier day is shown again on the day that its final price is corrected.
    for symbol in sorted(
        filter(None, final_differences(account.code, day).keys() - {each.contract_id for each in held})
    ):
        held += DailyPosition.objects.filter(account=account, contract=symbol, trading_day__lt=day)[:1]
    prices = SettlementPrice.objects.filter(trading_day=day, contract__in=[each.contract_id for each in held])
    how = dict(prices.values_list("contract", "working"))
    corrected = final_corrections(account.code, day)
    for each in held:
        each.realised += corrected[each.contract_id]
    rows = [
        [each.contract_id, each.long, each.short, each.price, how.get(each.contract_id), each.unrealised, each.realised]
        for each in held
    ]
    columns = [
        _("Contract"),
        _("Long"),
        _("Short"),
        _("Settlement"),
        _("How it was set"),
        _("Unrealised (JPY)"),
        _("Realised to date (JPY)"),
    ]
    return show(
        request,
        _("Statement {day}").format(day=day),
        cash,
        margin,
        Report(_("Positions"), columns, rows, empty=_("None.")),
        csv=True,
    )


@login_required
def rule(request: HttpRequest, table: str, key: str) -> HttpResponse:
    try:
        model = apps.get_model(table)
        row = get_object_or_404(model, pk=key) if issubclass(model, RuleRow) else None
    except (LookupError, ValueError, ValidationError):
        row = None
    if row is None:
        raise Http404
    rows = [
        [capfirst(field.verbose_name), str(field.value_from_object(row) or ""), field.help_text]
        for field in row.columns()
    ]
    report = Report(f"{capfirst(row._meta.verbose_name)}: {row.key[0]}", [_("Field"), _("Value"), _("Meaning")], rows)
    return respond(request, report, section="markets")
