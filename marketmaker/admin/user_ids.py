"""Suspending a maker's extra user IDs, and keeping its traders within the limit."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest

from exchange.admin.bases import AddOnlyAdmin, CheckedForm
from exchange.admin.participants import TRADER_CHECKS
from exchange.connection import venue_now
from marketmaker import user_ids
from marketmaker.models import UserIdSuspension

TRADER_CHECKS.append(user_ids.check_room)


class SuspensionForm(CheckedForm):
    def check(self) -> None:
        user_ids.check_suspension(self.instance)


@admin.register(UserIdSuspension)
class UserIdSuspensionAdmin(AddOnlyAdmin):
    form = SuspensionForm
    list_display = ["designation", "why", "starts", "lifted"]
    actions = ["lift"]

    def save_model(self, request: HttpRequest, obj: UserIdSuspension, form: Any, change: bool) -> None:
        user_ids.suspend(obj, venue_now())

    @admin.action(description="Lift", permissions=["add"])
    def lift(self, request: HttpRequest, rows: QuerySet[UserIdSuspension]) -> None:
        for row in rows:
            try:
                user_ids.lift(row, venue_now())
                messages.success(request, f"The suspension of {row} is lifted.")
            except ValidationError as error:
                messages.error(request, " ".join(error.messages))
