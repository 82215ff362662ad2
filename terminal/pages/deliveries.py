"""An account's deliveries. The seller tenders, and the buyer confirms receipt."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing import deliveries
from clearing.ledger import rule_of
from clearing.models import Delivery, DeliveryGrade
from exchange.connection import venue_now
from exchange.models import Account
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar
from terminal.pages.account import ROWS_SHOWN, account_page, posted, show, url_for
from terminal.pages.reports import DayField, Link, Report
from terminal.pages.statements import rule_link
from terminal.wording.names import grade_name
from terminal.wording.retelling import retold

COLUMNS = [
    gettext_lazy("Delivery"),
    gettext_lazy("Contract"),
    gettext_lazy("Seller"),
    gettext_lazy("Buyer"),
    gettext_lazy("Lots"),
    gettext_lazy("Price"),
    gettext_lazy("Delivery day"),
    gettext_lazy("Delivery point"),
    gettext_lazy("Grade"),
    gettext_lazy("Payment (JPY)"),
    gettext_lazy("Status"),
]


def _mine(account: Account) -> QuerySet[Delivery]:
    return Delivery.objects.filter(Q(seller=account) | Q(buyer=account)).select_related("contract")


def _row(account: Account, each: Delivery) -> list[Any]:
    day = each.day or (
        each.first_day
        if each.first_day == each.last_day
        else _("{first} to {last}").format(first=each.first_day, last=each.last_day)
    )
    grade = retold(each.grade) + (f" ({each.differential:+,})" if each.differential else "")
    parties = (
        Link(f"No. {each.pk}", url_for("delivery", account, each.pk)),
        each.contract_id,
        each.seller_id,
        each.buyer_id,
    )
    return [*parties, each.lots, each.price, day, each.point, grade, each.payment, retold(each.get_status_display())]


@account_page
def deliveries_page(request: HttpRequest, account: Account) -> HttpResponse:
    rows = [_row(account, each) for each in _mine(account)[:ROWS_SHOWN]]
    empty = _("A position in a physically delivered contract that is open when it expires becomes a delivery.")
    return show(request, _("Deliveries"), Report("", COLUMNS, rows, empty=empty))


def grades_of(rulebook: Rulebook, delivery: Delivery) -> list[Report]:
    standard = deliveries.standard_grade(rulebook, delivery.contract)
    rows = [[_("Standard"), grade_name(standard), 0, rule_link(rule_of(standard))]] if standard else []
    for grade in DeliveryGrade.objects.filter(product=delivery.contract.product):
        rows.append([_("Alternative"), grade.name, grade.differential, rule_link(rule_of(grade))])
    return [Report(_("Grades"), [_("Kind"), _("Grade"), _("Differential"), _("Rule")], rows)] if rows else []


class GradeField(forms.ModelChoiceField):
    def label_from_instance(self, grade: Any) -> str:
        return f"{grade.name} ({grade.differential:+,})"


class TenderForm(forms.Form):
    day = DayField(label=gettext_lazy("Delivery day"))
    point = forms.ChoiceField(label=gettext_lazy("Delivery point"))
    grade = GradeField(
        DeliveryGrade.objects.none(), label=gettext_lazy("Grade"), required=False, empty_label=gettext_lazy("Standard")
    )


@account_page
def delivery_page(request: HttpRequest, account: Account, number: int) -> HttpResponse:
    delivery, calendar = get_object_or_404(_mine(account), pk=number), Calendar(Rulebook.stored())
    form: Any = None
    tenders = delivery.status == Delivery.Status.NOTICE and delivery.seller_id == account.code
    if tenders:
        form, terms = (
            TenderForm(posted(request), initial={"day": delivery.first_day}),
            deliveries.terms_of(calendar, delivery.contract),
        )
        form.fields["day"].required = True
        form.fields["point"].choices = [(name, name) for name in terms.point_names] if terms else []
        form.fields["grade"].queryset = DeliveryGrade.objects.filter(product=delivery.contract.product)
    elif delivery.status == Delivery.Status.TENDERED and delivery.buyer_id == account.code:
        form = forms.Form(posted(request))
    if form is not None and form.is_valid():
        try:
            if tenders:
                deliveries.tender(calendar, delivery, venue_now(), **form.cleaned_data)
            else:
                deliveries.confirm_receipt(delivery)
            return redirect(url_for("deliveries", account))
        except ValidationError as error:
            form.add_error(None, error)
    button = (_("Tender") if tenders else _("Confirm receipt")) if form is not None else ""
    return show(
        request,
        _("Delivery {number}").format(number=number),
        Report("", COLUMNS, [_row(account, delivery)]),
        *grades_of(calendar.rulebook, delivery),
        form=form,
        button=button,
    )
