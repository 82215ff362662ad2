"""The programmes' rulebook tables."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from exchange.admin.rules import RuleAdmin
from marketmaker.models import Incentive, Programme, Requirement, UserIdLimit
from marketmaker.notation import grouped_tiers


class TiersInput(forms.CharField):
    """Shown grouped and stored plain, so that saving an untouched form changes nothing."""

    def prepare_value(self, value: Any) -> Any:
        return value and grouped_tiers(value)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace(",", "")


@admin.register(Programme)
class ProgrammeAdmin(RuleAdmin):
    figures = ("product", "role", "requirement_type", "extra_user_ids")
    list_filter = ["role"]


@admin.register(UserIdLimit)
class UserIdLimitAdmin(RuleAdmin):
    figures = ("products", "most", "most_unregistered")


@admin.register(Requirement)
class RequirementAdmin(RuleAdmin):
    figures = ("hours", "issues", "roll", "spread", "quantity", "criterion", "fallback")


@admin.register(Incentive)
class IncentiveAdmin(RuleAdmin):
    figures = ("pays", "figure", "tiers_by", "cap", "ends")
    list_filter = ["pays"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        if db_field.name in Incentive.tier_fields:
            kwargs |= {"form_class": TiersInput, "widget": forms.TextInput(attrs={"class": "tiers"})}
        return super().formfield_for_dbfield(db_field, request, **kwargs)
