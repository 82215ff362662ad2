"""Showing staff how far their prices move, and asking again about a far one.

Any form takes `PriceCheckedForm` as its first base and defines `price_moves`, with a `Gauge`. Once it is saved,
`report_moves` tells staff what moved. A table in the admin takes `PriceCheckedAdmin`, which does all three.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.utils import flatten_fieldsets
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.urls import URLPattern, path, reverse
from django.utils.http import urlencode
from django.utils.safestring import SafeString

from clearing.formulas import figure
from clearing.price_moves import PriceMove
from exchange.files.decoding import FileError
from exchange.models.fields import FigureField, positive

FIELD = "far_price"
ROWS_SHOWN, MESSAGES_SHOWN = 30, 3
TICK_THE_BOX = "Nothing has been done. If it is right, tick the box and send it again."


class PriceCheck:
    """Some moves, and staff's answer. The box's value stands for the far prices, so a tick confirms no others."""

    def __init__(self, moves: Sequence[PriceMove], answer: str | None = None, *, asks: bool = True) -> None:
        self.asks = asks
        self.moves = sorted(moves, key=lambda move: (not move.is_far, -move.cash))
        self.far = [move for move in self.moves if move.is_far]
        prices = sorted((move.subject, move.price.normalize()) for move in self.far)
        self.mark = hashlib.sha256(repr(prices).encode()).hexdigest()[:16]
        self.is_confirmed = not (self.far and asks) or answer == self.mark

    @property
    def objection(self) -> str:
        others = len(self.far) - 1
        more = f" So {'is' if others == 1 else 'are'} {others:,} more." if others else ""
        return f"{self.far[0]} That is far.{more} {TICK_THE_BOX}"

    def html(self, *, required: bool = False) -> SafeString:
        """`required` has the browser insist on the tick."""
        shown = self.moves[:ROWS_SHOWN]
        rows = [(move, figure(move.price), "" if move.last is None else figure(move.last)) for move in shown]
        context = {"check": self, "rows": rows, "more": len(self.moves) - len(shown), "required": required}
        return render_to_string("admin/price_check.html", context)


def report_moves(request: HttpRequest, moves: Sequence[PriceMove]) -> None:
    ordered = PriceCheck(moves).moves
    for move in ordered[:MESSAGES_SHOWN]:
        messages.add_message(request, messages.WARNING if move.is_far else messages.INFO, str(move))
    if rest := ordered[MESSAGES_SHOWN:]:
        cash = figure(round(sum((move.cash for move in rest), Decimal(0)), 4))
        messages.info(request, f"Other prices: {len(rest):,}, with JPY {cash} between them.")


def check_import(request: HttpRequest, moves: Sequence[PriceMove]) -> None:
    """Call it from `import_file`. The preview shows the moves, and has the box."""
    check = PriceCheck(moves, request.POST.get(FIELD))
    request.price_check = check.html(required=True)  # type: ignore[attr-defined]
    if "confirm" in request.POST:
        if not check.is_confirmed:
            raise FileError(f"{check.far[0]} That is far, and was not confirmed. Choose the file again")
        report_moves(request, moves)


class PriceCheckWidget(forms.Widget):
    check, url = PriceCheck([]), ""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        return render_to_string("admin/price_check_field.html", {"panel": self.check.html(), "url": self.url})

    def id_for_label(self, id_: str) -> str:
        return ""


class PriceCheckField(forms.CharField):
    widget = PriceCheckWidget

    def has_changed(self, initial: Any, data: Any) -> bool:
        return False


class PriceCheckedForm(forms.BaseForm):
    """Adds a field that shows the moves, and is invalid while a far one is unconfirmed."""

    moves_url = ""
    """Answers a GET of the form's fields with `live_check`, to show the moves as they are typed."""
    moves: Sequence[PriceMove] = ()
    asks = True
    """Whether a far price needs its tick."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields[FIELD] = PriceCheckField(required=False, label="What it moves")
        self.fields[FIELD].widget.url = self.moves_url

    def price_moves(self, values: dict[str, Any]) -> Sequence[PriceMove]:
        """`values` are the fields that are valid. While staff type, any may be missing."""
        raise NotImplementedError

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and hasattr(self, "cleaned_data"):
            answer = self.cleaned_data.pop(FIELD, None)
            self.moves = self.price_moves(self.cleaned_data)
            check = self.fields[FIELD].widget.check = PriceCheck(self.moves, answer, asks=self.asks)
            if not (check.is_confirmed or self.errors):
                self.add_error(FIELD, check.objection)

    def live_check(self) -> HttpResponse:
        """Each field is read by itself, as the form is not finished."""
        values = {}
        for name, field in self.fields.items():
            with suppress(ValidationError):
                value = field.clean(self[name].data)
                if isinstance(value, Decimal):
                    positive(FigureField().to_python(value) or 0)
                values[name] = value
        return HttpResponse(PriceCheck(self.price_moves(values), values.get(FIELD), asks=self.asks).html())


class PriceCheckedAdmin(admin.ModelAdmin):
    panel_after = 1
    """How many fieldsets come before the moves."""
    asks_on_saving = True
    """False where saving only proposes a price, and a later step confirms it."""

    def price_moves(self, values: dict[str, Any], row: Any) -> Sequence[PriceMove]:
        """`values` are the form's valid fields, and `row` is the one that is being changed, if any."""
        raise NotImplementedError

    def _may_save(self, request: HttpRequest, row: Any) -> bool:
        return self.has_change_permission(request, row) if row else self.has_add_permission(request)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        fieldsets = list(super().get_fieldsets(request, obj))
        if self._may_save(request, obj):
            fieldsets.insert(self.panel_after, (None, {"fields": [FIELD]}))
        return fieldsets

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        names = kwargs.get("fields", ()) if "fields" in kwargs else flatten_fieldsets(self.get_fieldsets(request, obj))
        kwargs["fields"] = names and [name for name in names if name != FIELD]
        form, owner, key = super().get_form(request, obj, change, **kwargs), self, obj and obj.pk

        class Checked(PriceCheckedForm, form):  # type: ignore[misc,valid-type]
            asks = owner.asks_on_saving
            moves_url = reverse(f"admin:{owner._moves_name}") + (f"?{urlencode({'row': key})}" if key else "")

            def price_moves(self, values: dict[str, Any]) -> Sequence[PriceMove]:
                return owner.price_moves(values, key and owner.get_object(request, str(key)))

        return Checked

    def save_form(self, request: HttpRequest, form: Any, change: bool) -> Any:
        request.price_moves = form.moves  # type: ignore[attr-defined]
        return super().save_form(request, form, change)

    def response_add(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        report_moves(request, getattr(request, "price_moves", ()))
        return super().response_add(request, *args, **kwargs)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        report_moves(request, getattr(request, "price_moves", ()))
        return super().response_change(request, obj)

    @property
    def _moves_name(self) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_moves"

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.moves_view)
        return [path("moves/", view, name=self._moves_name), *super().get_urls()]

    def moves_view(self, request: HttpRequest) -> HttpResponse:
        row = self.get_object(request, request.GET["row"]) if request.GET.get("row") else None
        if not self._may_save(request, row):
            raise PermissionDenied
        return self.get_form(request, row, change=bool(row))(request.GET, instance=row).live_check()
