"""What the recorder has written, to read and search."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from exchange.admin.bases import ReadOnlyAdmin
from exchange.models import Contract, Halt, Order, OrderEvent, Trade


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
    fields = ["time", "contract", "price", "quantity", "kind", "sell_account", "cancelled"]
    ordering = ["id"]


class SoldInline(BoughtInline):
    fk_name, verbose_name_plural = "sell_order", "sold"
    fields = ["time", "contract", "price", "quantity", "kind", "buy_account", "cancelled"]


@admin.register(Order)
class OrderAdmin(RecordAdmin):
    list_display = ["id", "time", "account", "client_order_id", "contract", "side", "price", "quantity"]
    list_display += ["filled_quantity", "condition", "status"]
    list_filter = ["status", "side", "capacity"]
    search_fields = ["=client_order_id", "=account__code", "^contract__symbol"]
    inlines = [OrderEventInline, BoughtInline, SoldInline]


@admin.register(Trade)
class TradeAdmin(RecordAdmin):
    list_display = ["id", "time", "contract", "price", "quantity", "kind", "buy_account", "sell_account"]
    list_filter = ["kind", "session"]
    search_fields = ["=buy_account__code", "=sell_account__code", "^contract__symbol"]


@admin.register(Halt)
class HaltAdmin(RecordAdmin):
    list_display = ["contract", "cause", "began", "ended"]
    list_filter = [("ended", admin.EmptyFieldListFilter), "cause"]
    search_fields = ["^contract__symbol"]
