"""One search over products, participants, orders and trades, and over the menu. It finds what the user may see."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from exchange.models import Account, Contract, Order, Participant, Product, Trade
from terminal.staff.links import link, may_view, table_url
from terminal.staff.listings import Table, orders_table, trades_table
from terminal.staff.navigation import menu

SHOWN = 10
NUMBER = re.compile(r"#?([0-9]{1,18})")


class SearchForm(forms.Form):
    q = forms.CharField(max_length=100, required=False)

    def clean_q(self) -> str:
        """Full-width letters and digits find the same as plain ones."""
        return unicodedata.normalize("NFKC", self.cleaned_data["q"])


def _more(model: type[Model], rows: list[Any], words: str) -> tuple[str, str] | None:
    return ("More", table_url(model, "changelist", q=words)) if len(rows) > SHOWN else None


def _named(model: Any, words: str, *fields: str) -> list[Any]:
    """The row with that very key comes first."""
    anywhere = Q(*[(f"{field}__icontains", words) for field in ("pk", *fields)], _connector=Q.OR)
    exact = model.objects.filter(pk__iexact=words)
    return [*exact, *model.objects.filter(anywhere).exclude(pk__iexact=words)[: SHOWN + 1]]


def _products(words: str) -> Table:
    found = _named(Product, words, "name", "name_ja")
    rows = [
        [link(each.code, reverse("staff_product", args=[each.code])), each.name, each.get_trade_type_display()]
        for each in found[:SHOWN]
    ]
    return Table("Products", ["Code", "Name", "Type"], rows, _more(Product, found, words))


def _contracts(words: str) -> Table:
    found = list(Contract.objects.filter(symbol__istartswith=words).order_by("-listed", "symbol")[: SHOWN + 1])
    rows = [
        [link(each.pk, table_url(Contract, "change", each.pk)), each.last_trading_day, each.reference_price]
        for each in found[:SHOWN]
    ]
    return Table("Contracts", ["Symbol", "Last trading day", "Reference"], rows, _more(Contract, found, words))


def _participant_link(code: str) -> str:
    return link(code, reverse("staff_participant", args=[code]))


def _participants(words: str) -> Table:
    found = _named(Participant, words, "name")
    rows = [[_participant_link(each.code), each.name] for each in found[:SHOWN]]
    return Table("Participants", ["Code", "Name"], rows, _more(Participant, found, words))


def _accounts(words: str) -> Table:
    found = _named(Account, words, "name")
    rows = [
        [link(each.code, table_url(Account, "change", each.pk)), each.name, _participant_link(each.participant_id)]
        for each in found[:SHOWN]
    ]
    return Table("Accounts", ["Code", "Name", "Participant"], rows, _more(Account, found, words))


def _latest(model: Any, words: str, conditions: list[Q]) -> list[Any]:
    """The row of that number, then the latest of the rest. One query for each condition, so that it uses its index."""
    number = NUMBER.fullmatch(words)
    numbered = list(model.objects.filter(pk=number[1])) if number else []
    if symbol := Contract.objects.filter(symbol=words.upper()).first():
        conditions = [*conditions, Q(contract=symbol)]
    rest = {row for each in conditions for row in model.objects.filter(each)[: SHOWN + 1]} - set(numbered)
    return [*numbered, *sorted(rest, key=lambda row: (row.time, row.pk), reverse=True)]


def _accounts_called(words: str) -> list[str]:
    called = Q(code__iexact=words) | Q(participant__code__iexact=words)
    return list(Account.objects.filter(called).values_list("pk", flat=True))


def _orders(words: str) -> Table:
    # The index of client order ids starts with the account.
    by_client = Q(account__in=Account.objects.all(), client_order_id=words)
    found = _latest(Order, words, [by_client, Q(account__in=_accounts_called(words))])
    return orders_table("Orders", found[:SHOWN], _more(Order, found, words))


def _trades(words: str) -> Table:
    accounts = _accounts_called(words)
    found = _latest(Trade, words, [Q(buy_account__in=accounts), Q(sell_account__in=accounts)])
    return trades_table("Trades", found[:SHOWN], _more(Trade, found, words))


FINDERS: dict[type[Model], Callable[[str], Table]] = {
    Product: _products,
    Participant: _participants,
    Account: _accounts,
    Contract: _contracts,
    Order: _orders,
    Trade: _trades,
}


def search(request: HttpRequest) -> HttpResponse:
    form = SearchForm(request.GET)
    context: dict[str, Any] = {**admin.site.each_context(request), "title": "Search", "form": form}
    if form.is_valid() and (words := form.cleaned_data["q"]):
        pages = [
            [link(page.label, page.url), section.title]
            for section in menu(request, context["available_apps"])
            for page in section.links
            if words.casefold() in page.label.casefold()
        ]
        tables = [find(words) for model, find in FINDERS.items() if may_view(request, model)]
        tables.append(Table("Pages", ["Page", "Under"], pages))
        context |= {"sought": words, "tables": [table for table in tables if table.rows]}
    return render(request, "admin/search.html", context)
