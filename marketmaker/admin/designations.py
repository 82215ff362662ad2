"""Recruiting, reviewing applications, and what staff decide about designated makers."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest

from exchange.admin.bases import AddOnlyAdmin, CheckedForm, HistoryAdmin, ReadOnlyAdmin
from exchange.connection import venue_now
from marketmaker import designation, statements
from marketmaker.models import Allowance, Designation, Measure, Recruitment, Relief


@admin.register(Recruitment)
class RecruitmentAdmin(HistoryAdmin):
    list_display = ["__str__", "most_makers", "selection"]


class ReviewingAdmin(ReadOnlyAdmin):
    """Its rows change by its actions alone."""

    def has_review_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(f"{self.opts.app_label}.change_{self.opts.model_name}")


@admin.register(Designation)
class DesignationAdmin(ReviewingAdmin, HistoryAdmin):
    list_display = ["account", "programme", "status", "starts", "ends", "user_ids", "contact_name", "contact_email"]
    list_filter = ["status", "programme__role"]
    search_fields = ["account__code", "programme__code"]
    actions = ["approve", "refuse"]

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
                messages.error(request, " ".join(error.messages))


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
    def check(self) -> None:
        """A start that has passed becomes now: what has been measured stands."""
        self.instance.starts = max(self.instance.starts, venue_now())
        if self.instance.ends <= self.instance.starts:
            raise ValidationError({"ends": "It must end after it starts, and after now. Excuse a past day instead."})


@admin.register(Relief)
class ReliefAdmin(AddOnlyAdmin):
    form = ReliefForm
    list_display = ["product", "starts", "ends", "spread_percent", "quantity_percent", "why"]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"starts": venue_now()}


@admin.register(Allowance)
class AllowanceAdmin(AddOnlyAdmin):
    list_display = ["programme", "month", "criterion", "why"]

    def save_model(self, request: HttpRequest, obj: Allowance, form: Any, change: bool) -> None:
        obj.save()
        statements.redraft(obj.month)
