"""Each month of options' rates and volatilities."""

from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.http import HttpRequest

from clearing import overrides
from clearing.admin.prices import JpxImportAdmin
from clearing.models import MonthSmile
from clearing.spots import Spots
from clearing.volatility import keeping
from exchange.admin.bases import CheckedForm
from exchange.connection import venue_now
from exchange.engine.units import to_decimal
from exchange.models import Contract, Product
from exchange.rulebook.book import Rulebook
from exchange.rulebook.compiler import option_terms
from exchange.rulebook.days import Calendar


class SmileForm(CheckedForm):
    def check(self) -> None:
        row, calendar, today = self.instance, Calendar(Rulebook.stored()), venue_now().date()
        if not calendar.is_open(row.trading_day):
            raise ValidationError({"trading_day": f"{row.trading_day} is not a trading day."})
        keeping.check_day(row.month, row.trading_day, calendar.shift(today, 1))
        terms = option_terms(calendar.rulebook, row.month.product, row.trading_day)
        typed = "dividend_percent" in self.changed_data and row.dividend_percent != row.interest_percent
        if terms and terms.future and typed:
            raise ValidationError({"dividend_percent": "A future pays no dividend. Enter the interest rate alone."})


@admin.register(MonthSmile)
class MonthSmileAdmin(JpxImportAdmin):
    subject = "Clearing"
    form = SmileForm
    list_display = ["trading_day", "month", "source", "interest_percent", "dividend_percent", "at_the_money", "strikes"]
    list_filter = ["source", "trading_day"]
    search_fields = ["^month__symbol"]

    @admin.display(description="At the money, percent")
    def at_the_money(self, row: MonthSmile) -> Decimal | None:
        price = row.scaled.replaces.price
        volatility = price and row.scaled.volatility(True, price)
        return round(to_decimal(volatility), 2) if volatility else None

    def strikes(self, row: MonthSmile) -> int:
        return len({strike for strike, _ in (*row.scaled.calls, *row.scaled.puts)})

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        options = Contract.objects.filter(trade_type=Product.TradeType.OPTION, listed=True)
        months = options.exclude(symbol__contains="-C").exclude(symbol__contains="-P").order_by("symbol")
        return super().formfield_for_foreignkey(db_field, request, **kwargs | {"queryset": months})

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["month", "trading_day"] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_import_permission(self, request: HttpRequest) -> bool:
        return super().has_import_permission(request) and request.user.has_perm("clearing.add_priceoverride")

    def save_model(self, request: Any, obj: MonthSmile, form: Any, change: bool) -> None:
        obj.source = MonthSmile.Source.STAFF
        keeping.complete(obj, Spots(Rulebook.stored(), obj.trading_day))
        super().save_model(request, obj, form, change)
        keeping.announce([obj.month_id], request.user.get_username())
        overrides.have_applied(request.user, f"The volatilities of {obj}")
