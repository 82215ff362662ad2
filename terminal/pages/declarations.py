"""A maker's declaration that it cannot quote."""

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.timezone import localtime
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.connection import venue_now
from marketmaker import declarations
from terminal.pages.account import posted
from terminal.pages.making import own_designations, show_making
from terminal.pages.reports import Report
from terminal.wording.retelling import retold


class DeclarationForm(forms.Form):
    until = forms.DateTimeField(
        label=gettext_lazy("Until (JST)"), widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")
    )
    why = forms.CharField(label=gettext_lazy("Why"), max_length=300, widget=forms.TextInput({"size": 50}))


class WithdrawalForm(forms.Form):
    withdraw = forms.BooleanField(widget=forms.HiddenInput, initial=True)


@login_required
def declare(request: HttpRequest, number: int) -> HttpResponse:
    designation, now = get_object_or_404(own_designations(request), pk=number), venue_now()
    waits = declarations.waiting(now).filter(designation=designation).exists()
    withdrawing = "withdraw" in request.POST if request.method == "POST" else waits
    form = (WithdrawalForm if withdrawing else DeclarationForm)(posted(request))
    if form.is_valid():
        try:
            if withdrawing:
                declarations.withdraw(designation, now)
            else:
                declarations.declare(request.user, now, designation, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            messages.success(request, _("Saved."))
            return redirect("maker_declarations", number)
    rows = [
        [*(f"{localtime(time):%Y-%m-%d %H:%M}" for time in (each.declared, each.until)), retold(each.status), each.why]
        for each in designation.declarations.all()
    ]
    return show_making(
        request,
        "account",
        _("{account} cannot quote in {programme}").format(
            account=designation.account_id, programme=designation.programme_id
        ),
        Report(_("Declarations"), [_("From"), _("Until"), _("Status"), _("Why")], rows, empty=_("Nothing.")),
        about=_(
            "The exchange may ease or lift the requirement once several makers of the product have declared, or its "
            "only maker has. Until it does, your time is measured as usual."
        ),
        form=form,
        button=_("Withdraw the declaration") if withdrawing else _("Declare"),
    )
