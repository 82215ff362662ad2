"""Measured days, the overview of all makers, and the month's statements."""

from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Count, QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import URLPattern, path

from clearing.formulas import figure
from exchange.admin.controls import report_outcome
from exchange.connection import venue_now
from exchange.engine.units import to_ms
from exchange.rulebook.book import Rulebook
from marketmaker import overview, statements
from marketmaker.admin.designations import ReviewingAdmin
from marketmaker.meter.meter import measured_date
from marketmaker.models import CountedTrade, MeasuredDay, MonthlyStatement, StatementLine
from marketmaker.periods import self_trades


@admin.register(MeasuredDay)
class MeasuredDayAdmin(ReviewingAdmin):
    tools = [("Overview of all makers", "overview/"), ("Self-trades", "../countedtrade/?with_itself__exact=1")]
    list_display = ["date", "designation", "holiday", "rate_percent", "excused"]
    list_select_related = ["designation"]
    exclude = ["timeline"]
    search_fields = ["designation__account__code", "designation__programme__code"]
    actions = ["excuse"]

    @admin.display(description="Rate (%)")
    def rate_percent(self, day: MeasuredDay) -> object:
        return overview.percent(day.rate)

    @admin.action(description="Excuse: leave out of the month's rate", permissions=["review"])
    def excuse(self, request: HttpRequest, rows: QuerySet[MeasuredDay]) -> None:
        days = list(rows)
        rows.update(excused=True)
        for day in days:
            self.log_change(request, day, "Excused")
        for first in {day.date.replace(day=1) for day in days}:
            statements.redraft(first)
        messages.success(request, f"Days excused: {len(days)}. Statements that are approved stay as they are.")

    def get_urls(self) -> list[URLPattern]:
        return [path("overview/", self.admin_site.admin_view(self.overview), name="makers"), *super().get_urls()]

    def overview(self, request: HttpRequest) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        now = venue_now()
        tables = [*overview.tables(Rulebook.stored(), now), _self_traded(measured_date(to_ms(now)))]
        context = {"title": "Market makers this month", "tables": tables}
        return render(request, "admin/tables.html", {**self.admin_site.each_context(request), **context})


def _self_traded(today: date) -> tuple[str, list[str], list[list[Any]]]:
    makers = "designation__account", "designation__programme"
    sums = self_trades(today.replace(day=1), today).order_by(*makers).values_list(*makers)
    rows = sums.annotate(Count("trade", distinct=True), Sum("lots"))
    columns = ["Account", "Programme", "Trades", "Lots bought and sold"]
    return "Self-trades, which earn nothing", columns, [[*row[:3], f"{row[3]:,}"] for row in rows]


@admin.register(CountedTrade)
class CountedTradeAdmin(ReviewingAdmin):
    fields = ("date", "designation", "number", "contract", "side", "lots", "price", "buyer", "seller", "with_itself")
    list_display = fields
    list_filter = ["with_itself"]
    list_select_related = ["designation", "trade"]
    search_fields = ["designation__account__code", "designation__programme__code"]

    @admin.display(description="Trade")
    def number(self, row: CountedTrade) -> str:
        return str(row.trade_id)

    def contract(self, row: CountedTrade) -> str:
        return row.trade.contract_id

    def side(self, row: CountedTrade) -> str:
        return "Buy" if row.bought else "Sell"

    def price(self, row: CountedTrade) -> str:
        return figure(row.trade.price)

    def buyer(self, row: CountedTrade) -> str:
        return row.trade.buy_account_id

    def seller(self, row: CountedTrade) -> str:
        return row.trade.sell_account_id


class LineInline(admin.TabularInline):
    """Staff add lines, such as a share of revenue. A wrong one is set right by another."""

    model = StatementLine
    fields = ["period", "name", "working", "amount"]
    readonly_fields = ["period"]
    extra = 0

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("marketmaker.change_monthlystatement") and not (obj and obj.approved_by_id)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return True

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(MonthlyStatement)
class MonthlyStatementAdmin(ReviewingAdmin):
    list_display = ["month", "designation", "total", "status"]
    fields = readonly_fields = ("designation", "month", "total", "status", "approved_by")
    search_fields = ["designation__account__code", "designation__programme__code"]
    inlines = [LineInline]
    actions = ["approve"]

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_review_permission(request) and not (obj and obj.approved_by_id)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        """Only its lines change. Saving it would undo an approval given meanwhile."""

    @admin.action(description="Approve and pay", permissions=["review"])
    def approve(self, request: HttpRequest, rows: QuerySet[MonthlyStatement]) -> None:
        sent = None
        for row in rows:
            try:
                sent = statements.approve(row, request.user)
            except ValidationError as error:
                messages.error(request, " ".join(error.messages))
        if sent:
            report_outcome(request, sent)
