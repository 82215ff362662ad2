"""Settlement prices, staff's overrides, and underlying prices."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from clearing import overrides, underlyings
from clearing.admin.books import BookAdmin
from clearing.files.jpx import day_in_name
from clearing.models import PriceOverride, SettlementPrice, UnderlyingPrice
from exchange.admin.bases import CheckedForm, ImportingAdmin
from exchange.admin.controls import CommandAdmin
from exchange.files.changes import Change
from exchange.files.decoding import FileError
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


@admin.register(SettlementPrice)
class SettlementPriceAdmin(BookAdmin):
    list_display = ["trading_day", "contract", "price", "open_interest", "working"]
    search_fields = ["^contract__symbol"]


class OverrideForm(CheckedForm):
    def check(self) -> None:
        overrides.check(Calendar(Rulebook.stored()), self.instance)


class FileDayForm(forms.Form):
    trading_day = forms.DateField(
        required=False, help_text="YYYY-MM-DD. Leave it empty if the file's name has the date."
    )


@admin.register(PriceOverride)
class PriceOverrideAdmin(CommandAdmin, ImportingAdmin):
    subject = "Clearing"
    form = OverrideForm
    import_form = FileDayForm
    import_help = "JPX's daily file of settlement prices, as published."
    list_display = ["trading_day", "contract", "price", "why", "by"]
    search_fields = ["^contract__symbol"]
    autocomplete_fields = ["contract"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["by"] if obj else []

    def send(self, request: Any, row: PriceOverride) -> Any:
        return overrides.have_applied(request.user, row.why)

    def has_import_permission(self, request: HttpRequest) -> bool:
        return self.has_add_permission(request)

    def import_file(self, request: Any, name: str, data: bytes, options: dict[str, Any]) -> list[Change]:
        day = options["trading_day"] or day_in_name(name)
        if day is None:
            raise FileError(f"The name {name} has no date. Enter the trading day")
        return overrides.import_jpx_file(request.user, name, data, day)


@admin.register(UnderlyingPrice)
class UnderlyingPriceAdmin(ImportingAdmin):
    subject = "Clearing"
    import_help = "The columns are underlying, date and price, and may include the three percentages."
    list_display = ["date", "underlying", "price", "interest_percent", "dividend_percent", "volatility_percent"]
    search_fields = ["underlying"]

    def save_model(self, request: HttpRequest, obj: UnderlyingPrice, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        underlyings.announce([obj], request.user.get_username())

    def import_file(self, request: HttpRequest, name: str, data: bytes, options: dict[str, Any]) -> list[Change]:
        return underlyings.import_file(request.user.get_username(), name, data)
