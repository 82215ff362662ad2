"""The staff's page for expiries: what is due, what is missing, and the proposal to confirm."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.utils import unquote
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path

from clearing import deliveries, expiries, proposals
from clearing.admin.books import BookAdmin
from clearing.admin.deeds import confirm_deed
from clearing.admin.final_prices import correct_final_price
from clearing.admin.price_checks import FIELD, PriceCheck, PriceCheckedAdmin, report_moves
from clearing.admin.understood import understood
from clearing.final.case import Missing
from clearing.formulas import figure
from clearing.models import Balance, Delivery, Expiry, PriceFile
from clearing.price_moves import Gauge, PriceMove
from exchange.admin.bases import CheckedForm, HistoryAdmin
from exchange.admin.uploads import encoding_field, read_upload
from exchange.connection import venue_now
from exchange.files.decoding import FileError
from exchange.files.exports import csv_response
from exchange.models import Outbox
from exchange.rulebook.book import Rulebook
from exchange.rulebook.days import Calendar

INPUTS = ["halted_from", "halted_to", "late", "waived", "staff_price", "why"]


class ExpiryForm(CheckedForm):
    upload = forms.FileField(required=False, label="Add a price file")
    encoding = encoding_field()
    remove = forms.ModelMultipleChoiceField(
        PriceFile.objects.none(), required=False, widget=forms.CheckboxSelectMultiple, label="Files; tick to remove"
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        files = proposals.files_for(Calendar(Rulebook.stored()), self.instance)
        self.fields["remove"].queryset = files.defer("data")  # type: ignore[attr-defined]

    def check(self) -> None:
        """A file that cannot be read is refused here. One that is merely not enough is kept."""
        if self.instance.is_final:
            raise ValidationError(f"{self.instance} has had its final settlement. Use “Correct the final price”.")
        if upload := self.cleaned_data["upload"]:
            try:
                _, self.data_uploaded = read_upload(upload, self.cleaned_data["encoding"])
                proposals.try_file(Calendar(Rulebook.stored()), self.instance, upload.name, self.data_uploaded)
            except FileError as error:
                raise ValidationError({"upload": f"{error}."}) from None


@admin.register(Expiry)
class ExpiryAdmin(PriceCheckedAdmin, HistoryAdmin):
    subject = "Clearing"
    form = ExpiryForm
    panel_after, asks_on_saving = 2, False
    change_form_template = "admin/expiry.html"
    list_display = ["contract", "last_trading_day", "initial_day", "open_interest", "standing", "price", "payment_day"]
    list_filter = ["sent", "provisional"]
    list_select_related = ["contract"]
    search_fields = ["^contract__symbol"]
    fieldsets = [("Prices", {"fields": ["upload", "encoding", "remove"]}), ("Contingency", {"fields": [*INPUTS]})]

    def price_moves(self, values: dict[str, Any], row: Expiry | None) -> list[PriceMove]:
        """Of a price that is being typed. The one that has been saved is measured as the proposal."""
        price = values.get("staff_price")
        return [Gauge().final(row, price)] if row and price and price != row.staff_price else []

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(lambda request, symbol: correct_final_price(self, request, symbol))
        return [path("<str:symbol>/correct/", view, name="clearing_expiry_correct"), *super().get_urls()]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def last_trading_day(self, expiry: Expiry) -> Any:
        return expiry.contract.last_trading_day

    def open_interest(self, expiry: Expiry) -> int:
        return sum(position.long for position in proposals.positions_in(expiry.pk))

    def standing(self, expiry: Expiry) -> str:
        if expiry.sent:
            return "Settled at a provisional price: awaits imbalance prices" if expiry.provisional else "Settled"
        try:
            if expiry.price is not None:
                day = expiry.payment_day or expiries.payment_day(Calendar(Rulebook.stored()), expiry)
                return "Confirmed" if day else "Confirmed: waits for another index's SQ"
            proposal = proposals.propose(Calendar(Rulebook.stored()), expiry)
        except ValueError as error:
            return f"{'Waiting' if isinstance(error, Missing) else 'Error'}: {error}"
        count = len(proposal.warnings)
        warned = f", with {count} warning{'s' * (count > 1)}" if count else ""
        return f"To confirm: {proposal.price:,} on {proposal.sq_day}{warned}"

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        expiry = Expiry.objects.get(pk=context["original"].pk)
        context |= {"standing": self.standing(expiry), "expiry": expiry, "working": expiry.working.splitlines()}
        calendar = Calendar(Rulebook.stored())
        context["understood"] = [understood(calendar, expiry, file) for file in proposals.files_for(calendar, expiry)]
        for each in context["understood"]:
            if request.GET.get("understood") == str(each.file.pk):
                return csv_response(f"{expiry.pk}-as-read.csv", each.columns, each.rows)
        if not expiry.is_final:
            try:
                proposal = proposals.propose(calendar, expiry)
                context |= {"proposal": proposal, "seen": str(proposal.price), "working": proposal.working}
                context["price_check"] = PriceCheck([Gauge().final(expiry, proposal.price)]).html()
            except ValueError as error:
                context["problem"] = str(error)
        return super().render_change_form(request, context, *args, **kwargs)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        expiry = self.get_object(request, unquote(object_id)) if "_confirm" in request.POST else None
        if expiry is None or not self.has_change_permission(request, expiry):
            return super().change_view(request, object_id, *args, **kwargs)
        try:
            check = self._confirm(request, expiry)
            messages.success(request, f"{expiry} is confirmed.")
            report_moves(request, check.moves)
        except ValidationError as error:
            messages.error(request, " ".join(error.messages))
        return redirect(request.path)

    @transaction.atomic
    def _confirm(self, request: HttpRequest, expiry: Expiry) -> PriceCheck:
        """A far price that is not ticked undoes the confirmation, so staff hear of any other objection first."""
        if self._has_unsaved_inputs(request, expiry):
            raise ValidationError(
                "Nothing was confirmed or saved: the proposal does not count what you had just entered. "
                "Enter it again, and press “Save and propose” first."
            )
        calendar = Calendar(Rulebook.stored())
        proposals.confirm(calendar, expiry.pk, request.POST["_confirm"], request.user.get_username(), venue_now())
        price = Expiry.objects.get(pk=expiry.pk).price
        check = PriceCheck([Gauge(calendar.rulebook).final(expiry, price)], request.POST.get(FIELD))
        if not check.is_confirmed:
            raise ValidationError(check.objection)
        return check

    def _has_unsaved_inputs(self, request: HttpRequest, expiry: Expiry) -> bool:
        """The page sends its fields with either button. A program may send the confirmation alone."""
        form = self.get_form(request, expiry, change=True)(request.POST, request.FILES, instance=expiry)
        return "staff_price" in request.POST and not {*INPUTS, "upload", "remove"}.isdisjoint(form.changed_data)

    def save_model(self, request: HttpRequest, obj: Expiry, form: Any, change: bool) -> None:
        obj.save(update_fields=INPUTS)
        form.cleaned_data["remove"].delete()
        if upload := form.cleaned_data["upload"]:
            obj.files.create(name=upload.name, data=form.data_uploaded)
        if obj.declared and {"halted_from", "late", "waived"} & set(form.changed_data):
            proposals.announce_contingency(Calendar(Rulebook.stored()), obj, venue_now())
        else:
            proposals.announce_failure(Calendar(Rulebook.stored()), obj, venue_now())

    def response_change(self, request: HttpRequest, obj: Expiry) -> HttpResponse:
        return redirect(request.path)


class HeldUpFilter(admin.SimpleListFilter):
    title, parameter_name = "progress", "held_up"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("yes", "Past its day, with no tender or receipt")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Delivery]) -> QuerySet[Delivery]:
        return queryset & deliveries.held_up(venue_now().date()) if self.value() else queryset


@admin.register(Delivery)
class DeliveryAdmin(BookAdmin):
    subject = "Clearing"
    list_display = ["id", "contract", "status", "seller", "buyer", "lots", "price", "day", "point", "grade", "payment"]
    list_filter = ["status", HeldUpFilter]
    change_form_template = "admin/delivery.html"
    exclude = ["reserve_stands"]
    search_fields = ["=seller__code", "=buyer__code", "^contract__symbol"]
    actions = ["confirm_receipt"]

    def has_confirm_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("clearing.change_delivery")

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        delivery = context["original"]
        cash = Balance.objects.filter(pk=delivery.buyer_id).values_list("amount", flat=True).first() or 0
        context |= {
            "payment": figure(delivery.payment),
            "cash": figure(cash),
            "standard": deliveries.standard_grade(Rulebook.stored(), delivery.contract),
            "may_end": delivery.status not in Delivery.DONE and self.has_confirm_permission(request),
        }
        return super().render_change_form(request, context, *args, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.end_view)
        return [path("<int:number>/end/", view, name="clearing_delivery_end"), *super().get_urls()]

    def end_view(self, request: HttpRequest, number: int) -> HttpResponse:
        def about(delivery: Delivery) -> str:
            return (
                f"{delivery}, from {delivery.seller_id} to {delivery.buyer_id}. Its JPY {figure(delivery.payment)} "
                "will not be paid here, and both sides have their margin back and are told why. This cannot be undone."
            )

        def end(delivery: Delivery, by: str, why: str) -> Outbox:
            return deliveries.end(delivery, by, why, venue_now())

        return confirm_deed(self, request, number, "End the delivery", about, end)

    @admin.action(description="Confirm receipt for the buyer", permissions=["confirm"])
    def confirm_receipt(self, request: HttpRequest, rows: QuerySet[Delivery]) -> None:
        for delivery in rows:
            try:
                deliveries.confirm_receipt(delivery)
                self.log_change(request, delivery, "Confirmed receipt.")
            except ValidationError as error:
                messages.error(request, " ".join(error.messages))
