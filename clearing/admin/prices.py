"""Settlement prices, staff's overrides, underlying prices and the prices of collateral."""

from datetime import date
from decimal import Decimal
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from clearing import overrides, underlyings
from clearing.admin.books import BookAdmin
from clearing.admin.price_checks import PriceCheckedAdmin, check_import
from clearing.files.jpx import day_in_name
from clearing.models import PriceOverride, Security, SettlementPrice, UnderlyingPrice
from clearing.price_moves import Gauge, PriceMove
from exchange.admin.bases import CheckedForm, ImportingAdmin
from exchange.admin.controls import CommandAdmin
from exchange.admin.rules import RuleAdmin
from exchange.files.changes import Change
from exchange.files.decoding import FileError
from exchange.models import Contract, Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar


@admin.register(SettlementPrice)
class SettlementPriceAdmin(BookAdmin):
    list_display = ["trading_day", "contract", "price", "open_interest", "working"]
    list_filter = ["trading_day"]
    search_fields = ["^contract__symbol"]


class OverrideForm(CheckedForm):
    def check(self) -> None:
        overrides.check(Calendar(Rulebook.stored()), self.instance)


class FileDayForm(forms.Form):
    trading_day = forms.DateField(
        required=False, help_text="YYYY-MM-DD. Leave it empty if the file's name has the date."
    )


class JpxImportAdmin(ImportingAdmin):
    import_form = FileDayForm
    import_help = (
        "JPX's daily file of settlement prices, as published. "
        "Its options also give their volatilities, their months' rates and their underlyings' prices."
    )

    def import_file(self, request: Any, name: str, data: bytes, options: dict[str, Any]) -> list[Change]:
        day = options["trading_day"] or day_in_name(name)
        if day is None:
            raise FileError(f"The name {name} has no date. Enter the trading day")
        gauge, moves = Gauge(), []

        def measure(code: str, day: date, price: Decimal) -> None:
            moves.append(gauge.underlying(code, day, price))

        changes = overrides.import_jpx_file(request.user, name, data, day, measure)
        prices = {change.subject: new for change in changes for field, _, new in change.fields if field == "price"}
        contracts = Contract.objects.in_bulk(prices).values()
        check_import(
            request, moves + [gauge.settlement(each, day, cast(Decimal, prices[each.pk])) for each in contracts]
        )
        return changes


@admin.register(PriceOverride)
class PriceOverrideAdmin(PriceCheckedAdmin, CommandAdmin, JpxImportAdmin):
    subject = "Clearing"
    form = OverrideForm
    list_display = ["trading_day", "contract", "price", "why", "by"]
    search_fields = ["^contract__symbol"]
    autocomplete_fields = ["contract"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["by"] if obj else []

    def price_moves(self, values: dict[str, Any], row: None) -> list[PriceMove]:
        contract, day, price = (values.get(name) for name in ("contract", "trading_day", "price"))
        return [Gauge().settlement(contract, day, price)] if contract and day and price else []

    def send(self, request: Any, row: PriceOverride) -> Any:
        return overrides.have_applied(request.user, row.why)

    def has_import_permission(self, request: HttpRequest) -> bool:
        return self.has_add_permission(request)


def _underlyings() -> list[tuple[str, str]]:
    codes = sorted(set(Product.objects.values_list("underlying", flat=True)))
    return [("", "As the file says"), *((code, code) for code in codes)]


class UnderlyingForm(forms.Form):
    underlying = forms.ChoiceField(required=False, choices=_underlyings, help_text="For a file that does not name it.")


@admin.register(UnderlyingPrice)
class UnderlyingPriceAdmin(PriceCheckedAdmin, ImportingAdmin):
    subject = "Clearing"
    import_form = UnderlyingForm
    import_help = (
        "The columns are underlying, date and price, and may include the three percentages. "
        "Daily prices from Nikkei, Yahoo or Stooq are read as downloaded."
    )
    list_display = ["date", "underlying", "price", "interest_percent", "dividend_percent", "volatility_percent"]
    search_fields = ["underlying"]

    def price_moves(self, values: dict[str, Any], row: UnderlyingPrice | None) -> list[PriceMove]:
        code, day, price = (values.get(name) for name in ("underlying", "date", "price"))
        return [Gauge().underlying(code, day, price)] if code and day and price else []

    def save_model(self, request: HttpRequest, obj: UnderlyingPrice, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        underlyings.announce([obj], request.user.get_username())

    def import_file(self, request: HttpRequest, name: str, data: bytes, options: dict[str, Any]) -> list[Change]:
        gauge, moves = Gauge(), []

        def measure(code: str, day: date, price: Decimal) -> None:
            moves.append(gauge.underlying(code, day, price))

        changes = underlyings.import_file(
            request.user.get_username(), name, data, measure, options.get("underlying", "")
        )
        check_import(request, moves)
        return changes


@admin.register(Security)
class SecurityAdmin(PriceCheckedAdmin, RuleAdmin):
    def price_moves(self, values: dict[str, Any], row: Security | None) -> list[PriceMove]:
        if not (row and values.get("price") and values["price"] != row.price):
            return []
        last, row.price = row.price, values["price"]
        return [Gauge().collateral(row, last)]

    def import_file(self, request: HttpRequest, name: str, data: bytes, options: dict[str, Any]) -> list[Change]:
        before = dict(Security.objects.values_list("code", "price"))
        changes, gauge = super().import_file(request, name, data, options), Gauge()
        repriced = [row for row in Security.objects.all() if before.get(row.pk, row.price) != row.price]
        check_import(request, [gauge.collateral(row, before[row.pk]) for row in repriced])
        return changes
