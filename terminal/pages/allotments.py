"""How an account's cash is shared among the venue's partitions."""

from typing import Any

from asgiref.sync import async_to_sync
from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from clearing import allotments
from exchange.admin.controls import report_outcome
from exchange.engine.reasons import Refusal
from exchange.engine.risk import standing
from exchange.engine.state import State
from exchange.engine.units import to_decimal
from exchange.models import Account
from exchange.models.fields import FigureInput
from terminal.hub import started_hub
from terminal.pages.account import account_page, posted, show, url_for
from terminal.pages.reports import Report
from terminal.wording.refusals import explained
from terminal.wording.retelling import retold


def _partitions() -> list[tuple[str, str]]:
    return [(name, name) for name in settings.PARTITIONS]


class AllotmentForm(forms.Form):
    source = forms.ChoiceField(label=_("From partition"), choices=_partitions)
    target = forms.ChoiceField(label=_("To partition"), choices=_partitions, initial=lambda: _partitions()[-1][0])
    amount = FigureInput(label=_("Amount (JPY)"))


def _underlyings(state: State) -> str:
    return " ".join(dict.fromkeys(product.rules.underlying for product in state.products.values()))


async def _shares(code: str) -> list[list[Any]]:
    board = (await started_hub()).board
    await board.recorded("clearing")
    return [
        [
            gateway.journal.partition,
            *map(to_decimal, (share.cash, share.required, share.free)),
            _("All others") if gateway is board.main else _underlyings(gateway.state),
        ]
        for gateway, account in board.accounts(code).items()
        for share in [standing(gateway.state, account)]
    ]


@account_page
def allotments_page(request: HttpRequest, account: Account) -> HttpResponse:
    form = AllotmentForm(posted(request))
    if form.is_valid():
        try:
            asked = allotments.ask(request.user.get_username(), account.code, **form.cleaned_data)
            report_outcome(request, asked, retold)
            return redirect(url_for("allotments", account))
        except Refusal as refusal:
            form.add_error(None, explained(refusal))
    columns = [_("Partition"), _("Cash (JPY)"), _("Margin (JPY)"), _("Free margin (JPY)"), _("Underlyings")]
    about = _("An order is checked against its own partition's cash. Deposits and withdrawals go through main.")
    report = Report("", columns, async_to_sync(_shares)(account.code))
    return show(request, str(_("Partitions")), report, form=form, button=_("Move cash"), about=about)
