"""A participant's application for loss-cut business, made from the account that would take the stop-loss trades."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing import brokers
from clearing.models import BrokerApplication
from exchange.connection import venue_now
from exchange.engine.vocabulary import Capacity
from exchange.models import Account
from terminal.pages.account import ROWS_SHOWN, account_page, posted, show, url_for
from terminal.pages.reports import Report
from terminal.wording.retelling import retold


class ApplicationForm(forms.Form):
    plan = forms.CharField(
        max_length=2000,
        label=gettext_lazy("Your plan"),
        help_text=gettext_lazy("The products, how customers are told of the risks, and how you will fund losses."),
        widget=forms.Textarea({"rows": 3, "cols": 70}),
    )


class WithdrawalForm(forms.Form):
    withdraw = forms.IntegerField(widget=forms.HiddenInput)


@account_page
def loss_cut_business(request: Any, account: Account) -> HttpResponse:
    if account.capacity != Capacity.PROPRIETARY:
        return show(request, _("Loss-cut business"), about=_("A broker applies from one of its proprietary accounts."))
    applications = BrokerApplication.objects.filter(participant=account.participant_id)
    withdrawing = "withdraw" in request.POST
    form = (WithdrawalForm if withdrawing else ApplicationForm)(posted(request))
    if form.is_valid():
        try:
            if withdrawing:
                for application in applications.filter(pk=form.cleaned_data["withdraw"], account=account):
                    brokers.withdraw(application, request.user.get_username(), venue_now())
            else:
                brokers.apply(request.user, venue_now(), account, form.cleaned_data["plan"])
                messages.success(request, _("Your application awaits staff's approval."))
            return redirect(url_for("loss_cut_business", account))
        except ValidationError as error:
            form.add_error(None, error)
    return _page(request, account, form)


def _page(request: HttpRequest, account: Account, form: forms.Form) -> HttpResponse:
    own = BrokerApplication.objects.filter(participant=account.participant_id)[:ROWS_SHOWN]
    waiting = brokers.waiting().filter(account=account).first()
    approved, button = account.participant.loss_cut_account_id, _("Apply")
    if isinstance(form, WithdrawalForm):
        button = _("Withdraw the application")
    elif waiting and not form.is_bound:
        form, button = WithdrawalForm(initial={"withdraw": waiting.pk}), _("Withdraw the application")
    elif approved == account.code and not form.is_bound:
        button = ""
    if approved:
        about = _("Your customers may place loss-cut orders. {account} takes the stop-loss trades.")
    else:
        about = _(
            "Once staff approve, your customers may place loss-cut orders. {account} then takes the stop-loss trades, "
            "and bears any loss beyond their deposits."
        )
    rows = [[each.asked, each.account_id, each.plan, retold(each.get_status_display()), each.why] for each in own]
    columns = [_("Asked"), _("Account"), _("Your plan"), _("Status"), _("Note")]
    report = Report(_("Applications"), columns, rows, empty=_("None."))
    about = about.format(account=approved or account.code)
    return show(request, _("Loss-cut business"), report, form=form, button=button, about=about)
