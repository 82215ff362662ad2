"""The rulebook's tables."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest
from django.urls import reverse_lazy

from exchange import models
from exchange.admin.overviews import OverviewAdmin
from exchange.admin.rules import RuleAdmin
from exchange.connection import venue_now
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import missing_rules
from exchange.rulebook.days import Calendar
from exchange.rulebook.listing import listed_on

admin.site.register(
    [models.RuleSet, models.OrderRule, models.Schedule, models.LastTradingDay, models.FlexibleMonth], RuleAdmin
)


@admin.register(models.PriceLimit, models.DynamicBreaker, models.StaticBreaker, models.StrategyRule)
class ProductRuleAdmin(RuleAdmin):
    list_filter = ["product__group"]


@admin.register(models.OptionRule)
class OptionRuleAdmin(ProductRuleAdmin):
    figures = ("style", "ticks", "strike_steps", "strikes_each_way", "limits", "volatility_percent")


@admin.register(models.RateLimit)
class RateLimitAdmin(RuleAdmin):
    figures = ("messages_a_second", "burst")


@admin.register(models.CalendarDay)
class CalendarDayAdmin(RuleAdmin):
    list_filter = ["calendar"]


@admin.register(models.SessionHours, models.SpecialHours)
class HoursAdmin(RuleAdmin):
    figures = ("orders_from", "opens", "pre_close", "closes")
    list_filter = ["schedule"]


@admin.register(models.ExtraHours)
class ExtraHoursAdmin(RuleAdmin):
    list_filter = ["schedule"]


@admin.register(models.ExpiryRule)
class ExpiryRuleAdmin(RuleAdmin):
    figures = ("name", "steps")

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        if db_field.name.endswith("steps"):
            kwargs["widget"] = forms.TextInput({"size": 100})
        return super().formfield_for_dbfield(db_field, request, **kwargs)


@admin.register(models.Product)
class ProductAdmin(OverviewAdmin, RuleAdmin):
    overview = "staff_product"
    figures = ("name", "rule_set", "group", "trade_type", "underlying", "schedule", "offer")
    tools = [("New product, in one form", reverse_lazy("new_product"))]
    list_filter = ["offer", "rule_set", "group"]
    search_fields = ["name"]

    def save_model(self, request: HttpRequest, obj: models.Product, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if missing := missing_rules(Rulebook.stored(), obj):
            messages.warning(request, f"{obj.code} is listed once it has a row in each of: {', '.join(missing)}.")


@admin.register(models.ContractTerms)
class ContractTermsAdmin(ProductRuleAdmin):
    figures = ("unit", "quoted_in", "multiplier", "tick", "market_orders")


@admin.register(models.ListingRule)
class ListingRuleAdmin(ProductRuleAdmin):
    figures = ("months", "expiry_rule", "waits_for")

    def save_model(self, request: HttpRequest, obj: models.ListingRule, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        rulebook, day = Rulebook.stored(), max(obj.effective_from, venue_now().date())
        if not missing_rules(rulebook, obj.product):
            found = listed_on(Calendar(rulebook), obj.product_id, day)
            named = ", ".join(f"{each.symbol} (to {each.last_trading_day or 'no end'})" for each in found)
            messages.info(request, f"On {day} this lists {named or 'nothing'}.")
