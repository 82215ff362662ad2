"""What the recorder has written, to read and search."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import mark_safe

from exchange.admin.bases import ReadOnlyAdmin
from exchange.models import Contract, Halt, Order, OrderEvent, Trade

CANCELLED = mark_safe('<span class="pill bad cancelled">Cancelled</span>')


def trade_status(trade: Trade) -> str:
    return CANCELLED if trade.cancelled else "Stands"


class RecordAdmin(ReadOnlyAdmin):
    subject = "Records"


@admin.register(Contract)
class ContractAdmin(RecordAdmin):
    list_display = [
        "symbol",
        "last_trading_day",
        "multiplier",
        "reference_price",
        "lower_limit",
        "upper_limit",
        "listed",
    ]
    list_filter = ["listed", ("reference_price", admin.EmptyFieldListFilter), "product"]
    search_fields = ["symbol"]


class OrderEventInline(admin.TabularInline):
    model = OrderEvent
    can_delete = False

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


class BoughtInline(OrderEventInline):
    model, fk_name, verbose_name_plural = Trade, "buy_order", "bought"  # type: ignore[assignment]
    fields = ["number", "time", "contract", "price", "quantity", "kind", "sell_account", "status"]
    readonly_fields = ["number", "status"]
    ordering = ["id"]

    @admin.display(description="Trade")
    def number(self, trade: Trade) -> str:
        return format_html('<a href="{}">{}</a>', reverse("admin:exchange_trade_change", args=[trade.pk]), trade.pk)

    def status(self, trade: Trade) -> str:
        return trade_status(trade)


class SoldInline(BoughtInline):
    fk_name, verbose_name_plural = "sell_order", "sold"
    fields = ["number", "time", "contract", "price", "quantity", "kind", "buy_account", "status"]


@admin.register(Order)
class OrderAdmin(RecordAdmin):
    list_display = ["id", "time", "account", "client_order_id", "contract", "side", "price", "quantity"]
    list_display += ["filled_quantity", "condition", "status"]
    list_filter = ["time", "status", "side", "capacity"]
    search_fields = ["=client_order_id", "=account__code", "=account__participant__code", "^contract__symbol"]
    inlines = [OrderEventInline, BoughtInline, SoldInline]


@admin.register(Trade)
class TradeAdmin(RecordAdmin):
    list_display = ["id", "time", "contract", "price", "quantity", "kind", "buy_account", "sell_account", "status"]
    list_filter = ["time", "kind", "session", "cancelled"]
    search_fields = ["=buy_account__code", "=sell_account__code", "^contract__symbol"]
    search_fields += ["=buy_account__participant__code", "=sell_account__participant__code"]
    exclude = ["cancelled"]

    @admin.display(ordering="cancelled")
    def status(self, trade: Trade) -> str:
        return trade_status(trade)


@admin.register(Halt)
class HaltAdmin(RecordAdmin):
    list_display = ["contract", "cause", "began", "ended"]
    list_filter = ["began", ("ended", admin.EmptyFieldListFilter), "cause"]
    search_fields = ["^contract__symbol"]
