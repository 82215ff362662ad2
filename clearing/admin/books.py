"""The ledger and positions, to read, search and export."""

from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from clearing import models
from clearing.statements import final_corrections
from exchange.admin.bases import ReadOnlyAdmin
from exchange.admin.rulebook import ProductRuleAdmin
from exchange.admin.rules import RuleAdmin
from exchange.engine.vocabulary import TradeKind

admin.site.register([models.Deadline, models.DeliveryGrade, models.FarPrice, models.TermsCorrection], RuleAdmin)
admin.site.register(
    [
        models.MarginRate,
        models.PositionLimit,
        models.LossCutRate,
        models.FeeRate,
        models.SettlementRule,
        models.FinalRule,
        models.DeliveryTerms,
        models.StandardGrade,
    ],
    ProductRuleAdmin,
)


class BookAdmin(ReadOnlyAdmin):
    subject = "Clearing records"
    search_fields = ["=account__code", "^contract__symbol"]


@admin.register(models.Entry)
class EntryAdmin(BookAdmin):
    list_display = ["id", "trading_day", "kind", "debit", "credit", "amount", "contract", "working"]
    list_filter = ["trading_day", "kind"]
    search_fields = ["=debit", "=credit", "^contract__symbol"]


@admin.register(models.Balance)
class BalanceAdmin(BookAdmin):
    list_display = ["account", "amount"]
    search_fields = ["account"]


@admin.register(models.Position)
class PositionAdmin(BookAdmin):
    list_display = ["account", "contract", "long", "short", "realised", "settled_price"]
    list_filter = ["live"]

    def realised(self, position: models.Position) -> Decimal:
        return position.realised + final_corrections(position.account_id)[position.contract_id]


@admin.register(models.Booking)
class BookingAdmin(BookAdmin):
    list_display = ["time", "trade", "account", "contract", "lots", "price", "kind", "cancelled"]
    list_filter = ["time"]
    search_fields = [*BookAdmin.search_fields, "=account__participant__code"]


@admin.register(models.StopLossBooking)
class StopLossAdmin(BookingAdmin):
    list_filter = ["time", "account__participant"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).filter(kind=TradeKind.STOP_LOSS)


@admin.register(models.LossCutContract)
class LossCutContractAdmin(BookAdmin):
    list_display = ["id", "account", "contract", "side", "lots", "level", "limit"]


@admin.register(models.LargePosition)
class LargePositionAdmin(BookAdmin):
    list_display = ["trading_day", "product", "account", "long", "short", "limit"]
    list_filter = ["product"]
    search_fields = ["=account__code"]


@admin.register(models.Statement)
class StatementAdmin(BookAdmin):
    list_display = ["trading_day", "account", "cash", "collateral", "required", "excess"]
    list_filter = ["trading_day"]
    search_fields = ["=account__code"]
    exclude = ["workings"]
    change_form_template = "admin/statement.html"

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        workings = [(name, working, Decimal(amount)) for name, working, amount, _ in context["original"].workings]
        context |= {"columns": ["Part", "Working", "JPY"], "workings": workings}
        return super().render_change_form(request, context, *args, **kwargs)


@admin.register(models.Pledge)
class PledgeAdmin(BookAdmin):
    list_display = ["account", "security", "units"]
    search_fields = ["=account__code", "security"]
