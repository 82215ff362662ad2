"""The programmes' rulebook tables."""

from django.contrib import admin

from exchange.admin.rules import RuleAdmin
from marketmaker.models import Incentive, Programme, Requirement


@admin.register(Programme)
class ProgrammeAdmin(RuleAdmin):
    figures = ("product", "role", "requirement_type", "extra_user_ids")
    list_filter = ["role"]


@admin.register(Requirement)
class RequirementAdmin(RuleAdmin):
    figures = ("hours", "issues", "roll", "spread", "quantity", "criterion", "fallback")


@admin.register(Incentive)
class IncentiveAdmin(RuleAdmin):
    figures = ("pays", "figure", "tiers_by", "cap", "ends")
    list_filter = ["pays"]
