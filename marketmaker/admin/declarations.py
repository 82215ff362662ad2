"""Answering the makers who declare that they cannot quote."""

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.timezone import localtime

from exchange.connection import venue_now
from marketmaker import declarations
from marketmaker.admin.designations import ReviewingAdmin
from marketmaker.models import Declaration


def _products(rows: QuerySet[Declaration]) -> list[str]:
    return sorted(set(rows.values_list("designation__programme__product", flat=True)))


@admin.register(Declaration)
class DeclarationAdmin(ReviewingAdmin):
    list_display = ["designation", "declared", "until", "why", "status", "makers"]
    list_filter = ["status"]
    list_select_related = ["designation__programme"]
    actions = ["exempt", "ease", "refuse"]

    @admin.display(description="Makers declaring now")
    def makers(self, row: Declaration) -> str | None:
        if row.until <= (now := venue_now()):
            return None
        declared, makers = declarations.count(row.designation.programme.product_id, now)
        return f"{declared} of {makers}"

    @admin.action(description="Exempt the product while the declarations last", permissions=["review"])
    def exempt(self, request: HttpRequest, rows: QuerySet[Declaration]) -> None:
        for product in _products(rows):
            try:
                relief = declarations.exempt(product, venue_now())
                messages.success(request, f"{product} is exempt until {localtime(relief.ends):%Y-%m-%d %H:%M}.")
            except ValidationError as error:
                messages.error(request, " ".join(error.messages))

    @admin.action(description="Ease the product's requirements…", permissions=["review"])
    def ease(self, request: HttpRequest, rows: QuerySet[Declaration]) -> HttpResponse | None:
        products = _products(rows)
        try:
            if len(products) != 1:
                raise ValidationError("Choose the declarations of one product.")
            declarations.grounds_until(products[0], venue_now())
        except ValidationError as error:
            messages.error(request, " ".join(error.messages))
            return None
        return redirect(f"{reverse('admin:marketmaker_relief_add')}?{urlencode({'declared_in': products[0]})}")

    @admin.action(description="Refuse", permissions=["review"])
    def refuse(self, request: HttpRequest, rows: QuerySet[Declaration]) -> None:
        for row in rows:
            try:
                declarations.refuse(row, venue_now())
                messages.success(request, f"The declaration of {row} is refused.")
            except ValidationError as error:
                messages.error(request, " ".join(error.messages))
