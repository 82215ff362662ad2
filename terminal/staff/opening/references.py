"""The page on which staff set every reference at once: typed, or from JPX's daily file."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from clearing.admin.price_checks import FIELD, PriceCheck, PriceCheckedForm, report_moves
from clearing.files.jpx import day_in_name
from clearing.price_moves import PriceMove
from exchange.admin.uploads import EncodingForm, keep, upload_of, warning
from exchange.connection import venue_now
from exchange.files.decoding import FileError
from exchange.models.fields import FigureField, FigureInput, positive
from exchange.rulebook.book import Rulebook
from terminal.staff.opening.pages import page, report_unless_done
from terminal.staff.opening.price_sheet import HIGHEST, Prices, Sheet

FRESH = timedelta(7)


def on_tick(tick: Decimal, price: Decimal) -> None:
    if 0 < price <= HIGHEST and price % tick:
        raise ValidationError(f"{price:,f} is not a multiple of the tick, {tick:,f}.")


def price_field(label: str, *validators: Any) -> FigureInput:
    checks: list[Any] = [positive, FigureField().to_python, *validators]
    return FigureInput(label=label, required=False, max_value=HIGHEST, validators=checks)


class TypedForm(PriceCheckedForm, forms.Form):
    def __init__(self, data: Any, sheet: Sheet, today: date, *, with_underlyings: bool) -> None:
        super().__init__(data)
        self.sheet, self.today = sheet, today
        self.spots = sheet.underlyings if with_underlyings else []
        for each in sheet.futures:
            code = each.product.code
            self.fields[f"future_{code}"] = price_field(f"{code} reference", partial(on_tick, each.terms.tick))
        for spot in self.spots:
            self.fields[f"spot_{spot.code}"] = price_field(f"{spot.code} underlying")
        for field in self.fields.values():
            field.widget.attrs |= {"aria-label": field.label, "size": 12}

    def future_rows(self) -> list[tuple[Any, ...]]:
        return [(each, self[f"future_{each.product.code}"]) for each in self.sheet.futures]

    def spot_rows(self) -> list[tuple[Any, ...]]:
        return [(each, self[f"spot_{each.code}"]) for each in self.spots]

    def prices(self, values: dict[str, Any]) -> Prices:
        def given(kind: str) -> dict[str, Decimal]:
            return {name.removeprefix(kind): each for name, each in values.items() if each and name.startswith(kind)}

        return self.sheet.typed(given("future_"), given("spot_"))

    def price_moves(self, values: dict[str, Any]) -> Sequence[PriceMove]:
        return self.prices(values).moves(self.today)

    def clean(self) -> None:
        if not self.errors and self.prices(self.cleaned_data) == Prices():
            raise ValidationError("Type at least one price.")


def _send(request: HttpRequest, prices: Prices, moves: Sequence[PriceMove], why: str, today: date) -> HttpResponse:
    outbox = prices.send(request.user.get_username(), why[:300], today)
    messages.info(request, f"Prices sent: {len(prices.references) + len(prices.underlyings):,}.")
    report_moves(request, [move for move in moves if move.is_far or move.cash])
    report_unless_done(request, outbox)
    return redirect("opening")


def _from_file(request: HttpRequest, sheet: Sheet, today: date, *, with_underlyings: bool) -> HttpResponse:
    upload = upload_of(request)
    if (day := day_in_name(upload.name)) and day > today:
        raise FileError(f"{upload.name}: by its name its prices are of {day}, which is in the future")
    with warning(request):
        prices, borrowed = sheet.from_file(upload.name, bytes(upload.data), with_underlyings=with_underlyings)
    check = PriceCheck(prices.moves(today), request.POST.get(FIELD))
    if upload.pk and check.is_confirmed:
        with transaction.atomic():
            if not upload.delete()[0]:
                raise FileError("That file has been used already")
        return _send(request, prices, check.moves, f"JPX's file {upload.name}", today)
    keep(upload)
    return page(
        request,
        "references_preview",
        f"References from {upload.name}",
        upload=upload,
        rows=[(symbol, price, borrowed.get(symbol)) for symbol, price in prices.references.items()],
        spots=list(prices.underlyings.items()),
        absent=[each.product.code for each in sheet.futures if each.contracts[0].symbol not in prices.references]
        + [code for each in sheet.underlyings if each.code not in prices.underlyings for code in each.options],
        stale_day=day if day and abs(today - day) > FRESH else None,
        check=check.html(required=True) if any(move.is_far or move.cash for move in check.moves) else "",
    )


@permission_required("exchange.add_intervention", raise_exception=True)
def references(request: HttpRequest) -> HttpResponse:
    today, problems = venue_now().date(), []
    sheet, with_underlyings = Sheet(Rulebook.stored(), today), request.user.has_perm("clearing.add_underlyingprice")
    form = TypedForm(request.POST if "typed" in request.POST else None, sheet, today, with_underlyings=with_underlyings)
    if form.is_valid():
        return _send(request, form.prices(form.cleaned_data), form.moves, "All references at once", today)
    if request.method == "POST" and not form.is_bound:
        try:
            return _from_file(request, sheet, today, with_underlyings=with_underlyings)
        except FileError as error:
            problems = str(error).splitlines()
    return page(
        request, "references", "Set the references", form=form, sheet=sheet, problems=problems, encoding=EncodingForm()
    )
