"""Applying to be a market maker, and what a maker tells the exchange afterwards."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from exchange.connection import venue_now
from exchange.engine.vocabulary import Capacity
from exchange.models.participants import accounts_of
from marketmaker import designation as rules
from marketmaker.models import Designation, Measure, Programme
from terminal.pages.account import posted
from terminal.pages.making import own_designations, show_making
from terminal.pages.reports import DayField, Link, Report


class ContactForm(forms.Form):
    contact_name = forms.CharField(max_length=100)
    contact_email = forms.EmailField(max_length=254)
    contact_phone = forms.CharField(max_length=30, required=False)


class ApplicationForm(ContactForm):
    field_order = ["programme", "account", "others", "user_ids"]

    programme = forms.ModelChoiceField(Programme.objects.order_by("product__position", "-role", "code"))
    user_ids = forms.IntegerField(label="Extra user IDs", min_value=0, max_value=999, initial=0)
    confirmed = forms.BooleanField(label="The customer has confirmed in writing", required=False)

    def __init__(self, data: Any, user_id: int | None) -> None:
        super().__init__(data)
        accounts = accounts_of(user_id)
        self.fields["account"] = forms.ModelChoiceField(accounts, empty_label=None)
        self.fields["others"] = forms.ModelMultipleChoiceField(accounts, required=False, label="Measure with it")
        self.order_fields(self.field_order)

    def clean(self) -> None:
        account, confirmed = self.cleaned_data.get("account"), self.cleaned_data.pop("confirmed", False)
        first = account and not Designation.objects.filter(account=account).exists()
        if account and first and account.capacity == Capacity.CUSTOMER and not confirmed:
            raise ValidationError(
                "The first application for a final customer needs that customer's written confirmation."
            )


@login_required
def applications(request: HttpRequest) -> HttpResponse:
    form, now = ApplicationForm(posted(request), request.user.pk), venue_now()
    if form.is_valid():
        try:
            made = rules.apply(request.user, now, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            messages.success(request, f"You have applied for {made.programme_id}. Staff will review it.")
            return redirect("applications")
    mine = [
        [
            each.programme_id,
            each.account_id,
            each.standing(now.date()),
            Link("Manage", reverse("application", args=[each.pk])),
        ]
        for each in own_designations(request)
    ]
    recruiting = [
        [each.product_id or "All", each.last_day, each.most_makers, each.selection]
        for each in rules.open_recruitments(now.date())
    ]
    return show_making(
        request,
        "account",
        "Applications",
        Report("Yours", ["Programme", "Account", "Status", ""], mine, empty="You have made no application."),
        Report("Recruiting now", ["Product", "Until", "Most makers", "Selection"], recruiting, empty="Nothing."),
        about="A primary market maker (PMM) quotes to a requirement. A liquidity provider (LP) earns by volume. "
        f"Approved this month, a designation takes effect on {rules.next_start(now.date())}.",
        form=form,
        button="Apply",
    )


class ManageForm(ContactForm):
    """Its fields depend on where the designation stands."""

    def __init__(self, data: Any, designation: Designation, inquiry: Measure | None) -> None:
        super().__init__(data, initial=vars(designation))
        if designation.status == Designation.Status.APPLIED:
            self.fields["withdraw"] = forms.BooleanField(label="Withdraw the application", required=False)
        elif designation.starts and not designation.ends:
            self.fields["cancel_from"] = DayField(help_text="A month ahead or more")
        if inquiry:
            self.fields["answer"] = forms.CharField(label="Answer to the inquiry", max_length=1000, required=False)


@transaction.atomic
def _change(designation: Designation, inquiry: Measure | None, fields: dict[str, Any]) -> None:
    designation = Designation.objects.select_for_update().get(pk=designation.pk)
    for name in ContactForm.base_fields:
        setattr(designation, name, fields[name])
    designation.save()
    if fields.get("withdraw"):
        rules.decline(designation, venue_now(), Designation.Status.WITHDRAWN)
    if fields.get("cancel_from"):
        rules.cancel(designation, venue_now(), fields["cancel_from"])
    if inquiry and fields["answer"]:
        inquiry.answer = fields["answer"]
        inquiry.save()


@login_required
def application(request: HttpRequest, number: int) -> HttpResponse:
    designation = get_object_or_404(own_designations(request), pk=number)
    inquiry = designation.measures.filter(kind=Measure.Kind.INQUIRY, answer="").last()
    form = ManageForm(posted(request), designation, inquiry)
    if form.is_valid():
        try:
            _change(designation, inquiry, form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            messages.success(request, "Saved.")
            return redirect("application", number)
    codes = [
        [account.code, account.sub_participant_id or "Issued on approval"] for account in designation.measured.all()
    ]
    measures = [
        [each.kind, each.why, each.first_day, each.last_day, each.answer] for each in designation.measures.all()
    ]
    return show_making(
        request,
        "account",
        str(designation),
        Report("Measured", ["Account", "Sub-participant code"], codes),
        Report(
            "From the exchange", ["Kind", "Why", "From", "To", "Your answer"], measures, empty="No inquiry or measure."
        ),
        about=f"{designation.standing(venue_now().date())}. Extra user IDs: {designation.user_ids}.",
        form=form,
        button="Save",
    )
