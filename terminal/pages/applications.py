"""Applying to be a market maker, and what a maker tells the exchange afterwards."""

from typing import Any, cast

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from exchange.connection import venue_now
from exchange.engine.vocabulary import Capacity
from exchange.models.participants import accounts_of
from exchange.notation.steps import add_months
from exchange.rulebook.book import Rulebook
from marketmaker import companions, user_ids
from marketmaker import designation as rules
from marketmaker.models import Designation, Measure, Programme
from terminal.pages.account import posted
from terminal.pages.making import own_designations, show_making
from terminal.pages.programmes import offered_programmes, terms_of
from terminal.pages.reports import DayField, Link, Report
from terminal.wording.retelling import retold


class ContactForm(forms.Form):
    contact_name = forms.CharField(label=gettext_lazy("Contact name"), max_length=100)
    contact_email = forms.EmailField(label=gettext_lazy("Contact email"), max_length=254)
    contact_phone = forms.CharField(label=gettext_lazy("Contact phone"), max_length=30, required=False)


def _companions_field(products: list[str], about: str, **options: Any) -> forms.Field:
    choices = [(code, code) for code in products]
    return forms.MultipleChoiceField(
        choices=choices, required=False, label=_("Companion products"), help_text=about, **options
    )


class ApplicationForm(ContactForm):
    field_order = ["programme", "account", "others", "companions", "user_ids", "unregistered"]

    programme = forms.ModelChoiceField(
        Programme.objects.order_by("product__position", "-role", "code"),
        label=gettext_lazy("Programme"),
        # A choice may be made before the script has loaded, or be put back by the browser.
        widget=forms.Select(
            {"hx-get": reverse_lazy("programme_terms"), "hx-target": "#terms", "hx-trigger": "change, load"}
        ),
    )
    user_ids = forms.IntegerField(label=gettext_lazy("Extra user IDs"), min_value=0, max_value=999, initial=0)
    unregistered = forms.BooleanField(label=gettext_lazy("Not registered as a high-speed trader"), required=False)
    confirmed = forms.BooleanField(label=gettext_lazy("The customer has confirmed in writing"), required=False)

    def __init__(self, data: Any, user_id: int | None, programme: Programme | None = None) -> None:
        super().__init__(data, initial={"programme": programme})
        field, offered = cast(forms.ModelChoiceField, self.fields["programme"]), offered_programmes(Rulebook.stored())
        # A designation starts next month, by when the venue may offer more.
        later = [(each.pk, str(each)) for each in Programme.objects.exclude(pk__in=offered).order_by("code")]
        choices: list[Any] = [("", field.empty_label), *((each.pk, str(each)) for each in offered)]
        field.choices = [*choices, (_("Not on offer"), later)] if later else choices
        accounts = accounts_of(user_id)
        self.fields["account"] = forms.ModelChoiceField(accounts, empty_label=None, label=_("Account"))
        self.fields["others"] = forms.ModelMultipleChoiceField(accounts, required=False, label=_("Measure with it"))
        leading = Programme.objects.exclude(companions="")
        allowed = [companion for each in leading for companion in companions.programmes_for(each)]
        held = Designation.objects.filter(account__in=accounts, programme__in=allowed)
        if products := sorted(set(held.values_list("programme__product", flat=True))):
            about = _("For {programmes}. If you choose none, all that you hold.")
            self.fields["companions"] = _companions_field(
                products, about.format(programmes=", ".join(map(str, leading)))
            )
        self.order_fields(self.field_order)

    def clean(self) -> None:
        account, confirmed = self.cleaned_data.get("account"), self.cleaned_data.pop("confirmed", False)
        first = account and not Designation.objects.filter(account=account).exists()
        if account and first and account.capacity == Capacity.CUSTOMER and not confirmed:
            raise ValidationError(
                _("The first application for a final customer needs that customer's written confirmation.")
            )


@login_required
def applications(request: HttpRequest) -> HttpResponse:
    chosen = Programme.objects.filter(pk=(posted(request) or request.GET).get("programme")).first()
    form, now = ApplicationForm(posted(request), request.user.pk, chosen), venue_now()
    if form.is_valid():
        try:
            made = rules.apply(request.user, now, **form.cleaned_data)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            messages.success(
                request,
                _("You have applied for {programme}. Staff will review it.").format(programme=made.programme_id),
            )
            return redirect("applications")
    mine = [
        [
            each.programme_id,
            each.account_id,
            retold(each.standing(now.date())),
            Link(_("Manage"), reverse("application", args=[each.pk])),
        ]
        for each in own_designations(request)
    ]
    recruiting = [
        [each.product_id or _("All"), each.last_day, each.most_makers, each.selection]
        for each in rules.open_recruitments(now.date())
    ]
    return show_making(
        request,
        "maker_apply",
        _("Applications"),
        Report(
            _("Yours"), [_("Programme"), _("Account"), _("Status"), ""], mine, empty=_("You have made no application.")
        ),
        Report(
            _("Recruiting now"),
            [_("Product"), _("Until"), _("Most makers"), _("Selection")],
            recruiting,
            empty=_("Nothing."),
        ),
        about=_(
            "A primary market maker (PMM) quotes to a requirement. A liquidity provider (LP) earns by volume. "
            "Approved this month, a designation takes effect on {day}."
        ).format(day=rules.next_start(now.date())),
        form=form,
        button=_("Apply"),
        **(terms_of(chosen) if chosen else {}),
    )


class ManageForm(ContactForm):
    """Its fields depend on where the designation stands."""

    def __init__(self, data: Any, designation: Designation, inquiry: Measure | None) -> None:
        super().__init__(data, initial=vars(designation))
        if designation.status == Designation.Status.APPLIED:
            self.fields["withdraw"] = forms.BooleanField(label=_("Withdraw the application"), required=False)
        elif designation.starts and not designation.ends:
            self.fields["cancel_from"] = DayField(label=_("Cancel from"), help_text=_("A month ahead or more"))
        month = add_months(venue_now().date(), 1)
        if products := companions.nameable(designation, month):
            about = _("A change counts from next month.")
            self.fields["companions"] = _companions_field(products, about, initial=designation.companions_in(month))
        if inquiry:
            self.fields["answer"] = forms.CharField(label=_("Answer to the inquiry"), max_length=1000, required=False)


@transaction.atomic
def _change(designation: Designation, inquiry: Measure | None, fields: dict[str, Any]) -> None:
    designation = Designation.objects.select_for_update().get(pk=designation.pk)
    for name in ContactForm.base_fields:
        setattr(designation, name, fields[name])
    designation.save()
    now, chosen = venue_now(), fields.get("companions")
    if chosen and set(chosen) != set(designation.companions_in(add_months(now.date(), 1))):
        companions.name(designation, now, chosen)
    if fields.get("withdraw"):
        rules.decline(designation, venue_now(), Designation.Status.WITHDRAWN)
    if fields.get("cancel_from"):
        rules.cancel(designation, venue_now(), fields["cancel_from"])
    if inquiry and fields["answer"]:
        inquiry.answer = fields["answer"]
        inquiry.save()


def _companions(designation: Designation) -> list[Report]:
    rows = [[f"{each.month:%Y-%m}", ", ".join(each.products.split())] for each in designation.companions.all()]
    empty = _("None is named, so any that the programme allows will do.")
    report = Report(_("Companion products"), [_("From"), _("Product")], rows, empty=empty)
    return [report] if designation.programme.companions else []


def _user_ids(designation: Designation) -> list[Report]:
    ids = user_ids.of(designation, venue_now().date())
    if ids is None or ids.most is None:
        return []
    title = _("User IDs: {count} of {most}, extra IDs suspended") if ids.suspended else _("User IDs: {count} of {most}")
    rows = [
        [user, _("Beyond the limit: may only read and cancel") if user in ids.barred else _("May enter orders")]
        for user in ids.users
    ]
    return [
        Report(title.format(count=len(ids.users), most=ids.most), [_("User"), _("Status")], rows, empty=_("Nothing."))
    ]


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
            messages.success(request, _("Saved."))
            return redirect("application", number)
    codes = [
        [account.code, account.sub_participant_id or _("Issued on approval")] for account in designation.measured.all()
    ]
    measures = [
        [retold(each.kind), each.why, each.first_day, each.last_day, each.answer] for each in designation.measures.all()
    ]
    return show_making(
        request,
        "account",
        _("{account} in {programme}").format(account=designation.account_id, programme=designation.programme_id),
        Report(_("Measured"), [_("Account"), _("Sub-participant code")], codes),
        *_companions(designation),
        *_user_ids(designation),
        Report(
            _("From the exchange"),
            [_("Kind"), _("Why"), _("First day"), _("Last day"), _("Your answer")],
            measures,
            empty=_("No inquiry or measure."),
        ),
        about=_("{standing}. Extra user IDs: {count}.").format(
            standing=retold(designation.standing(venue_now().date())), count=designation.user_ids
        ),
        form=form,
        button=_("Save"),
    )
