"""Recruiting, reviewing applications, and what staff decide about designated makers."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.timezone import localtime

from exchange.admin.bases import AddOnlyAdmin, CheckedForm, HistoryAdmin, ReadOnlyAdmin
from exchange.connection import venue_now
from marketmaker import companions, declarations, designation, statements, user_ids
from marketmaker.models import Allowance, Companions, Declaration, Designation, Measure, Recruitment, Relief


@admin.register(Recruitment)
class RecruitmentAdmin(HistoryAdmin):
    list_display = ["__str__", "most_makers", "selection"]


class ReviewingAdmin(ReadOnlyAdmin):
    """Its rows change by its actions alone."""

    def has_review_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(f"{self.opts.app_label}.change_{self.opts.model_name}")


@admin.register(Designation)
class DesignationAdmin(ReviewingAdmin, HistoryAdmin):
    list_display = [
        "account",
        "programme",
        "status",
        "starts",
        "ends",
        "user_ids",
        "users",
        "contact_name",
        "contact_email",
    ]
    list_filter = ["status", "programme__role"]
    search_fields = ["account__code", "programme__code"]
    actions = ["approve", "refuse", "record_registered", "record_unregistered"]

    @admin.display(description="Users, of the limit")
    def users(self, row: Designation) -> str | None:
        ids = user_ids.of(row, venue_now().date()) if row.starts else None
        return f"{len(ids.users)} of {ids.most}" if ids and ids.most else None

    @admin.action(description="Record as a registered high-speed trader", permissions=["review"])
    def record_registered(self, request: HttpRequest, rows: QuerySet[Designation]) -> None:
        self._decide(request, rows, lambda row, now: user_ids.record_registration(row, registered=True), "registered")

    @admin.action(description="Record as not registered", permissions=["review"])
    def record_unregistered(self, request: HttpRequest, rows: QuerySet[Designation]) -> None:
        self._decide(
            request, rows, lambda row, now: user_ids.record_registration(row, registered=False), "not registered"
        )

    @admin.action(description="Designate from next month", permissions=["review"])
    def approve(self, request: HttpRequest, rows: QuerySet[Designation]) -> None:
        self._decide(request, rows, designation.approve, "designated")

    @admin.action(description="Refuse", permissions=["review"])
    def refuse(self, request: HttpRequest, rows: QuerySet[Designation]) -> None:
        self._decide(request, rows, designation.decline, "refused")

    def _decide(
        self,
        request: HttpRequest,
        rows: QuerySet[Designation],
        decide: Callable[[Designation, datetime], Any],
        done: str,
    ) -> None:
        for row in rows.order_by("id"):
            try:
                decide(row, venue_now())
                messages.success(request, f"{row} is {done}.")
            except ValidationError as error:
                messages.error(request, f"{row} is not {done}. {' '.join(error.messages)}")


class CompanionsForm(CheckedForm):
    def check(self) -> None:
        companions.check(self.instance.designation, venue_now().date(), self.instance.products.split())


@admin.register(Companions)
class CompanionsAdmin(AddOnlyAdmin):
    form = CompanionsForm
    list_display = ["designation", "products", "month", "named"]

    def save_model(self, request: HttpRequest, obj: Companions, form: Any, change: bool) -> None:
        obj.pk = companions.name(obj.designation, venue_now(), obj.products.split()).pk


class MeasureForm(CheckedForm):
    def check(self) -> None:
        designation.check_measure(self.instance, venue_now().date())


@admin.register(Measure)
class MeasureAdmin(AddOnlyAdmin):
    form = MeasureForm
    list_display = ["designation", "kind", "why", "first_day", "last_day", "answer"]

    def save_model(self, request: HttpRequest, obj: Measure, form: Any, change: bool) -> None:
        designation.take_measure(obj, venue_now())


class ReliefForm(CheckedForm):
    on_declarations = forms.BooleanField(
        required=False, help_text="It answers the makers' declarations that they cannot quote, and they are told."
    )

    def check(self) -> None:
        """A start that has passed becomes now: what has been measured stands."""
        self.instance.starts = max(self.instance.starts, venue_now())
        if self.instance.ends <= self.instance.starts:
            raise ValidationError({"ends": "It must end after it starts, and after now. Excuse a past day instead."})
        if self.cleaned_data["on_declarations"]:
            until = declarations.grounds_until(self.instance.product_id, venue_now())
            if self.instance.ends > until:
                raise ValidationError({"ends": f"The declarations last until {localtime(until):%Y-%m-%d %H:%M}."})


@admin.register(Relief)
class ReliefAdmin(AddOnlyAdmin):
    form = ReliefForm
    list_display = ["product", "starts", "ends", "spread_percent", "quantity_percent", "why"]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        initial: dict[str, Any] = {"starts": venue_now()}
        if product := request.GET.get("declared_in"):
            with suppress(ValidationError):
                ends = declarations.grounds_until(product, venue_now())
                initial |= {"product": product, "ends": ends, "why": Declaration.GROUNDS, "on_declarations": True}
        return initial

    def save_model(self, request: HttpRequest, obj: Relief, form: Any, change: bool) -> None:
        if form.cleaned_data["on_declarations"]:
            declarations.accept(obj, venue_now())
        else:
            obj.save()


@admin.register(Allowance)
class AllowanceAdmin(AddOnlyAdmin):
    list_display = ["programme", "month", "criterion", "why"]

    def save_model(self, request: HttpRequest, obj: Allowance, form: Any, change: bool) -> None:
        obj.save()
        statements.redraft(obj.month)
